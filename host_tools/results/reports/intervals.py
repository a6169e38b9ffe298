"""The figure of a fetus's rhythm: a tachogram, and a Poincare plot of each interval against the next."""

import numpy as np

from host_tools.results.ctg.rhythm import Rhythm, RhythmKind, sure_intervals_s
from host_tools.results.ctg.series import Floats
from host_tools.results.model import Rows
from host_tools.results.reports import drawing as ink
from host_tools.results.reports.drawing import Box, Drawing, Text
from host_tools.results.reports.figures import WIDTH
from host_tools.wording import elapsed

TACHOGRAM_S = 60
FEWEST_INTERVALS = 10
DOT_MM = 0.5
SIDE_MM = 52.0
TACHOGRAM, POINCARE = Box(10, 7, 180, SIDE_MM, ""), Box(208, 7, SIDE_MM, SIDE_MM, "")


def _dots(page: Drawing, x: Floats, y: Floats, colour: str, size: float = DOT_MM) -> None:
    """Dots that fall on one another are drawn once, so a day takes no more than a few minutes do."""
    points = np.column_stack([x, y])
    points = np.unique(np.rint(points[np.isfinite(points).all(axis=1)] * 2 / DOT_MM), axis=0) * DOT_MM / 2
    if len(points):
        page.rules([(at - size / 2, level, at + size / 2, level) for at, level in points], colour, size)


def _busiest_start_s(time_s: Floats, rhythm: Rhythm) -> float:
    """Shortly before the finding that has the most others after it."""
    starts_s = np.array([finding.start_s for finding in rhythm.findings])
    if not len(starts_s):
        return float(np.floor(time_s[0]))
    followers = np.searchsorted(starts_s, starts_s + 0.8 * TACHOGRAM_S) - np.arange(len(starts_s))
    return max(0.0, float(np.floor(starts_s[followers.argmax()] - 0.2 * TACHOGRAM_S)))


def intervals(beats: Rows, rhythm: Rhythm, title: str, colour: str) -> Drawing | None:
    time_s, ms = beats["time_s"], 1000 * sure_intervals_s(beats)
    if np.isfinite(ms).sum() < FEWEST_INTERVALS:
        return None
    step_ms = 100 if np.nanmax(ms) - np.nanmin(ms) < 600 else 200 if np.nanmax(ms) < 1500 else 400
    low, high = (
        step_ms * np.floor(np.nanmin(ms) / step_ms - 0.1),
        step_ms * np.ceil(np.nanmax(ms) / step_ms + 0.1),
    )
    ticks_ms = np.arange(low, high + 1, step_ms)
    along, ticks = (SIDE_MM * (values - low) / (high - low) for values in (ms, ticks_ms))
    page, bottom = Drawing(WIDTH, 66, title), TACHOGRAM.y + SIDE_MM
    start_s, shares = _busiest_start_s(time_s[np.isfinite(ms)], rhythm), np.linspace(0, 1, 7)

    page.grid(TACHOGRAM, TACHOGRAM.x + TACHOGRAM.width * shares, bottom - ticks, ink.RULE, 0.15)
    page.grid(POINCARE, POINCARE.x + ticks, bottom - ticks, ink.RULE, 0.15)
    page.rules([(POINCARE.x, bottom, POINCARE.x + SIDE_MM, POINCARE.y)], ink.RULE, 0.15)
    for tick, value in zip(ticks, ticks_ms, strict=True):
        page.add(
            *(
                Text(a.x - 1.2, bottom - tick + 0.85, f"{value:.0f}", anchor="end")
                for a in (TACHOGRAM, POINCARE)
            )
        )
        page.add(Text(POINCARE.x + tick, bottom + 4, f"{value:.0f}", anchor="middle"))
    for share in shares:
        label = elapsed(start_s + share * TACHOGRAM_S)
        page.add(Text(TACHOGRAM.x + TACHOGRAM.width * share, bottom + 4, label, anchor="middle"))
    page.add(
        Text(
            TACHOGRAM.x,
            3.5,
            "Each interval of one minute, in ms; amber if premature or a pause",
            2.6,
            colour,
            bold=True,
        ),
        Text(POINCARE.x, 3.5, "Every interval against the one before", 2.6, colour, bold=True),
    )

    single = (RhythmKind.PREMATURE, RhythmKind.PAUSE)
    marked = np.isin(time_s, [finding.end_s for finding in rhythm.findings if finding.kind in single])
    shown = (time_s >= start_s) & (time_s <= start_s + TACHOGRAM_S)
    x, before = TACHOGRAM.x + TACHOGRAM.width * (time_s - start_s) / TACHOGRAM_S, np.roll(along, 1)
    for chosen, shade in ((~marked, colour), (marked, ink.CAUTION)):
        _dots(page, x[chosen & shown], bottom - along[chosen & shown], shade, 1.6 * DOT_MM)
        _dots(page, POINCARE.x + before[chosen], bottom - along[chosen], shade)
    return page
