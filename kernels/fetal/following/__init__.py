"""Follows one rhythm. Start at `follower`.

A `scanner` scores the peaks at which a `template` is seen, by the arithmetic in `matching`. The `lattice`
sums over all sequences of them, each as likely as `pacing` says. `ectopics` learns a heart's second template
from the `lumps` between its beats.
"""
