"""What a `Monitor` reports. Times are seconds from the first sample, to 0.1 ms, filter delay removed."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "Alert",
    "AlertKind",
    "Beat",
    "Contraction",
    "Event",
    "FetalComplex",
    "Gap",
    "Heart",
    "LeadQuality",
    "LeadState",
    "OffScale",
    "SignalState",
    "StClass",
    "StateChange",
    "Status",
    "Twin",
    "UterineActivity",
    "Waveform",
]


class Heart(StrEnum):
    FETAL = "fetal"
    MATERNAL = "maternal"


class SignalState(StrEnum):
    STARTING = "starting"
    TRACKING = "tracking"
    NO_FETAL_SIGNAL = "no_fetal_signal"
    NO_SIGNAL = "no_signal"  # no lead is usable


class LeadState(StrEnum):
    OK = "ok"
    FLAT = "flat"
    RAILED = "railed"
    OFF = "off"  # detached, or its samples are missing


class AlertKind(StrEnum):
    BRADYCARDIA = "bradycardia"
    TACHYCARDIA = "tachycardia"
    SIGNAL_LOSS = "signal_loss"
    COINCIDENCE = "coincidence"
    LEAD_OFF = "lead_off"
    SECOND_RHYTHM = "second_rhythm"  # a twin is being tracked
    INTERFERENCE = "interference"
    TWIN_BRADYCARDIA = "twin_bradycardia"
    TWIN_TACHYCARDIA = "twin_tachycardia"
    TWIN_SIGNAL_LOSS = "twin_signal_loss"
    TWINS_UNCERTAIN = "twins_uncertain"
    # The service raises these, not the monitor.
    BATTERY_LOW = "battery_low"
    BATTERY_EMPTY = "battery_empty"  # the session is about to end
    UNDER_VOLTAGE = "under_voltage"


class OffScale(StrEnum):
    """Which way a heart has left the rates that can be followed, 30 to 330 bpm."""

    BELOW = "below"
    ABOVE = "above"


class StClass(StrEnum):
    NORMAL = "normal"
    BIPHASIC_1 = "biphasic_1"
    BIPHASIC_2 = "biphasic_2"
    BIPHASIC_3 = "biphasic_3"


@dataclass(frozen=True, slots=True)
class Beat:
    """One heartbeat, at its R peak. It is never revised."""

    time_s: float
    heart: Heart
    interval_s: float | None  # None unless the beat before it was reported, and none can lie between them
    amplitude_uv: float  # peak to peak on the clearest lead, to 0.1 uV
    quality: float  # 0 to 1 in steps of 0.01; for a fetal beat, the probability that it is real
    inferred: bool = False  # placed by the rhythm where noise hid the complex
    doubtful: bool = False  # reported only because best effort was asked for
    coincident: bool = False  # the two hearts share a rate or a phase

    @property
    def rate_bpm(self) -> float | None:
        return 60 / self.interval_s if self.interval_s else None


@dataclass(frozen=True, slots=True)
class StateChange:
    time_s: float
    state: SignalState


@dataclass(frozen=True, slots=True)
class LeadQuality:
    state: LeadState
    quality: float  # 0 to 1 in steps of 0.01: how clearly this lead alone shows the fetus
    noise_uv: float  # RMS in the fetal QRS band, to 0.1 uV


@dataclass(frozen=True, slots=True)
class Status:
    """The monitor's view at each whole second. A rate is None rather than stale."""

    time_s: float
    state: SignalState
    fetal_bpm: float | None  # to 0.1 bpm
    maternal_bpm: float | None
    leads: tuple[LeadQuality, ...]
    coincidence: bool = False
    second_rhythm_bpm: float | None = None  # the twin's rate
    lost_samples: int = 0  # since the start
    saturations: int = 0  # since the start
    off_scale: OffScale | None = None  # the fetus is seen, but `fetal_bpm` cannot be given
    interference_per_min: float | None = None  # the pulses of a machine, which are being ignored
    twin_state: SignalState | None = None  # None until a twin has been found
    twin_off_scale: OffScale | None = None
    twins_coincide: bool = False  # the two fetuses share a rate or a phase
    twins_uncertain: bool = False  # they may have changed places


@dataclass(frozen=True, slots=True)
class Gap:
    """Samples that were lost."""

    time_s: float
    duration_s: float


@dataclass(frozen=True, slots=True)
class Alert:
    time_s: float
    kind: AlertKind
    active: bool  # raised, or cleared


@dataclass(frozen=True, slots=True)
class FetalComplex:
    """The average of the last 30 accepted beats. A measure is None where the noise forbids it."""

    time_s: float  # of the last beat in the average
    start_s: float  # of the first point, relative to the R peak
    rate_hz: int
    microvolts: tuple[tuple[float, ...], ...]  # a curve per lead, to 0.01 uV
    lead: int  # the lead that shows the complex best
    t_qrs: float | None  # to 0.001
    st_class: StClass | None
    pr_ms: float | None
    qrs_ms: float | None
    qt_ms: float | None


@dataclass(frozen=True, slots=True)
class UterineActivity:
    """The electrical activity of the uterus, each second. It gives timing, not pressure."""

    time_s: float
    level: float | None  # 0 to 100 in steps of 0.5; None without a usable lead


@dataclass(frozen=True, slots=True)
class Contraction:
    """Reported once it is over."""

    time_s: float  # its onset
    peak_s: float
    end_s: float
    level: float  # at the peak


@dataclass(frozen=True, slots=True, eq=False)
class Waveform:
    """A stretch of the signal, reported only while `Monitor.waveforms` is on. Frames x leads."""

    time_s: float
    rate_hz: int
    abdominal_uv: NDArray[np.float32]  # without wander and mains
    fetal_uv: NDArray[np.float32]  # the same, less the maternal estimate


@dataclass(frozen=True, slots=True)
class Twin:
    """An event of the second fetus. It is wrapped, so that a program that knows only one passes it by."""

    event: Beat | StateChange | FetalComplex

    @property
    def time_s(self) -> float:
        return self.event.time_s


Event = (
    Beat | StateChange | Status | Gap | Alert | FetalComplex | UterineActivity | Contraction | Waveform | Twin
)
