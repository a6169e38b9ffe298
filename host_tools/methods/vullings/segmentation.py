"""Dynamic segmentation of one maternal beat into its waves (2.1.2). A sample is a millisecond.

The paper says what each window depends on but gives no constants; these are usual adult values.
"""

import numpy as np

from host_tools.methods.interface import Floats

R_WINDOW_MS = 25
QRS_WINDOW_MS = 70
P_ONSET_PER_INTERVAL = 0.28
P_WIDTH_PER_QRS = 1.5
T_ONSET_MS = 120
T_WIDTH_PER_QRS = 3.5
SHORTEST_WAVE_MS = 20  # two transitions' worth; anything shorter joins its neighbour
BLEND_MS = 10


def _wave(modulus: Floats, start: int, stop: int) -> tuple[int, int]:
    """The first minima under the noise threshold on either side of the window's peak."""
    start, stop = max(start, 0), min(stop, len(modulus))
    if stop - start < 3:
        return start, max(start, stop)
    window = modulus[start:stop]
    threshold = window[window <= max(window.mean(), window.min())].mean()
    inner = window[1:-1]
    minima = 1 + np.flatnonzero((inner <= window[:-2]) & (inner <= window[2:]) & (inner <= threshold))
    peak = window.argmax()
    return start + minima[minima < peak].max(initial=0), start + minima[minima > peak].min(
        initial=len(window)
    )


def boundaries(beat: Floats, r_peak: int) -> list[int]:
    """Where P, Q, R, S, T and the isoelectric periods between them meet, from 0 to `len(beat)`."""
    modulus = np.abs(beat - np.median(beat))
    r_start, r_end = _wave(modulus, r_peak - R_WINDOW_MS, r_peak + R_WINDOW_MS)
    q_start, _ = _wave(modulus, r_peak - QRS_WINDOW_MS, r_start)
    _, s_end = _wave(modulus, r_end, r_peak + QRS_WINDOW_MS)
    width = s_end - q_start
    p_onset = r_peak - round(P_ONSET_PER_INTERVAL * len(beat))
    p_wave = _wave(modulus, p_onset, min(p_onset + round(P_WIDTH_PER_QRS * width), q_start))
    t_wave = _wave(modulus, r_peak + T_ONSET_MS, r_peak + T_ONSET_MS + round(T_WIDTH_PER_QRS * width))
    edges = [0]
    for edge in (*p_wave, q_start, r_start, r_end, s_end, *t_wave):
        if edges[-1] + SHORTEST_WAVE_MS <= edge <= len(beat) - SHORTEST_WAVE_MS:
            edges.append(edge)
    return [*edges, len(beat)]


def add_wave(maternal: Floats, start: int, wave: Floats) -> None:
    """Add a wave that overhangs its segment by half a transition each way, fading linearly (2.3)."""
    position = np.arange(len(wave))
    faded = wave * np.minimum(1, (np.minimum(position, position[::-1]) + 0.5) / BLEND_MS)
    first = start - BLEND_MS // 2
    inside = (position + first >= 0) & (position + first < len(maternal))
    maternal[position[inside] + first] += faded[inside]
