"""Stage 2: the fetal ECG as the mean of the independent components that beat with the fetus."""

import numpy as np

from host_tools.methods.interface import Floats, Separation
from host_tools.methods.karvounis.efica import efica
from host_tools.methods.karvounis.phase_space import parabolic_peaks
from host_tools.methods.signals import cut, share_near

MATCH_S = 10 / 300
FIT_WIDTH_S = 0.025


def fetal_components(sources: Floats, fetal_s: Floats, rate_hz: int) -> list[int]:
    """The rule of figure 5: more true peaks than the mean, by over the mean absolute deviation."""
    hits = np.array(
        [
            share_near(fetal_s, parabolic_peaks(source, rate_hz, FIT_WIDTH_S, 0.25) / rate_hz, MATCH_S)
            for source in sources.T
        ]
    )
    threshold = hits.mean() + np.abs(hits - hits.mean()).mean()
    return np.flatnonzero(hits > threshold).tolist() or [int(hits.argmax())]


def fetal_ecg(separation: Separation, fetal_s: Floats) -> Floats:
    """Upright, and in arbitrary units, since ICA loses the scale."""
    rate_hz = separation.rate_hz
    sources = efica(separation.residual_uv)
    if not len(fetal_s) or not sources.size:
        return np.zeros(len(sources))
    chosen = sources[:, fetal_components(sources, fetal_s, rate_hz)]
    reach = round(MATCH_S * rate_hz)
    marks = np.round(fetal_s * rate_hz).astype(np.intp)
    complexes = cut(chosen, marks, np.arange(-2 * reach, 2 * reach + 1)).mean(axis=0)
    complexes -= np.median(complexes, axis=0)
    signs = np.where(complexes.max(axis=0) >= -complexes.min(axis=0), 1, -1)
    return np.asarray((chosen * signs).mean(axis=1))
