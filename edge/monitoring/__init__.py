"""The parts of `Monitor` that turn what the kernels find into events."""
