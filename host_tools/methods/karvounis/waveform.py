"""Stage 3: T/QRS and the ST class of the average of the 30 latest complexes, at every beat.

The isoelectric level, the QRS height, the windows and the area rule are the patch's. The paper's own
readings are plain: the highest sample is the T wave, and every beat gets a value whatever the noise.
"""

from collections.abc import Iterator

import numpy as np

from edge.events import FetalComplex
from edge.monitoring.morphology import Complex, st_class_by_area
from host_tools.methods.interface import FetalEcg, Floats, Separation
from host_tools.methods.karvounis.extraction import fetal_ecg
from host_tools.methods.signals import cut

BEATS = 30
SPAN_S = (-0.18, 0.3)
STEPS_PER_UNIT = 10_000  # the shared measurements take integers


def analyse(ecg: Floats, fetal_s: Floats, rate_hz: int) -> Iterator[FetalComplex]:
    offsets = np.arange(*(round(edge_s * rate_hz) for edge_s in SPAN_S))
    beats = cut(ecg, np.round(fetal_s * rate_hz).astype(np.intp), offsets)
    for stop in range(BEATS, len(beats) + 1):
        average = beats[stop - BEATS : stop].mean(axis=0)
        interval_ms = 1000 * float(np.median(np.diff(fetal_s[stop - BEATS : stop])))
        steps = np.round(average * STEPS_PER_UNIT).astype(int).tolist()
        shape = Complex(steps, int(-offsets[0]), rate_hz, interval_ms)
        if shape.qrs_height:
            yield FetalComplex(
                time_s=round(float(fetal_s[stop - 1]), 4),
                start_s=SPAN_S[0],
                rate_hz=rate_hz,
                microvolts=(tuple(np.round(average, 2).tolist()),),
                lead=0,
                t_qrs=round(max(shape.part(shape.t_window_ms)) / shape.qrs_height, 3),
                st_class=st_class_by_area(shape.part(shape.st_window_ms)),
                pr_ms=None,
                qrs_ms=None,
                qt_ms=None,
            )


def enhance(separation: Separation, fetal_s: Floats) -> FetalEcg:
    """Stages 2 and 3."""
    ecg = fetal_ecg(separation, fetal_s)
    return FetalEcg(ecg[:, None], tuple(analyse(ecg, fetal_s, separation.rate_hz)))
