"""The patch's own path as a canceller and as a detector: `edge.Monitor` at best effort."""

import numpy as np

from edge import Monitor
from edge.events import Beat, Event, Heart, Waveform
from hal.adc import DEFAULT_MICROVOLTS_PER_COUNT, NATIVE_RATES_HZ
from hal.recordings.resampling import bridged
from hal.recordings.scale import Digitiser
from host_tools.methods.interface import Floats, Separation
from host_tools.methods.signals import resample
from kernels.ring import RATE_HZ


def _events(microvolts: Floats, rate_hz: float, maternal: bool) -> list[Event]:
    if rate_hz not in NATIVE_RATES_HZ:
        microvolts, rate_hz = resample(bridged(microvolts), rate_hz, RATE_HZ), RATE_HZ
    leads, second = microvolts.shape[1], int(rate_hz)
    monitor = Monitor(second, leads, best_effort=True, maternal=maternal)
    monitor.waveforms = maternal
    digitiser = Digitiser(DEFAULT_MICROVOLTS_PER_COUNT, leads)
    events = []
    for start in range(0, len(microvolts), second):
        events += monitor.push(digitiser.counts(microvolts[start : start + second]))
    return events + monitor.finish()


def _times_s(events: list[Event], heart: Heart) -> Floats:
    return np.array([event.time_s for event in events if isinstance(event, Beat) and event.heart is heart])


def cancel(microvolts: Floats, rate_hz: float) -> Separation:
    events = _events(microvolts, rate_hz, maternal=True)
    abdominal, residual = np.zeros((2, round(len(microvolts) * RATE_HZ / rate_hz), microvolts.shape[1]))
    for event in events:
        if isinstance(event, Waveform):
            start = round(event.time_s * RATE_HZ)
            count = max(min(len(event.fetal_uv), len(residual) - start), 0)
            abdominal[start : start + count] = event.abdominal_uv[:count]
            residual[start : start + count] = event.fetal_uv[:count]
    return Separation(
        RATE_HZ, abdominal, residual, _times_s(events, Heart.MATERNAL), _times_s(events, Heart.FETAL)
    )


def detect(separation: Separation) -> Floats:
    """On another canceller's residual the monitor runs without its maternal stage."""
    if separation.patch_fetal_s is not None:
        return separation.patch_fetal_s
    return _times_s(_events(separation.residual_uv, separation.rate_hz, maternal=False), Heart.FETAL)
