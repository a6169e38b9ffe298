"""Whose a session is, decided when it first arrives. What cannot be known is left as a question."""

import math
from typing import NamedTuple

from host_tools.ward.wearing.dating import Run, Start, TimeSource
from host_tools.ward.wearing.records import IN_FLIGHT_S, NOBODY, Handover, Holding, Stay, Tenure, gaps_in


class Cut(NamedTuple):
    """Between which times of a session a hand-over falls."""

    earliest_s: float
    latest_s: float


BEFORE, AFTER = Cut(-math.inf, -math.inf), Cut(math.inf, math.inf)


def cut_by_order(handover: Handover | None, position: int) -> Cut | None:
    """None if only a clock can tell."""
    if handover is None or position < handover.place.position:
        return AFTER
    if not handover.by_clock:
        at_s = handover.place.time_s
        return Cut(at_s, at_s) if position == handover.place.position else BEFORE
    return BEFORE if handover.heard_in is not None and position > handover.heard_in else None


def cut_in(handover: Handover | None, run: Run, start: Start) -> Cut:
    if cut := cut_by_order(handover, run.position):
        return cut
    assert handover
    floor_s = handover.place.time_s if handover.place.position == run.position else -math.inf
    earliest_s = min(handover.time.readings_since(start.latest)) if start.latest else -math.inf
    latest_s = max(handover.time.readings_since(start.earliest)) if start.earliest else math.inf
    if start.is_hurried:
        is_earlier = start.source is TimeSource.BOARD and handover.time.at < start.at
        earliest_s, latest_s = BEFORE if is_earlier else (earliest_s, math.inf)
    return Cut(round(max(earliest_s, floor_s), 4), round(max(latest_s, earliest_s, floor_s), 4))


def needs_a_clock(run: Run, stays: list[Stay]) -> bool:
    return any(
        cut_by_order(handover, run.position) is None
        for stay in stays
        for handover in (stay.admission, stay.discharge)
    )


def is_foreign(stamp: int | None, stays: list[Stay]) -> bool:
    """Whether another host has admitted someone to the patch."""
    return stamp not in (None, NOBODY, *(stay.stamp for stay in stays))


def decide(run: Run, start: Start, stays: list[Stay], is_in_order: bool = True) -> list[Holding]:
    """`stays` are the patch's, in the order of their admission."""
    cuts = {stay.id: [cut_in(one, run, start) for one in (stay.admission, stay.discharge)] for stay in stays}
    is_trusted = is_in_order and not is_foreign(run.first_stamp, stays)
    for index, stay in enumerate(stays):
        if run.first_stamp and stay.stamp == run.first_stamp:
            stays, cuts[stay.id][0], is_trusted = stays[index:], BEFORE, True
            # A stamp that the order of events says had been replaced: one of the two is wrong.
            if cut_by_order(stay.discharge, run.position) == BEFORE and not run.was_live:
                cuts[stay.id][1], is_trusted = Cut(-math.inf, math.inf), False
            break

    holdings: list[Holding] = []

    def give(stay: Stay, start_s: float, end_s: float, tenure: Tenure) -> None:
        for gap in gaps_in(holdings, max(start_s, 0.0), end_s):
            holdings.append(Holding(run.id, run.position, *gap, stay.id, tenure))

    for stay in stays:
        begins, ends = cuts[stay.id]
        if not is_trusted and stay.admission.place.position != run.position:
            continue
        has_rival = any(cuts[other.id][0].earliest_s < run.length_s for other in stays if other.id > stay.id)
        if has_rival and start.is_hurried and start.source is TimeSource.NONE:
            continue
        # It began as hers, and nobody else was admitted: leads that come off will raise the question.
        runs_on = not start.is_exact and ends.earliest_s > 0 and not has_rival
        give(stay, begins.latest_s, ends.latest_s if runs_on else ends.earliest_s, Tenure.SETTLED)
    for stay in stays:
        begins, ends = cuts[stay.id]
        if not stay.is_erased:
            give(stay, begins.earliest_s, ends.latest_s, Tenure.UNDATED)
        if stay.discharge and not stay.discharge.by_clock:
            in_flight_s = round(ends.latest_s + IN_FLIGHT_S, 4)
            give(stay, max(begins.latest_s, ends.latest_s), in_flight_s, Tenure.IN_FLIGHT)
    return sorted(holdings)
