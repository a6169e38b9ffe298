"""Units of voltage and time as files spell them."""

import re

_MICROVOLTS_PER = {
    r"v|volts?": 1e6,
    r"mv|millivolts?": 1e3,
    # The micro sign often arrives mangled by a code page.
    r"(u|[^\x00-\x7f]{1,2}|\?)v|microv(olts?)?": 1.0,
    r"nv|nanovolts?": 1e-3,
}
_SECONDS_PER = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|millis(ec(ond)?s?)?": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micros(ec(ond)?s?)?": 1e-6,
    r"ns|nanosec(ond)?s?": 1e-9,
    r"mins?|minutes?": 60.0,
}


def seconds_per(unit: str) -> float | None:
    """None if `unit` is not a time."""
    return next((size for name, size in _SECONDS_PER.items() if re.fullmatch(name, unit.strip(), re.I)), None)


def microvolts_per(unit: str) -> float | None:
    """None if `unit` is not a voltage."""
    known = (size for name, size in _MICROVOLTS_PER.items() if re.fullmatch(name, unit.strip(), re.I))
    return next(known, None)
