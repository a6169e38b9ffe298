"""What the core hands out. Times are frames at 500 Hz, and amplitudes are Q4 counts."""

from typing import NamedTuple


class FetalBeat(NamedTuple):
    frame: float
    log_odds: float  # that it is a fetus's beat
    rhythm_log_odds: float  # that its rhythm is a fetus's, over the last few seconds
    next_in_line_log_odds: float  # that no beat was missed since the last
    evidence: float  # its own log-likelihood ratio, apart from the rhythm
    peak_to_peak: float
    halved: bool  # the template also matches midway between the beats around it
    inferred: bool  # its neighbours placed it, more than the signal did
    ectopic: bool  # it has the heart's second shape


class MaternalBeat(NamedTuple):
    frame: float
    peak_to_peak: float
    contrast: float  # of her recent beats over the noise


class LeadReport(NamedTuple):
    condition: str  # "ok", "flat", "railed" or "off"
    noise_rms: float
    fetal_peak_to_peak: float


class Company(NamedTuple):
    """What there is beside the mother and the first fetus."""

    twins_alike: bool  # only their rhythms tell them apart
    twins_uncertain: bool  # one was found again, and looks as much like its sibling as like itself
    machine_period_frames: float  # 0 if there is none
