"""The scenarios. `python -m hil` runs them with pytest."""
