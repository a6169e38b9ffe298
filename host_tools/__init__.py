"""The `fetalpatch` command."""
