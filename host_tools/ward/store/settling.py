"""Dates a patch's sessions, and writes down whose they are. A span that is settled is not looked at again."""

import math
from typing import NamedTuple

from host_tools.ward.store import holdings, sessions
from host_tools.ward.store.rows import Query
from host_tools.ward.store.stays import current_stay, revise, stays_on
from host_tools.ward.wearing.dating import Run, Start, starts_of
from host_tools.ward.wearing.deciding import cut_in, decide, needs_a_clock
from host_tools.ward.wearing.records import ERA_BITS, Holding, Place, Stay, Tenure


class Span(NamedTuple):
    start: Place
    end: Place


def _admissions(query: Query, patch: int) -> list[Stay]:
    return [stay for stay in stays_on(query, patch) if not stay.is_assigned]


def settle(query: Query, patch: int) -> list[Span]:
    """Decide new sessions, and what lacked a date. Gives the spans that this decided."""
    runs, stays, decided = sessions.read_runs(query, patch), _admissions(query, patch), []
    starts = starts_of(runs)
    if [run for run in runs if not run.synced and sessions.store_start(query, run.id, starts[run.id])]:
        revise(query, patch)
    undated = [one for one in holdings.holdings_on(query, patch) if one.tenure is Tenure.UNDATED]
    for run in runs:
        start = starts[run.id]
        if not run.is_decided and (start.latest or not needs_a_clock(run, stays)):
            kept = holdings.holdings_in(query, run.id)  # assigned while it waited
            holdings.release(query, run.id, 0.0)
            holdings.hold(query, [*_decided(query, runs, run, start, stays, 0.0, math.inf), *kept])
            query("UPDATE sessions SET decided = 1 WHERE id = ?", run.id)
            decided.append(Span(Place(run.position, 0.0), Place(run.position, math.inf)))
        for known in (one for one in undated if one.session == run.id):
            found = _decided(query, runs, run, start, stays, known.start_s, known.end_s)
            if found != [known]:
                holdings.release(query, run.id, known.start_s, known.end_s)
                holdings.hold(query, found)
                decided += [Span(one.start, one.end) for one in found if one.tenure is not Tenure.UNDATED]
    return decided


def hand_over(query: Query, patch: int) -> None:
    """After an admission or a discharge: decide what the patch's last session has yet to bring."""
    runs, newest = sessions.read_runs(query, patch), sessions.newest_place(query, patch)
    for run in runs:
        if run.position == newest.position and run.is_decided:
            stays, start = _admissions(query, patch), starts_of(runs)[run.id]
            found = _decided(query, runs, run, start, stays, newest.time_s, math.inf)
            holdings.release(query, run.id, newest.time_s)
            holdings.hold(query, found)


def since_admission(query: Query, stay: Stay, since: Place, tenure: Tenure) -> list[Holding]:
    """All that her patch has recorded from that place on, as far as it surely follows her admission."""
    runs = sessions.read_runs(query, stay.patch)
    starts, found = starts_of(runs), []
    for run in (run for run in runs if run.is_decided and run.position >= since.position):
        start_s = max(since, Place(run.position, 0.0)).time_s
        start_s = max(start_s, cut_in(stay.admission, run, starts[run.id]).latest_s)
        found.append(Holding(run.id, run.position, start_s, math.inf, stay.id, tenure))
    return found


def claim_present(query: Query, patch: int, session: int, present_s: float) -> None:
    """Whatever the clocks left open, what a patch records after this contact is the admitted woman's."""
    stay = current_stay(query, patch)
    for known in holdings.holdings_in(query, session):
        if known.tenure is Tenure.UNDATED and known.end_s > present_s:
            rest = known._replace(start_s=max(known.start_s, present_s), tenure=Tenure.SETTLED)
            holdings.release(query, session, rest.start_s, rest.end_s)
            if stay:
                holdings.hold(query, [_still_doubted(query, stay, rest._replace(stay=stay.id))])


def _decided(
    query: Query, runs: list[Run], run: Run, start: Start, stays: list[Stay], from_s: float, to_s: float
) -> list[Holding]:
    era = run.position >> ERA_BITS
    follows_one = any(one.was_live and era << ERA_BITS <= one.position <= run.position for one in runs)
    by_id = {stay.id: stay for stay in stays}
    clipped = (
        one._replace(start_s=max(one.start_s, from_s), end_s=min(one.end_s, to_s))
        for one in decide(run, start, stays, is_in_order=not era or follows_one)
    )
    return [_still_doubted(query, by_id[one.stay], one) for one in clipped if one.start_s < one.end_s]


def _still_doubted(query: Query, stay: Stay, holding: Holding) -> Holding:
    if holding.tenure is not Tenure.SETTLED or stay.question is not Tenure.LEADS_OFF:
        return holding
    since: Place = holdings.holdings_of(query, stay, Tenure.LEADS_OFF)[0].start
    return holding._replace(tenure=Tenure.LEADS_OFF) if since <= holding.start else holding
