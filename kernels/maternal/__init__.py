"""Finds the mother's beats and cancels them."""
