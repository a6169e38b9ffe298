"""The sample rate as files state it: under many names, as a rate or as an interval, in any spelling."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

from hal.recordings.recording import COMMON_RATES_HZ, RATE_LIMITS_HZ
from hal.recordings.units import seconds_per


class Certainty(IntEnum):
    UNLABELLED = 0  # "250 Hz"
    VAGUE = 1  # "frequency", "dt"
    QUALIFIED = 2  # "fs_ecg", which may be another signal's
    PLAIN = 3  # "fs", "sample rate"


class StatedRate(NamedTuple):
    hz: float
    certainty: Certainty
    source: str


_RATE_PHRASE = re.compile(
    r"(samp(l|le|les|ling)?|acq(uisition)?|scan|abtast)(rates?|freq(uency|uencies|uenz)?)"
    r"|samplespersec(ond)?|fr[eé]quenced[eé]chantillonnage|frecuenciademuestreo"
)
_RATE_WORD = re.compile(r"fs|sr|sfreq|srate|sps|fsamp(le|ling)?")
_VAGUE_RATE = re.compile(r"(data|frame|tick|record(ing)?)?(rate|freq(uency)?)|sampling|sampledat|sf|f|")
_INTERVAL_PHRASE = re.compile(r"samp(le|ling)?(interval|period|time|step|spacing)|abtastintervall")
_VAGUE_INTERVAL = re.compile(r"dt|ts|isi|delta[tx]?|(time|x)?(step|interval|period|inc(rement)?)")
_OTHER_FREQUENCY = re.compile(
    r"filt|pass|notch|band|cut|mains|line|stim|clock|\b[lh]pf?\b|\bbw\b|-\s*$", re.I
)
_NUMBER = re.compile(
    r"(?<![\w.])(?:\d{1,2}[ '\u2019\xa0\u202f]\d{3}(?!\d)|\.?\d(?:[\d.,]*\d)?)(?:e[-+]?\d+)?", re.I
)
_UNIT = re.compile(r"\.?[\s\"',;(\[]*([^\W\d_]+)(?: ?(?:/|per) ?([^\W\d_]+))?")


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _is_usable(hz: float) -> bool:
    return RATE_LIMITS_HZ[0] <= hz <= RATE_LIMITS_HZ[1]


def _from_interval(interval: float, unit_s: float | None) -> float:
    """An interval is often rounded, as 0.00390625 s is to 0.0039."""
    if not interval > 0:
        return math.nan
    rates_hz = [1 / (interval * size) for size in ([unit_s] if unit_s else [1, 1e-3, 1e-6])]
    hz = next(filter(_is_usable, rates_hz), rates_hz[0])
    digits = len(f"{interval:.6e}".split("e")[0].replace(".", "").rstrip("0"))
    common = min(COMMON_RATES_HZ, key=lambda rate: abs(rate - hz))
    rounds_to_it = float(f"{interval * hz / common:.{digits}g}") == float(f"{interval:.7g}")
    return float(common) if rounds_to_it and abs(common / hz - 1) < 0.005 else round(hz, 4)


def rate_named(name: str, value: float, unit: str = "") -> StatedRate | None:
    """The rate that a variable or a field gives, if its name says that it gives one."""
    every = words(name)
    kept = [word for word in every if word not in ("hz", "khz", "in")]
    phrase, units = "".join(kept), [unit.lower(), *every]
    hz = value * (1000 if "khz" in units else 1)
    if _RATE_PHRASE.fullmatch(phrase) or _RATE_WORD.fullmatch(phrase):
        return StatedRate(hz, Certainty.PLAIN, name) if hz > 0 else None
    if _RATE_PHRASE.search(phrase) or any(map(_RATE_WORD.fullmatch, kept)):
        return StatedRate(hz, Certainty.QUALIFIED, name) if _is_usable(hz) else None
    if every and _VAGUE_RATE.fullmatch(phrase):
        return StatedRate(hz, Certainty.VAGUE, name) if _is_usable(hz) else None
    phrase = "".join(word for word in kept if not seconds_per(word))
    hz = _from_interval(value, next(filter(None, map(seconds_per, units)), None))
    if _is_usable(hz) and (_INTERVAL_PHRASE.search(phrase) or _VAGUE_INTERVAL.fullmatch(phrase)):
        return StatedRate(hz, Certainty.VAGUE, name)
    return None


def _readings(number: str, in_a_row: bool) -> Iterator[float]:
    """What 1,000 or 250,5 or 250,250 may mean, the likeliest first."""
    parts = number.split(",")
    spellings = [number.replace(",", "."), re.sub(r"[, '\u2019\xa0\u202f](?=\d{3}(?!\d))", "", number)]
    spellings += [re.sub(r"\.(?=\d{3}(?!\d))", "", number).replace(",", "."), parts[0]]
    for spelling in parts[:1] * (in_a_row or len(set(parts)) == 1) + spellings:
        with suppress(ValueError):
            yield float(spelling)


def _statement(label: str, value: float, unit: str, per: str) -> StatedRate | None:
    if per.startswith("sample") and seconds_per(unit):
        return StatedRate(_from_interval(value, seconds_per(unit)), Certainty.VAGUE, label)
    if unit == "sps" or (unit in ("samples", "sa", "s") and seconds_per(per) == 1):
        return StatedRate(value, Certainty.QUALIFIED, label)
    if stated := rate_named(label, value, unit):
        return stated
    hz = value * {"hz": 1, "khz": 1000}.get(unit, 0)
    is_rate = hz in COMMON_RATES_HZ and not _OTHER_FREQUENCY.search(label)
    return StatedRate(hz, Certainty.UNLABELLED, label) if is_rate else None


def rate_in_text(lines: Iterable[str]) -> StatedRate | None:
    """The most certain statement in the lines above a table. Of equals, the first."""
    found = []
    for line in lines:
        line, start = re.sub(r"\b(fs)(?=\d)", r"\1 ", line, flags=re.I), 0
        for number in _NUMBER.finditer(line):
            before, start = line[start : number.start()], number.end()
            label = next((part for part in re.split(r"[,;\t|]", before)[::-1] if words(part)), before)
            after = _UNIT.match(line, start)
            unit, per = (text.lower() for text in after.groups("")) if after else ("", "")
            values = _readings(number[0], in_a_row=before.endswith(","))
            meanings = list(filter(None, (_statement(label, value, unit, per) for value in values)))
            if meanings:
                meaning = next((each for each in meanings if _is_usable(each.hz)), meanings[0])
                found.append(meaning._replace(source=f"the line {' '.join(line.split())[:60]!r}"))
    return max(found, key=lambda stated: (_is_usable(stated.hz), stated.certainty), default=None)
