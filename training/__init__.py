"""Makes the weights of the detector's two networks from public recordings. See docs/training.md."""
