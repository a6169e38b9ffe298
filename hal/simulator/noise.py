"""Everything on the leads that is not a heartbeat, made one fixed chunk at a time."""

from collections.abc import Callable

import numpy as np

from hal.simulator import body
from hal.simulator.body import Floats
from hal.simulator.randomness import generator
from hal.simulator.scenario import Scenario

CHUNK_S = 4
UTERINE_REST = 0.06  # the uterus at rest, as a share of its peak
MAINS_HARMONICS = ((1, 1.0), (2, 0.05), (3, 0.2), (5, 0.06))
MAINS_DRIFT_HZ, MAINS_DRIFT_PERIOD_S = 0.08, 90.0
FIBRILLATION_SHARE = 0.025  # RMS of the atrial waves, as a share of the QRS height
STIMULATOR_PULSES_S = 0.01 * np.arange(7)  # a burst: seven pulses at 100 Hz
STIMULATOR_PULSE_WIDTH_S = 0.002  # as the front end's filter widens it
HISS_BAND_HZ = (0.5, 100.0)
QRS_BAND_HZ = (10.0, 70.0)


def _band(low_hz: float, high_hz: float, order: int) -> Callable[[Floats], Floats]:
    def gain(hz: Floats) -> Floats:
        rising = (hz / low_hz) ** (2 * order)
        return np.asarray(np.sqrt(rising / (1 + rising) / (1 + (hz / high_hz) ** (2 * order))))

    return gain


class _ColouredNoise:
    """Gaussian noise of unit RMS: independent frames of two chunks, overlapped under a sine window."""

    def __init__(
        self, name: str, gain: Callable[[Floats], Floats], sources: int, rate_hz: int, seed: int
    ) -> None:
        self._name, self._sources, self._seed = name, sources, seed
        self._hop = CHUNK_S * rate_hz
        gains = gain(np.linspace(0, rate_hz / 2, self._hop + 1))
        gains = gains[: np.flatnonzero(gains > 1e-4 * gains.max())[-1] + 1]
        self._gains = gains * self._hop / np.sqrt(np.sum(gains**2))
        self._hz = np.arange(len(gains)) / (2 * CHUNK_S)
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        self._latest = (-1, self._frame(-1))

    def rms_within(self, low_hz: float, high_hz: float) -> float:
        inside = (self._hz >= low_hz) & (self._hz <= high_hz)
        return float(np.linalg.norm(self._gains[inside]) / self._hop)

    def _frame(self, index: int) -> Floats:
        draws = generator(self._seed, self._name, index).standard_normal(
            (self._sources, 2 * len(self._gains))
        )
        return np.asarray(np.fft.irfft(draws.view(complex) * self._gains, 2 * self._hop) * self._window)

    def chunk(self, index: int) -> Floats:
        """Frames x sources."""
        earlier = self._latest[1] if self._latest[0] == index - 1 else self._frame(index - 1)
        self._latest = (index, self._frame(index))
        return np.asarray(earlier[:, self._hop :] + self._latest[1][:, : self._hop]).T


def _unit_mixing(mixing: Floats) -> Floats:
    """Sources x leads, scaled so that unit sources give unit RMS over all leads."""
    return np.asarray(mixing / np.sqrt(np.square(mixing).sum(axis=0).mean()))


