"""The random parts of a case: mothers, fetal beats and rhythms, machines, noise and faults."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from kernels.ring import RATE_HZ
from training.signals import Floats, filled, log_uniform, low_passed, piece, qrs_band, resampled
from training.sources import BEAT_HALF_FRAMES, Pregnancy, Sources, read_record

QRS_HALF_FRAMES = 32
SHORTEST_MATERNAL_FRAMES = 0.29 * RATE_HZ
HER_HALF_FRAMES = 80  # her QRS and a little around it
FINE = 4  # beats and pulses are placed to a quarter of a frame
UPSETS = ((0.65, 1.3), (0.6, 1.05), (0.75, 1.2), (2.0,))  # the intervals of premature and dropped beats


@lru_cache(maxsize=40)
def adult_microvolts(header: Path) -> Floats:
    """At a tenth of her size, as on the abdomen."""
    x, rate_hz = read_record(header)
    return 100 * resampled(filled(x), rate_hz)


def hurried(x: Floats, beats: Floats, bpm: float) -> tuple[Floats, Floats]:
    """The same ECG at another mean rate, and its beats' frames. Each QRS keeps its width."""
    intervals = np.diff(beats) * (60 * RATE_HZ / bpm) / np.diff(beats).mean()
    moved = 2 * QRS_HALF_FRAMES + np.cumsum([0, *np.maximum(intervals, SHORTEST_MATERNAL_FRAMES)])
    edges = np.array([-QRS_HALF_FRAMES, QRS_HALF_FRAMES])
    source = np.interp(
        np.arange(moved[-1]), (moved[:, None] + edges).ravel(), (beats[:, None] + edges).ravel()
    )
    return np.column_stack([np.interp(source, np.arange(len(x)), lead) for lead in x.T]), moved


def rough_beats(x: Floats) -> Floats:
    energy = low_passed((qrs_band(x) ** 2).sum(axis=1), 8, 2)
    peaks, _ = signal.find_peaks(energy, 0.15 * np.percentile(energy, 97), distance=0.3 * RATE_HZ)
    return np.asarray(peaks, float)


def narrowed(x: Floats, times: float) -> Floats:
    """The same ECG at the same rate, with each QRS that many times as narrow."""
    beats = rough_beats(x)
    edges = np.array([-1.5 * QRS_HALF_FRAMES, 1.5 * QRS_HALF_FRAMES])
    places, sources = ([0, *(beats[:, None] + reach).ravel(), len(x)] for reach in (edges / times, edges))
    source = np.interp(np.arange(len(x)), np.maximum.accumulate(places), sources)
    return np.column_stack([np.interp(source, np.arange(len(x)), lead) for lead in x.T])


