"""Comparing methods: `fetalpatch compare` and `fetalpatch reproduce`."""
