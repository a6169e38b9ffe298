"""Scenarios that drive the real processes on a bench."""