class Noise:
    def __init__(self, scenario: Scenario, leads: int, rate_hz: int, seed: int) -> None:
        self._scenario, self._leads, self._rate_hz, self._seed = scenario, leads, rate_hz, seed
        rng = generator(seed, "noise layout")
        # Half the muscle noise arises under each electrode, and half in a deep dipole that all leads see.
        deep = body.lead_field(body.point(rng.uniform(-1, 1), 0.3, rng.uniform(-0.3, 0)), leads).T
        self._muscle_mixing = _unit_mixing(np.vstack([np.eye(leads), _unit_mixing(deep)]))
        self._uterine_mixing = _unit_mixing(rng.normal(1, 0.3, (1, leads)) * rng.normal(0, 1, (3, leads)))
        self._atrial_mixing = _unit_mixing(body.lead_field(body.MATERNAL_HEART, leads).T)
        self._muscle = _ColouredNoise("muscle", _band(12, 110, 1), leads + 3, rate_hz, seed)
        self._hiss = _ColouredNoise("hiss", _band(*HISS_BAND_HZ, 1), leads, rate_hz, seed)
        self._motion = _ColouredNoise("motion", _band(0.8, 4, 2), leads, rate_hz, seed)
        self._uterus = _ColouredNoise("uterus", _band(0.36, 0.85, 5), 3, rate_hz, seed)
        self._atria = _ColouredNoise("atria", _band(5, 7.5, 5), 3, rate_hz, seed)
        self._wander_hz = np.array([0.013, 0.047, 0.11, 0.25]) * rng.uniform(0.9, 1.0, 4)
        self._wander_phases = rng.uniform(0, 2 * np.pi, 4)
        heights = np.array([[1.0], [0.7], [0.4], [0.25]]) * rng.normal(0, 1, (4, leads))
        self._wander_mixing = np.sqrt(2) * _unit_mixing(heights)
        self._offsets = rng.normal(0, 1, leads)
        self._mains_pickup = rng.uniform(0.4, 1, leads) * np.exp(1j * rng.normal(0, 0.5, leads))
        pickup = rng.normal(0, 1, leads)
        self._stimulator_pickup = pickup / np.abs(pickup).max()

    def broadband(self, index: int, time_s: Floats) -> Floats:
        """White and muscle noise."""
        scenario = self._scenario
        white = generator(self._seed, "white", index).standard_normal((len(time_s), self._leads))
        noise = scenario.white_uv * white
        if scenario.muscle_uv:
            muscle = self._muscle.chunk(index) @ (scenario.muscle_uv * self._muscle_mixing)
            if scenario.muscle_bursts:
                muscle *= 1 + (scenario.muscle_bursts - 1) * self._bursts("muscle bursts", index, time_s)
            noise += muscle
        return noise

    def hiss(self, index: int) -> Floats:
        """Each lead's own, with an RMS of 1 in the band of the fetal QRS."""
        return self._hiss.chunk(index) / self._hiss.rms_within(*QRS_BAND_HZ)

    def interference(self, index: int, time_s: Floats) -> Floats:
        """Offsets, wander, electrode motion, mains and a stimulator."""
        scenario = self._scenario
        tones = np.sin(2 * np.pi * time_s[:, None] * self._wander_hz + self._wander_phases)
        total = tones @ (scenario.wander_uv * self._wander_mixing) + scenario.offset_uv * self._offsets
        if scenario.motion_uv:
            total += scenario.motion_uv * self._motion.chunk(index) * self._bursts("moves", index, time_s)
        if scenario.mains_uv:
            drift = np.sin(2 * np.pi * time_s / MAINS_DRIFT_PERIOD_S) * MAINS_DRIFT_HZ * MAINS_DRIFT_PERIOD_S
            phase = 2 * np.pi * scenario.mains_hz * time_s + drift
            for harmonic, share in MAINS_HARMONICS:
                if harmonic * scenario.mains_hz < self._rate_hz / 2:
                    tone = scenario.mains_uv * share * np.exp(1j * harmonic * phase)
                    total += np.outer(tone, self._mains_pickup).real
        if scenario.stimulator_uv:
            since_s = (time_s - 0.1) % (60 / scenario.stimulator_per_min) - 0.01
            pulses = np.exp(-(((since_s[:, None] - STIMULATOR_PULSES_S) / STIMULATOR_PULSE_WIDTH_S) ** 2))
            total += np.outer(scenario.stimulator_uv * pulses.sum(axis=1), self._stimulator_pickup)
        return np.asarray(total)

    def uterine(self, index: int, activity: Floats) -> Floats:
        if not self._scenario.labour:
            return np.zeros((len(activity), self._leads))
        rms_uv = self._scenario.labour.uterine_uv * (UTERINE_REST + (1 - UTERINE_REST) * activity)
        return np.asarray(self._uterus.chunk(index) @ self._uterine_mixing * rms_uv[:, None])

    def fibrillation(self, index: int) -> Floats:
        rms_uv = FIBRILLATION_SHARE * self._scenario.maternal_uv
        return np.asarray(self._atria.chunk(index) @ (rms_uv * self._atrial_mixing))

    def _bursts(self, name: str, index: int, time_s: Floats) -> Floats:
        """Frames x leads, 0 to 1: in about half the chunks, one burst on about half the leads."""
        rng = generator(self._seed, name, index)
        length_s = rng.uniform(0.5, 3.5)
        start_s = index * CHUNK_S + rng.uniform(0, CHUNK_S - length_s)
        affected = (rng.random() < 0.5) * (rng.random(self._leads) < 0.6)
        envelope = np.sin(np.interp(time_s, [start_s, start_s + length_s], [0, np.pi])) ** 2
        return np.outer(envelope, affected)
