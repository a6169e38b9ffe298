"""Removing a participant for good, and saying what may be left of her."""

import math
import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from host_tools.errors import Failure
from host_tools.ward.store import Store, deleting, holdings
from host_tools.ward.store.alarm_book import AlarmBook
from host_tools.ward.store.rows import Query
from host_tools.ward.study.assigning import end_where_doubted
from host_tools.ward.study.identities import stays_of
from host_tools.ward.study.participants import end_stay
from host_tools.ward.visits.catalogue import Catalogue
from host_tools.ward.visits.visit import nobodys
from host_tools.ward.wearing.records import QUESTIONS, Holding, Stay, Tenure
from host_tools.wording import elapsed

CHECKPOINT_TRIES = 3  # each waits for the other programs' queries to end
MOST_NAMED = 10


class Erased(NamedTuple):
    stays: list[Stay]
    left: list[str]  # sentences on what may be left of her


def erase(store: Store, study_id: str) -> Erased:
    """Signal that may be another woman's is not deleted: it becomes unassigned, and is named."""
    deleting.overwrite_what_is_deleted(store.query)
    with store.transaction() as query:
        hers = stays_of(store, study_id)
        held = {stay.id: holdings.holdings_of(query, stay) for stay in hers}
        for stay in hers:
            if not stay.discharge:
                end_stay(query, store.patch(stay.patch))
        for stay in stays_of(store, study_id):
            _give_up_doubts(query, stay)
        deleting.delete_participant(query, hers)
        for patch in {stay.patch for stay in hers}:
            AlarmBook(query, patch).follow_questions()
        left = list(_left(store, hers, held))
    scrub(store)
    return Erased(hers, left)


def _give_up_doubts(query: Query, stay: Stay) -> None:
    deleting.delete_writings(query, stay)  # whatever was written under her ID goes with her
    if stay.question is Tenure.LEADS_OFF:
        end_where_doubted(query, stay)
    for holding in holdings.holdings_of(query, stay, *QUESTIONS):
        holdings.release(query, holding.session, holding.start_s, holding.end_s)


def _left(store: Store, hers: list[Stay], held: dict[int, list[Holding]]) -> Iterator[str]:
    catalogue, beside = Catalogue(store), dict[str, float]()
    for stay in hers:
        signal = [
            (session, wearer)
            for session, wearer in catalogue.of_patch(stay.patch)
            if wearer.start_s < session.duration_s or wearer.stay == stay.id
        ]
        for index, (session, wearer) in enumerate(signal):
            neighbours = [one.stay for _, one in signal[max(index - 1, 0) : index + 2]]
            was_asked = any(
                one.session == session.id and one.start_s < wearer.end_s and wearer.start_s < one.end_s
                for one in held[stay.id]
            )
            if (
                wearer.stay is None
                and wearer.start_s < session.duration_s
                and (was_asked or stay.id in neighbours)
            ):
                visit = nobodys(session, wearer)
                beside[visit.name] = visit.duration_s
    if beside:
        named = [f"{name} ({elapsed(math.ceil(length_s))})" for name, length_s in beside.items()]
        more = f" and {len(named) - MOST_NAMED} more" * (len(named) > MOST_NAMED)
        yield (
            "Unassigned signal beside hers is kept, and may be hers too: "
            f"{', '.join(named[:MOST_NAMED])}{more}. "
            "To remove any of it, assign it to a new ID and erase that."
        )
    for patch in map(store.patch, sorted({stay.patch for stay in hers})):
        if not patch.fresh or any(session.missing_records for session in store.sessions(patch.id)):
            yield (
                f"{patch.name!r} may still hold records of hers. They are refused when they arrive, "
                "but any that no clock can place are kept as unassigned."
            )
    if any(not stay.discharge for stay in hers):
        yield "She was still admitted. Take the patch off: what it records from now on is kept, unassigned."
    yield "Reports, exports and backups are yours to delete."
    yield "To delete her raw signal, restart her patch and run `fetalpatch fetch --free` on each raw folder."


def scrub(store: Store) -> None:
    remedy = "Her rows are deleted, but traces may remain in the file. Run `fetalpatch erase --scrub`"
    try:
        if not deleting.rewrite(store.query, CHECKPOINT_TRIES):
            raise Failure(f"Another program is reading the database. {remedy} once it has finished.")
    except sqlite3.Error as error:
        raise Failure(f"The database could not be rewritten ({error}). {remedy} when it can be.") from error
