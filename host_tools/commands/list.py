"""`fetalpatch list`."""

from host_tools.commands._options import Database, Json


def command(
    db: Database,
    as_json: Json = False,
) -> None:
    """List the sessions in a database.

    Example: fetalpatch list --db ward.db
    """
    import json
    from dataclasses import asdict
    from datetime import datetime

    from edge.events import Heart
    from host_tools.store import Store
    from host_tools.wording import elapsed, printable

    rows = []
    with Store(db) as store:
        live = {patch.session for patch in store.patches() if patch.connected}
        for session in store.sessions():
            state = "ended" if session.ended else "recording" if session.id in live else "link lost"
            if session.break_s is not None:
                state = "cut off"
            beats = {f"{heart}_beats": store.beat_count(session.id, heart) for heart in Heart}
            rows.append({"name": session.name, "state": state, **beats, **asdict(session)})
    if as_json:
        print(json.dumps(rows, indent=2))
        return
    width = max([len("session"), *(len(row["name"]) for row in rows)])
    print(
        f"  N  {'session':{width}}  {'started':19}  {'length':>8}  {'fetal':>7}  maternal  state"
        if rows
        else "No sessions yet."
    )
    for row in rows:
        started = datetime.fromtimestamp(row["started_at"]).isoformat(" ", "seconds")
        remarks = [row["state"]]
        if row["break_s"] is not None:
            remarks.append(f"then a gap of {elapsed(row['break_s'])}")
        if row["missing_records"]:
            remarks.append(f"{row['missing_records']} records not received")
        counts = f"{elapsed(row['duration_s']):>8}  {row['fetal_beats']:7}  {row['maternal_beats']:8}"
        print(printable(f"{row['id']:3}  {row['name']:{width}}  {started}  {counts}  {', '.join(remarks)}"))
