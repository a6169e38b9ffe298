"""`<name>.summary.json`: what a script would want to know about a session."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from edge.events import SignalState
from host_tools.ctg import Ctg
from host_tools.ctg.hrv import BANDS_HZ
from host_tools.ctg.series import median_of_known
from host_tools.sessions.session import Rows, Session

FORMAT_VERSION = 1


def _heart(beats: Rows) -> dict[str, Any]:
    interval_s = median_of_known(beats["interval_s"][~beats["doubtful"]])
    return {
        "beats": len(beats),
        **{flag: int(beats[flag].sum()) for flag in ("inferred", "doubtful", "coincident")},
        "median_bpm": 60 / interval_s if interval_s else None,
        "median_amplitude_uv": median_of_known(beats["amplitude_uv"]),
    }


def _seconds_in_state(session: Session) -> dict[str, float]:
    changes = [(0.0, SignalState.STARTING), *((change.time_s, change.state) for change in session.states)]
    ends_s = [time_s for time_s, _ in changes[1:]] + [session.duration_s]
    seconds = dict.fromkeys(map(str, SignalState), 0.0)
    for (start_s, state), end_s in zip(changes, ends_s, strict=True):
        seconds[state] += end_s - start_s
    return seconds


def _leads(session: Session) -> list[dict[str, Any]]:
    leads: list[dict[str, Any]] = [
        {"name": name, "usable_share": None, "quality": None, "noise_uv": None} for name in session.lead_names
    ]
    for lead, tally in zip(leads, session.leads, strict=False):
        lead["usable_share"] = tally.usable_seconds / tally.seconds
        if tally.usable_seconds:
            lead["quality"] = tally.quality / tally.usable_seconds
            lead["noise_uv"] = tally.noise_uv / tally.usable_seconds
    return leads


def _waveform(measures: Rows) -> dict[str, Any]:
    return {
        "averages": len(measures),
        **{name: median_of_known(measures[name]) for name in ("t_qrs", "pr_ms", "qrs_ms", "qt_ms")},
        "st_classes": dict(Counter(name or "no_value" for name in measures["st_class"].tolist())),
    }


def _ctg(ctg: Ctg) -> dict[str, Any]:
    return {
        "signal_share": ctg.signal_share,
        "baseline_bpm": ctg.baseline_bpm,
        "variability_bpm": ctg.variability_bpm,
        **asdict(ctg.variation),
        "hrv": {**asdict(ctg.hrv), "bands_hz": BANDS_HZ},
        "figo_2015": {"grade": ctg.grade, "findings": [asdict(finding) for finding in ctg.findings]},
        "accelerations": [asdict(rise) for rise in ctg.accelerations],
        "decelerations": [asdict(dip) for dip in ctg.decelerations],
        "contractions": [asdict(contraction) for contraction in ctg.contractions],
    }


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return round(float(value), 4) if isinstance(value, float) else value


def summarise(session: Session, ctg: Ctg) -> dict[str, Any]:
    """Plain JSON types throughout, with None for what could not be measured."""
    summary = {
        "format_version": FORMAT_VERSION,
        "name": session.name,
        "source": session.source,
        "started_at": session.started_at.isoformat() if session.started_at else None,
        "duration_s": session.duration_s,
        "warnings": session.warnings,
        "leads": _leads(session),
        "fetal": _heart(session.fetal),
        "maternal": _heart(session.maternal),
        "seconds_in_state": _seconds_in_state(session),
        "coincidence_s": session.coincidence_s,
        "second_rhythm_s": session.second_rhythm_s,
        "states": [asdict(change) for change in session.states],
        "alerts": [asdict(alert) for alert in session.alerts],
        "gaps": [asdict(gap) for gap in session.gaps],
        "notes": [asdict(note) for note in session.notes],
        "waveform": _waveform(session.measures),
        "ctg": _ctg(ctg),
    }
    return dict(_rounded(summary))
