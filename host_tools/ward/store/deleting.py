"""Deleting what is stored of a participant, so that no trace of it is left in the file."""

import math
from dataclasses import replace

from host_tools.ward.alarms.episode import HOST_TIMED
from host_tools.ward.alarms.rules import BY_HANDOVER
from host_tools.ward.store import holdings
from host_tools.ward.store.alarm_book import AlarmBook
from host_tools.ward.store.rows import Query
from host_tools.ward.store.stays import revise
from host_tools.ward.wearing.records import Holding, Place, Stay


def overwrite_what_is_deleted(query: Query) -> None:
    query("PRAGMA secure_delete = ON")


def delete_writings(query: Query, stay: Stay) -> None:
    for table in ("log", "notes"):
        query(f"DELETE FROM {table} WHERE stay = ?", stay.id)


def delete_participant(query: Query, stays: list[Stay]) -> None:
    """Her stays and holdings remain without her, so that what a patch still holds of them is refused."""
    for stay in stays:
        book = AlarmBook(query, stay.patch)
        for holding in holdings.holdings_of(query, stay):
            delete_signal(query, stay.patch, holding)
        for episode in book.of_stay(stay.id):
            if episode.kind not in HOST_TIMED and episode.start < holdings.first_place(query, stay):
                book.save([replace(episode, stay=None, dismissed=True)])  # it began in another's signal
            else:
                book.delete(episode)
        query(
            """UPDATE stays SET participant = NULL, gestation_days = NULL, twins_expected = 0, twin_seen = 0
               WHERE id = ?""",
            stay.id,
        )
        revise(query, stay.patch)
    query("DELETE FROM participants WHERE id = ?", stays[0].participant)


def delete_signal(query: Query, patch: int, holding: Holding) -> None:
    session, _, start_s, end_s, *_ = holding
    within = "WHERE session = ? AND time_s >= ? AND time_s < ?"
    for rows in (
        f"beats {within}",
        f"items {within}",
        *(f"{t} {within} AND stay IS NULL" for t in ("notes", "log")),
    ):
        query(f"DELETE FROM {rows}", session, start_s, end_s)
    # The newest status that is left may be an earlier woman's, and must not pass for current.
    query("UPDATE sessions SET advanced_at = NULL WHERE id = ? AND duration_s < ?", session, end_s)
    book = AlarmBook(query, patch)
    after = holding.end if end_s < math.inf else Place(holding.position + 1, 0.0)
    for episode in book.overlapping(holding.start, holding.end):
        if episode.kind in HOST_TIMED and episode.stay is not None:
            continue
        if episode.start < holding.start:
            if holding.start < episode.end <= after:
                book.save([replace(episode, end=holding.start, cut_by=BY_HANDOVER)])
        elif episode.end > after:
            book.save([replace(episode, start=max(episode.start, after))])
        elif episode.start < after:
            book.delete(episode)


def rewrite(query: Query, tries: int) -> bool:
    """Deleted rows would linger in the file and its write-ahead log. False if a reader holds on to that."""
    query("VACUUM")
    return not all(query("PRAGMA wal_checkpoint(TRUNCATE)")[0][0] for _ in range(tries))
