"""Fixed-point signal processing. No I/O."""