def scaled(x: Floats, height_uv: float) -> Floats:
    spans = x[: len(x) // 1000 * 1000].reshape(-1, 1000, x.shape[1])
    return np.asarray(height_uv * x / (np.median(np.ptp(spans, axis=1), axis=0) + 1e-9))


def adult(rng: Generator, headers: list[Path], frames: int, leads: int, hurried_share: float) -> Floats:
    """Up to that many frames of one of them, in random directions, at 100 uV."""
    whole = adult_microvolts(headers[rng.integers(len(headers))])
    x = piece(rng, whole, frames)
    was_hurried = False
    if (
        rng.random() < hurried_share
        and len(beats := rough_beats(longer := piece(rng, whole, 3 * frames))) > 60
    ):
        x, was_hurried = hurried(longer, beats, rng.uniform(95, 162))[0][:frames], True
    if rng.random() < 0.4:  # young women have narrower complexes than these patients
        x = resampled(x, RATE_HZ * rng.choice([1.1, 1.2] if was_hurried else [0.9, 1.1, 1.2, 1.3, 1.4]))
    if leads <= x.shape[1] and rng.random() < 0.6:
        return scaled(x[:, rng.permutation(x.shape[1])[:leads]], 100)
    return scaled(x @ rng.normal(size=(x.shape[1], leads)), 100)


def _made_up_beat(rng: Generator) -> Floats:
    """Q, R, S, P and T as bells, each in a direction of its own."""
    ms = np.arange(-BEAT_HALF_FRAMES, BEAT_HALF_FRAMES + 1) * 1000 / RATE_HZ
    width_ms, axis = rng.uniform(3.2, 7), rng.normal(size=3)
    waves = [  # time, width and height
        (-rng.uniform(1.6, 2.6) * width_ms, width_ms, -rng.uniform(0, 0.5)),
        (0, width_ms, 1),
        (rng.uniform(1.6, 2.8) * width_ms, width_ms * rng.uniform(0.8, 1.3), -rng.uniform(0.1, 0.9)),
        (-rng.uniform(70, 105), 12, rng.uniform(0, 0.1)),
        (rng.uniform(120, 160), 25, rng.uniform(-0.05, 0.15)),
    ]
    bells = np.column_stack([height * np.exp(-0.5 * ((ms - at) / width) ** 2) for at, width, height in waves])
    return np.asarray(bells @ (axis + rng.uniform(0.1, 0.8) * rng.normal(size=(len(waves), 3))))


def fetal_beat(rng: Generator, sources: Sources, leads: int, height_uv: float) -> Floats:
    """A real beat, stretched and turned, or a made-up one."""
    if rng.random() < 0.25:
        beat = _made_up_beat(rng)
    else:
        beat = sources.clear_beats[rng.integers(len(sources.clear_beats))]
        beat = resampled(beat, RATE_HZ, RATE_HZ * rng.choice([0.8, 0.9, 1, 1, 1.1, 1.2, 1.3, 1.4]))
        if rng.random() < 0.6:  # the QRS alone, without what is left of the noise around it
            beat = beat * np.exp(-(((np.arange(len(beat)) - len(beat) // 2) / 42) ** 4))[:, None]
    if rng.random() < 0.25:  # only one side of it reaches the skin, and perhaps on one lead alone
        reach = rng.normal(size=leads) if rng.random() < 0.5 else np.eye(leads)[rng.integers(leads)]
        beat = np.outer(beat @ rng.normal(size=beat.shape[1]), reach)
    elif leads != beat.shape[1] or rng.random() < 0.6:
        beat = beat @ rng.normal(size=(beat.shape[1], leads))
    return np.asarray(beat * height_uv / np.ptp(beat, axis=0).max())


def repeated(wave: Floats, times_s: Floats, sizes: Floats, frames: int) -> Floats:
    """That many frames with the wave centred on each of the times."""
    fine = resampled(np.pad(wave, ((1, 1), (0, 0))), RATE_HZ, FINE * RATE_HZ)
    x, half = np.zeros((frames + 2 * len(wave) + 4, wave.shape[1])), len(wave) // 2
    for time_s, size in zip(times_s[times_s < frames / RATE_HZ], sizes, strict=False):
        frame, part = divmod(round(time_s * RATE_HZ * FINE), FINE)
        x[frame : frame + len(wave)] += size * fine[FINE - part :: FINE][: len(wave)]
    return x[half : half + frames]


def rms_height_uv(beat: Floats) -> float:
    """Its peak to peak in the QRS band, as an RMS over the leads."""
    return float(np.sqrt(np.mean(np.ptp(qrs_band(beat), axis=0) ** 2)))


def wide_beat(rng: Generator, beat: Floats, times_as_wide: float) -> Floats:
    """A ventricular beat of the same heart: as tall, but wider, and on a random axis."""
    half = int(len(beat) // 2 * times_as_wide)
    wide = resampled(beat, RATE_HZ, RATE_HZ * times_as_wide)[: 2 * half + 1]
    left, _, right = np.linalg.svd(rng.normal(size=(beat.shape[1], beat.shape[1])))
    return np.asarray(wide @ left @ right)


def early_beats(times_s: Floats, every: int, from_s: float, share: float) -> tuple[Floats, Floats]:
    """The usual beats and the early ones, if each `every`th comes too soon by that share of its interval."""
    early = (np.arange(1, len(times_s) + 1) % every == 0) & (times_s > from_s)
    return times_s[~early], (times_s - share * np.diff(times_s, prepend=times_s[0]))[early]


def with_taller_mother(pregnancy: Pregnancy, times_the_fetus: float) -> Floats:
    """Its signal with her median QRS added to each of hers, so that noise can hide the fetus alone."""
    x, around = pregnancy.microvolts, np.arange(-HER_HALF_FRAMES, HER_HALF_FRAMES + 1)
    hers = x - repeated(pregnancy.beat, pregnancy.fetal_s, np.ones(len(pregnancy.fetal_s)), len(x))
    band, frames = qrs_band(hers), rough_beats(hers).astype(int)
    for _ in range(2):  # the second pass has a sharper template
        spans = (frames[:, None] + around).clip(0, len(x) - 1)
        template = np.median(band[spans], axis=0)
        match = signal.fftconvolve(band, template[::-1], "same", axes=0).sum(axis=1) / (template**2).sum()
        frames, _ = signal.find_peaks(match, 0.5, distance=SHORTEST_MATERNAL_FRAMES)
    qrs = np.median(signal.detrend(hers[(frames[:, None] + around).clip(0, len(x) - 1)], axis=1), axis=0)
    qrs = (qrs - np.median(qrs, axis=0)) * signal.windows.tukey(len(qrs), 0.6)[:, None]
    more = max(times_the_fetus * rms_height_uv(pregnancy.beat) / rms_height_uv(qrs) - 1, 0)
    return x + repeated(qrs, frames / RATE_HZ, np.full(len(frames), more), len(x))


def _breathing(rng: Generator) -> Callable[[float], float]:
    """By what share a fetus's breathing lengthens its interval at each time. Most of the time it is still."""
    depth, breath_s = rng.uniform(0.005, 0.08) * (rng.random() < 0.25), rng.uniform(0.9, 3)
    return lambda time_s: float(depth * np.sin(2 * np.pi * time_s / breath_s))


def fetal_rhythm(rng: Generator, seconds: float) -> Floats:
    """A normal rhythm or a bad one, from 28 to 335 bpm, which may start late or stop."""
    corners_s = np.sort(rng.uniform(0, seconds, 4))
    usual = rng.uniform(110, 170)
    odd = rng.choice([rng.uniform(28, 60), rng.uniform(55, 105), rng.uniform(60, 105), rng.uniform(180, 335)])
    if rng.random() < (0.7 if odd > usual else 0.15):
        corners_s[1] = corners_s[0] + 0.01
    near_usual = usual + rng.choice([0, 1, 5, 12]) * rng.uniform(-1, 1, 4)
    course = [near_usual, near_usual, [usual, odd, odd, usual], [usual, odd, odd, odd], [odd] * 4][
        rng.integers(5)
    ]
    upset_share, upset = rng.choice([0, 0, 0, 0, 0.05, 0.15, 0.3, 1]), UPSETS[rng.integers(len(UPSETS))]
    jitter, drift = log_uniform(rng, 0.0012, 0.015), 0.0
    inertia, breathing = rng.choice([0, 0, 0.9, 0.95]), _breathing(rng)
    times_s = [rng.uniform(0, 0.4) + (rng.uniform(10, seconds / 2) if rng.random() < 0.12 else 0)]
    stop_s = rng.uniform(times_s[0] + 10, seconds) if rng.random() < 0.3 else seconds
    while times_s[-1] < stop_s:
        drift = inertia * drift + jitter * rng.normal()
        swing = breathing(times_s[-1]) + jitter / 3 * rng.normal()
        interval_s = 60 / np.interp(times_s[-1], corners_s, course) * (1 + drift + swing)
        is_upset = rng.random() < upset_share and 0.38 < interval_s < 0.7
        for factor in (upset if upset_share == 1 else (1, *upset)) if is_upset else (1,):
            times_s.append(times_s[-1] + interval_s * factor)
    return np.array([time_s for time_s in times_s if time_s < stop_s])


def faint_rhythm(rng: Generator, seconds: float) -> Floats:
    """A rhythm that starts as usual, since no other is found while it is faint. It may then fall, or stop."""
    corners_s = rng.uniform(0.3, 0.6) * seconds + np.cumsum([0, *rng.uniform(6, 25, 3)])
    course = rng.uniform(118, 162) + rng.choice([2, 6, 12]) * rng.uniform(-1, 1, 4)
    if rng.random() < 0.3:
        course[1:3] = rng.uniform(55, 110)
    stop_s = rng.uniform(0.4, 0.95) * seconds if rng.random() < 0.4 else seconds
    return paced(rng, corners_s, course, stop_s)


def paced(rng: Generator, corners_s: Floats, course: Floats, stop_s: float) -> Floats:
    """Beats along that course of the rate, with a fetus's own variability."""
    jitter, inertia, drift = log_uniform(rng, 0.002, 0.01), rng.choice([0, 0.8, 0.95]), 0.0
    breathing = _breathing(rng)
    times_s = [rng.uniform(0, 0.4)]
    while times_s[-1] < stop_s:
        drift = inertia * drift + jitter * rng.normal()
        swing = breathing(times_s[-1])
        times_s.append(times_s[-1] + 60 / np.interp(times_s[-1], corners_s, course) * (1 + drift + swing))
    return np.array(times_s[:-1])


def falling_rhythm(rng: Generator, seconds: float) -> Floats:
    """A usual rate that falls to between 55 and 100 bpm, or halves at once. It may recover, or stop."""
    usual, sudden = rng.uniform(118, 162), rng.random() < 0.2
    low = usual / 2 if sudden else rng.uniform(55, 100)
    lengths_s = [rng.uniform(25, 40), 0.01 if sudden else rng.uniform(6, 25), rng.uniform(15, 50), 15]
    stop_s = rng.uniform(0.6, 1) * seconds if rng.random() < 0.2 else seconds
    return paced(rng, np.cumsum(lengths_s), np.array([usual, low, low + rng.uniform(-5, 5), usual]), stop_s)


def steady_rhythm(rng: Generator, seconds: float) -> Floats:
    interval_s = 60 / rng.choice([rng.uniform(105, 170), rng.uniform(105, 170), rng.uniform(170, 330)])
    beats = np.arange(seconds / interval_s)
    swell = rng.uniform(0, 0.01) * np.sin(
        beats * interval_s / rng.uniform(1.5, 6) + rng.uniform(0, 2 * np.pi)
    )
    jitter = log_uniform(rng, 0.001, 0.008) * rng.normal(size=len(beats))
    times_s = np.cumsum(interval_s * (1 + swell + jitter))
    return np.asarray(times_s[times_s < seconds])


def _pulse(rng: Generator, form: str) -> Floats:
    """One column, with a peak of 1."""
    ms = np.arange(-60 * FINE, 60 * FINE + 1) * 1000 / (RATE_HZ * FINE)
    length_ms, turns = log_uniform(rng, 2, 50), 2 * np.pi * ms / 1000
    pulse: Floats
    if form == "step":
        pulse = np.where(np.abs(ms) < length_ms / 2, 1.0, 0.0)
    elif form == "ring":
        pulse = np.where(ms > 0, np.exp(-np.abs(ms) / length_ms), 0.0) * np.sin(rng.uniform(15, 80) * turns)
    elif form == "burst":
        pulse = np.where(
            (np.abs(ms) < rng.uniform(10, 60)) & (np.cos(rng.uniform(40, 150) * turns) > 0.9), 1.0, 0.0
        )
    elif form == "spike":
        pulse = np.exp(-0.5 * (ms / rng.uniform(0.5, 2.2)) ** 2)
    else:  # a P wave, which may be biphasic or notched
        width_ms, shift_ms = rng.uniform(11, 22), rng.uniform(10, 25)
        early, late = (np.exp(-0.5 * ((ms + way * shift_ms) / width_ms) ** 2) for way in (1, -1))
        pulse = early + rng.uniform(-1, 1) * late
    pulse = resampled(pulse[:, None], RATE_HZ * FINE)
    return np.asarray(pulse / np.abs(pulse).max())


def machine(rng: Generator, frames: int, leads: int) -> Floats:
    """Steps, rings or bursts of spikes from a clock, with a peak near 1. It may be switched on or off."""
    wave = _pulse(rng, rng.choice(["step", "ring", "burst"])) * rng.normal(size=leads)
    first_s, last_s = np.sort(rng.uniform(-0.8, 2, 2).clip(0, 1)) * frames / RATE_HZ
    if last_s < first_s + 10:
        first_s, last_s = 0.0, frames / RATE_HZ
    period_s = rng.choice([log_uniform(rng, 0.25, 1.3), rng.uniform(0.38, 0.55)])
    times_s = np.arange(first_s + rng.random(), last_s, period_s)
    return repeated(wave, times_s, np.ones(len(times_s)), frames)


def lookalike(rng: Generator, frames: int, leads: int) -> Floats:
    """A rhythm that is no clock and no fetus: atria that beat alone, or a pacemaker's or a tape's spikes."""
    form = rng.choice(["atrial", "spike"])
    period_s = 60 / (log_uniform(rng, 65, 320) if form == "atrial" else rng.uniform(60, 135))
    count = int(frames / RATE_HZ / period_s)
    intervals_s = period_s * (1 + log_uniform(rng, 0.002, 0.02) * rng.normal(size=count))
    if form == "spike":  # a pacemaker waits when the heart beats by itself
        intervals_s *= 1 + (rng.random(count) < rng.choice([0, 0, 0.2])) * rng.uniform(0.2, 1, count)
    wave = _pulse(rng, form) * rng.normal(size=leads)
    return repeated(wave, np.cumsum(intervals_s), np.ones(count), frames)


def noise(rng: Generator, sources: Sources, frames: int, leads: int) -> Floats:
    """Muscle, electrode motion or white noise, with an RMS near 1 in the QRS band."""
    kind = rng.choice(["ma", "ma", "ma", "ma", "em", "white"])
    if kind == "white":
        x = rng.normal(size=(frames, leads))
    else:
        x = np.column_stack([piece(rng, sources.noises[kind], frames)[:, n % 2] for n in range(leads)])
    if rng.random() < 0.35:
        x = x @ (np.eye(leads) + rng.normal(size=(leads, leads)))
    x = x / qrs_band(x).std(axis=0)
    if rng.random() < 0.2:
        x *= _swelling(rng, frames, 3)[:, None]
    if rng.random() < 0.3:
        x = 0.5 * x + _tremor(rng, frames, leads)
    return np.asarray(x)


def _swelling(rng: Generator, frames: int, every_s: float) -> Floats:
    """A size of about 1 that takes a new value that often."""
    steps = np.arange(frames) / (every_s * RATE_HZ)
    corners = np.exp(rng.normal(0, 0.8, int(steps[-1]) + 2))
    return np.asarray(np.interp(steps, np.arange(len(corners)), corners) / 1.5)


def _tremor(rng: Generator, frames: int, leads: int) -> Floats:
    """Noise in a narrow band, which rings like a fetal QRS. It comes and goes on each lead by itself."""
    low_hz, every_s = rng.uniform(12, 35), log_uniform(rng, 0.3, 3)
    sections = signal.butter(2, (low_hz, low_hz * rng.uniform(1.5, 3)), "bandpass", fs=RATE_HZ, output="sos")
    x = signal.sosfilt(sections, rng.normal(size=(frames, leads)), axis=0)
    return np.asarray(x / x.std() * np.column_stack([_swelling(rng, frames, every_s) for _ in range(leads)]))


def muscle_noise(rng: Generator, sources: Sources, frames: int, leads: int) -> Floats:
    """With an RMS of 1 in the QRS band."""
    x = np.column_stack([piece(rng, sources.noises["ma"], frames)[:, lead % 2] for lead in range(leads)])
    return np.asarray(x / qrs_band(x).std(axis=0))


def hiss(rng: Generator, frames: int, leads: int) -> Floats:
    """An amplifier's steady noise, which falls off with frequency. Its RMS is 1 in the QRS band."""
    sections = signal.butter(1, rng.uniform(45, 90), fs=RATE_HZ, output="sos")
    x = signal.sosfilt(sections, rng.normal(size=(frames, leads)), axis=0)
    return np.asarray(x / qrs_band(x).std(axis=0))


def veil(rng: Generator, sources: Sources, frames: int, leads: int, muscle_share: float = 0.2) -> Floats:
    """What a faint fetus sinks into: hiss, with that share of the power from muscle. Its RMS is 1 too."""
    steady, muscle = hiss(rng, frames, leads), muscle_noise(rng, sources, frames, leads)
    return np.asarray(np.sqrt(1 - muscle_share) * steady + np.sqrt(muscle_share) * muscle)


def turned(rng: Generator, x: Floats, turns_s: Floats) -> Floats:
    """At each of those times it changes, within 3 s, to another side's view or another size."""
    out, leads = x, x.shape[1]
    for turn_s in np.sort(turns_s):
        posture = np.eye(leads) + rng.choice([0, 0.4, 0.8, 2]) * rng.normal(size=(leads, leads)) / np.sqrt(
            leads
        )
        posture *= log_uniform(rng, 0.4, 1.8) * np.sqrt(leads) / np.linalg.norm(posture)
        share = ((np.arange(len(x)) / RATE_HZ - turn_s) / log_uniform(rng, 0.1, 3)).clip(0, 1)[:, None]
        out = (1 - share) * out + share * (x @ posture)
    return out


def motion(rng: Generator, sources: Sources, shape: tuple[int, ...], starts_s: Floats) -> Floats:
    """Bursts of real electrode noise, with an RMS of up to 1 in the QRS band."""
    frames, leads = shape
    x = np.column_stack([piece(rng, sources.noises["em"], frames)[:, lead % 2] for lead in range(leads)])
    shares = (np.arange(frames)[:, None] / RATE_HZ - starts_s) / rng.uniform(1, 4, len(starts_s))
    return np.asarray(x / qrs_band(x).std(axis=0) * np.sin(np.pi * shares.clip(0, 1)).sum(axis=1)[:, None])


def as_recorded(rng: Generator, x: Floats) -> Floats:
    """Now and then low-passed, or with a hole in every lead, a dead lead, a spike, or drowning noise."""
    if rng.random() < 0.22:
        x = low_passed(x, rng.choice([rng.uniform(30, 45), rng.uniform(30, 100)]), int(rng.choice([2, 4, 4])))
    x = x.copy()
    for _ in range(rng.integers(1, 4) if rng.random() < 0.2 else 0):
        start, length = rng.integers(len(x)), int(log_uniform(rng, 5, 20 * RATE_HZ))
        fault = rng.integers(4)
        if fault == 0:
            x[start : start + length] = np.nan
        elif fault == 1:
            x[start : start + length, rng.integers(x.shape[1])] = 0
        elif fault == 2:
            x[start : start + 20] += rng.normal(0, 2000, x.shape[1])
        else:
            drowned = x[start : start + max(length, int(rng.uniform(0, 20) * RATE_HZ))]
            drowned += rng.normal(0, log_uniform(rng, 5, 200), drowned.shape)
    if rng.random() < 0.05:
        x[rng.random(len(x)) < 0.003] = np.nan
    return x
