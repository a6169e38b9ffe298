"""Removing a participant for good."""

import sqlite3

from host_tools.errors import Failure
from host_tools.ward.store import Store
from host_tools.ward.store.rows import Query
from host_tools.ward.store.stays import Stay, Wearer
from host_tools.ward.study.participants import IN_FLIGHT_S, end_stay, patch_by_id, stays_of

CHECKPOINT_TRIES = 3  # each waits for the other programs' queries to end


def erase(store: Store, study_id: str) -> list[Stay]:
    """Her stays remain without her, so that what a patch still holds of them is refused."""
    store.query("PRAGMA secure_delete = ON")
    with store.transaction() as query:
        stays = stays_of(store, study_id)
        for stay in stays:
            if stay.discharged_at is None:
                end_stay(query, patch_by_id(store, stay.patch))
            query(
                """UPDATE stays SET participant = NULL, gestation_days = NULL, twins_expected = 0,
                       twin_seen = 0, doubt_uid = NULL, doubt_s = NULL, end_s = end_s + ? WHERE id = ?""",
                *(IN_FLIGHT_S, stay.id),
            )
            for table in ("log", "notes"):
                query(f"DELETE FROM {table} WHERE stay = ?", stay.id)
        query("DELETE FROM participants WHERE id = ?", stays[0].participant)
        for patch in {stay.patch for stay in stays}:
            for session in store.sessions(patch):
                for wearer in store.wearers(session.id):
                    if wearer.erased:
                        _delete(query, session.id, wearer)
    scrub(store)
    return stays


def _delete(query: Query, session: int, wearer: Wearer) -> None:
    within = "WHERE session = ? AND time_s >= ? AND time_s < ?"
    for rows in (
        f"beats {within}",
        f"items {within}",
        *(f"{t} {within} AND stay IS NULL" for t in ("notes", "log")),
    ):
        query(f"DELETE FROM {rows}", session, wearer.start_s, wearer.end_s)
    # The newest status that is left may be an earlier woman's, and must not pass for current.
    query("UPDATE sessions SET advanced_at = NULL WHERE id = ? AND duration_s < ?", session, wearer.end_s)


def scrub(store: Store) -> None:
    """Rewrite the file and empty its write-ahead log, where deleted rows would otherwise linger."""
    remedy = "Her rows are deleted, but traces may remain in the file. Run `fetalpatch erase --scrub`"
    try:
        store.query("VACUUM")
        if all(store.query("PRAGMA wal_checkpoint(TRUNCATE)")[0][0] for _ in range(CHECKPOINT_TRIES)):
            raise Failure(f"Another program is reading the database. {remedy} once it has finished.")
    except sqlite3.Error as error:
        raise Failure(f"The database could not be rewritten ({error}). {remedy} when it can be.") from error
