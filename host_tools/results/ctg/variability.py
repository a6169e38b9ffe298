"""Variability of the trace. Only normal intervals count: no gap, and no faint, inferred or ectopic beat."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from host_tools.results.ctg.excursions import Excursion
from host_tools.results.ctg.series import Flags, Floats, bridged, in_rows, mean_of_known, row_means
from host_tools.results.ctg.trace import TRACE_HZ, Trace

EPOCHS_PER_MINUTE = 16  # of 3.75 s
MINUTE = 60 * TRACE_HZ
SINUSOID_MINUTES = 5
SINUSOID_CYCLES_PER_MINUTE = (2.6, 5.4)
SINUSOID_BPM = (4.0, 32.0)  # peak to peak, for a stated amplitude of 5-15 bpm read either way
SINUSOID_POWER_SHARE = 0.75


@dataclass(frozen=True)
class EpochVariation:
    """Short- and long-term variation over 3.75 s epochs."""

    stv_ms: float | None
    ltv_ms: float | None
    minutes: int  # that went into them


def minutes_touched(trace: Trace, excursions: Iterable[Excursion], margin_s: float = 0.0) -> Flags:
    touched = np.zeros(-(-len(trace.fetal_bpm) // MINUTE), bool)
    for excursion in excursions:
        ends_s = (excursion.start_s - margin_s, excursion.end_s + margin_s - 1e-6)
        first, last = (max(int((s - trace.start_s) // 60), 0) for s in ends_s)
        touched[first : last + 1] = True
    return touched


def _epochs(values: Floats) -> Floats:
    """Minutes x epochs. Holes pull a mean to one side: short ones are bridged, and half must be known."""
    size = MINUTE // EPOCHS_PER_MINUTE
    means = row_means(in_rows(bridged(values, size), size))
    return in_rows(np.where(np.isfinite(in_rows(values, size)).any(axis=1), means, np.nan), EPOCHS_PER_MINUTE)


def epoch_variation(trace: Trace, baseline_bpm: Floats, decelerations: Iterable[Excursion]) -> EpochVariation:
    """Minutes with a deceleration or with over half their signal lost are left out."""
    epochs_ms = _epochs(60_000 / trace.normal_bpm)
    lost = np.isnan(in_rows(trace.normal_bpm, MINUTE)).mean(axis=1)
    # The rate is already falling in the epoch before a deceleration counts as begun.
    usable = (lost <= 0.5) & ~minutes_touched(trace, decelerations, 60 / EPOCHS_PER_MINUTE)
    epochs_ms[~usable] = np.nan
    changes_ms = np.abs(np.diff(epochs_ms.ravel(), prepend=np.nan)).reshape(epochs_ms.shape)
    stv_ms = row_means(changes_ms, least_share=0)
    with_baseline = np.column_stack([epochs_ms, 60_000 / row_means(in_rows(baseline_bpm, MINUTE))])
    ranges_ms = np.fmax.reduce(with_baseline, axis=1) - np.fmin.reduce(with_baseline, axis=1)
    counted = np.isfinite(stv_ms)
    return EpochVariation(mean_of_known(stv_ms), mean_of_known(ranges_ms[counted]), int(counted.sum()))


def bandwidths_bpm(trace: Trace) -> Floats:
    """Per minute, the width of the band that holds the trace, but for its outer 2.5 % each way."""
    minutes = np.sort(in_rows(trace.normal_bpm, MINUTE), axis=1)  # NaN sorts last
    counts = np.isfinite(minutes).sum(axis=1)
    rows, trimmed = np.arange(len(minutes)), counts // 40
    widths = minutes[rows, counts - 1 - trimmed] - minutes[rows, trimmed]
    return np.where(counts >= MINUTE / 2, widths, np.nan)


def faint_minutes(trace: Trace) -> Flags:
    """Per minute, whether over half of it is faint, which leaves too little to measure."""
    return np.asarray(np.nansum(in_rows(trace.faint.astype(float), MINUTE), axis=1) > MINUTE / 2)


def sinusoidal_minutes(trace: Trace) -> Flags:
    """Per minute, whether it lies in five that are one smooth wave of 3-5 cycles a minute."""
    bpm, size = trace.normal_bpm, SINUSOID_MINUTES * MINUTE
    found = np.zeros(-(-len(bpm) // MINUTE), bool)
    cycles_per_minute = np.fft.rfftfreq(size, 1 / MINUTE)
    in_band = (cycles_per_minute >= SINUSOID_CYCLES_PER_MINUTE[0]) & (
        cycles_per_minute <= SINUSOID_CYCLES_PER_MINUTE[1]
    )
    for minute in range(len(bpm) // MINUTE - SINUSOID_MINUTES + 1):
        window = bpm[minute * MINUTE :][:size]
        if np.isfinite(window).mean() < 0.8:
            continue
        power = np.abs(np.fft.rfft(np.nan_to_num(window - np.nanmean(window)))) ** 2
        height_bpm = 2 * np.sqrt(2) * np.nanstd(window)
        if (
            SINUSOID_BPM[0] <= height_bpm <= SINUSOID_BPM[1]
            and power[in_band].sum() > SINUSOID_POWER_SHARE * power.sum()
        ):
            found[minute : minute + SINUSOID_MINUTES] = True
    return found
