"""A session in the formats that other programs read."""
