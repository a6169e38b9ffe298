"""Which of a recording's channels are abdominal leads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hal.adc import MAX_LEADS, SourceError
from hal.recordings.inspection import fetal_promise, qrs_heights, spikiness, varies
from hal.recordings.recording import RATE_LIMITS_HZ, Channel, Floats
from hal.recordings.resampling import bridged

ABDOMINAL = re.compile(r"abd|a[-_ ]?e[ck]g|belly|bauch", re.I)
_ALONE = r"(?<![a-z])(?:{})(?![a-z])".format
NOT_ABDOMINAL = {
    "a scalp lead": "direct|scalp|" + _ALONE("fse|d[-_ ]?f?ecg"),
    "respiration": "resp|rsp|breath|effort|airflow",
    "a chest lead": "thora|chest|brust|"
    + _ALONE("tho|m[-_ ]?ecg")
    + r"|maternal|^(ecg )?(lead )?(ml)?(i{1,3}|av[rlf]|v[1-6xyz])$",
    "a trigger": "trig|sync|marker|event|status|annot|lead_off|label|" + _ALONE("saw|ttl|mark|stim?|dc"),
    "not an ECG": "accel|gyro|analog|digital|other|toco|temperat|pleth|spo2|batt|not used|"
    + _ALONE("acc[xyz]?|aux|temp|ppg|uc|iup|[fm]?hr|eeg|eog|emg"),
}
ECG_SPIKINESS = 11  # a channel that is mostly slow needs this much to count as a drifting lead
CHEST_RATIO = 4.5  # unnamed leads this many times larger than all the rest are taken for chest leads


@dataclass
class LeadChoice:
    channels: list[int]
    left_out: dict[int, str] = field(default_factory=dict)  # channel -> why

    def drop(self, channel: int, reason: str) -> None:
        self.channels.remove(channel)
        self.left_out[channel] = reason


def as_asked(channels: Sequence[Channel], asked: Sequence[str]) -> LeadChoice:
    """By name, or by number from 1."""
    names = [channel.name.casefold() for channel in channels]
    chosen = []
    for name in (name.strip() for name in asked):
        if names.count(name.casefold()) > 1:
            raise SourceError(f"several channels are called {name!r}. Give --leads their numbers, from 1.")
        if name.casefold() in names:
            chosen.append(names.index(name.casefold()))
        elif name.isdecimal() and 1 <= int(name) <= len(names):
            chosen.append(int(name) - 1)
        else:
            raise SourceError(f"it has no channel {name!r}. Its channels are {_listed(channels)}.")
    if len(set(chosen)) != len(chosen) or not 1 <= len(chosen) <= MAX_LEADS:
        raise SourceError(f"--leads takes 1 to {MAX_LEADS} different channels")
    return LeadChoice(chosen)


def _listed(channels: Sequence[Channel]) -> str:
    return ", ".join(channel.name for channel in channels[:40]) + ", ..." * (len(channels) > 40)


def by_name(channels: Sequence[Channel]) -> LeadChoice:
    choice = LeadChoice(list(range(len(channels))))
    fastest_hz = max(channel.rate_hz or 0 for channel in channels)
    for index, channel in enumerate(channels):
        kinds = [kind for kind, names in NOT_ABDOMINAL.items() if re.search(names, channel.name, re.I)]
        if ABDOMINAL.search(channel.name):
            kinds = [kind for kind in kinds if kind in ("respiration", "a scalp lead")]
        if (channel.rate_hz or 0) < RATE_LIMITS_HZ[0] <= fastest_hz:
            kinds.append("too slow")
        if kinds:
            choice.drop(index, kinds[0])
    if not choice.channels:
        raise SourceError(
            f"none of its channels ({_listed(channels)}) is an abdominal lead. "
            "To use some anyway, name them with --leads."
        )
    if any(ABDOMINAL.search(channels[index].name) for index in choice.channels):
        for index in [index for index in choice.channels if not ABDOMINAL.search(channels[index].name)]:
            choice.drop(index, "not named abdominal")
    return choice


def _what_else(values: Floats, height: float, rate_hz: float) -> str | None:
    """What a varying channel is, if its values show that it is no ECG."""
    known = values[np.isfinite(values)]
    if len(np.unique(known)) <= 4:
        return "a trigger"
    moving = np.flatnonzero(np.diff(known))
    if len(moving) < 0.15 * (moving[-1] - moving[0]) or np.mean(known[moving[0] : moving[-1]] == 0) > 0.8:
        return "not an ECG"  # a slow sensor: each value is held for many rows, or has zeros around it
    is_slow = height < 0.02 * np.ptp(known)
    return "respiration" if is_slow and spikiness(values, rate_hz) < ECG_SPIKINESS else None


def by_content(choice: LeadChoice, channels: Sequence[Channel], start: Floats, rate_hz: float) -> None:
    """Narrow a choice by the first seconds of its channels."""
    if len(start) < rate_hz:
        for channel in choice.channels[MAX_LEADS:]:
            choice.drop(channel, f"beyond the first {MAX_LEADS}")
        return
    columns = {channel: column for column, channel in enumerate(choice.channels)}
    heights, live = qrs_heights(start, rate_hz), varies(start)
    if not ABDOMINAL.search(channels[choice.channels[0]].name):
        kinds = {c: _what_else(start[:, at], heights[at], rate_hz) for c, at in columns.items() if live[at]}
        # If every channel looks odd, the recording is coarse or starts badly, and that singles none out.
        for channel, kind in kinds.items():
            if kind and not all(kinds.values()):
                choice.drop(channel, kind)
        sized = sorted((heights[columns[c]], c) for c in choice.channels if heights[columns[c]] > 0)
        for rank in range(max(2, (len(sized) + 1) // 2), len(sized)):
            if sized[rank][0] > CHEST_RATIO * sized[rank - 1][0]:
                for _, channel in sized[rank:]:
                    choice.drop(channel, "as large as a chest lead")
                break
    if len(choice.channels) > MAX_LEADS:
        promise = np.where(live, fetal_promise(bridged(start), rate_hz), 0)
        for channel in sorted(choice.channels, key=lambda c: -promise[columns[c]])[MAX_LEADS:]:
            choice.drop(channel, f"not among the clearest {MAX_LEADS}")
