"""The paper's entry: the merge of its three methods (table 1)."""

from dataclasses import replace

import numpy as np

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.signals import regularity
from host_tools.methods.xuwilson import clustering, projection, rules
from host_tools.methods.xuwilson.merge import merge
from host_tools.methods.xuwilson.stacking import attenuate


def detect(separation: Separation) -> Floats:
    """Both detectors on the given residual, and the rules on that of orthogonal projection.

    The paper gives the rule-based beats no confidence; each list votes here by how steady it is.
    """
    rate_hz = separation.rate_hz
    peaks = np.round(separation.maternal_s * rate_hz).astype(np.intp)
    projected = attenuate(separation.abdominal_uv, peaks, rate_hz, projection.clean)
    proposals = [
        clustering.detect(separation),
        rules.detect(separation),
        rules.detect(replace(separation, residual_uv=projected)),
    ]
    ballots = [(beats, np.full(len(beats), regularity(beats, separation.maternal_s))) for beats in proposals]
    return merge(ballots, len(projected) / rate_hz)
