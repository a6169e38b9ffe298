"""Seeded signals with known fetal beats, or none, for training the verdict and for measuring it."""
