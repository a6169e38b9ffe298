"""Gives odds to each rhythm and each beat. Start at `judge`, which shows the clues to two of `network`."""
