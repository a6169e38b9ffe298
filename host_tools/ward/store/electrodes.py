"""Notices that all leads came off and are back on, since the patch may then be on another woman."""

from collections.abc import Iterator

from edge.events import LeadState, Status
from edge.protocol.codec import decode_item, item_number
from host_tools.ward.store.rows import Query
from host_tools.ward.store.stays import TICK_S, Place, Stay, spans

LEAST_OFF_S = 3
MOST_OFF_S = 24 * 3600  # looked through; any longer is doubted without looking further
ROWS_PER_QUERY = 500


def statuses_before(
    query: Query, patch: int, place: Place, since: Place, most: int
) -> Iterator[tuple[Place, Status]]:
    """The newest first, across restarts."""
    sessions = "SELECT id, uid FROM sessions WHERE patch = ? AND uid BETWEEN ? AND ? ORDER BY uid DESC"
    for session, uid in query(sessions, patch, since.uid, place.uid):
        before_s = place.time_s if uid == place.uid else float("inf")
        while most and (
            rows := query(
                """SELECT time_s, item FROM items WHERE session = ? AND type = ?
                   AND time_s >= ? AND time_s < ? ORDER BY time_s DESC LIMIT ?""",
                *(session, item_number(Status), since.time_s if uid == since.uid else 0, before_s),
                min(most, ROWS_PER_QUERY),
            )
        ):
            most, before_s = most - len(rows), rows[-1][0]
            for time_s, packed in rows:
                if isinstance(status := decode_item(packed), Status):
                    yield Place(uid, time_s), status


def _is_worn(status: Status) -> bool:
    return any(lead.state is LeadState.OK for lead in status.leads)


def doubt_wearer(query: Query, patch: int, uid: int, status: Status) -> Stay | None:
    """If this status is the first with a lead on again, marks where they came off, and gives the stay."""
    if not _is_worn(status) or not query("SELECT 1 FROM stays WHERE patch = ? LIMIT 1", patch):
        return None
    now = Place(uid, status.time_s)
    if all(_is_worn(before) for _, before in statuses_before(query, patch, now, Place(0, 0), 1)):
        return None
    for start, end, stay in spans(query, patch):
        if not (start <= now < min(end, stay.doubt) and stay.participant is not None):
            continue
        for off_s, (place, before) in enumerate(statuses_before(query, patch, now, start, MOST_OFF_S + 1)):
            if _is_worn(before) or off_s == MOST_OFF_S:
                if off_s < LEAST_OFF_S:
                    return None
                sql = "UPDATE stays SET doubt_uid = ?, doubt_s = ? WHERE id = ?"
                query(sql, place.uid, round(place.time_s + 1 + TICK_S, 4), stay.id)
                return stay
    return None  # they are on for the first time since she was admitted
