"""The detector's accuracy on the public recordings, and on mixtures of their parts."""
