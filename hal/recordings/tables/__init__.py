"""Columns of numbers from any format, and what their clocks and counters say."""
