"""Kotas, "Projective filtering of time-aligned beats for foetal ECG extraction", and its comparator."""
