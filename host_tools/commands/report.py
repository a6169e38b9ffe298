"""`fetalpatch report`."""

import json

from host_tools.commands._options import Anonymous, Database, Json, Out, Paper, Sessions, TwinOffset


def command(
    db: Database,
    out: Out,
    session: Sessions = None,
    paper: Paper = None,
    twin_offset: TwinOffset = False,
    anonymous: Anonymous = False,
    as_json: Json = False,
) -> None:
    """Write an HTML and a PDF report of each session in a database.

    Example: fetalpatch report --db ward.db --out reports
    """
    from host_tools.ctg import measure
    from host_tools.files import staged
    from host_tools.reports import write_report
    from host_tools.sessions.stored import chosen_sessions, load_session
    from host_tools.sessions.summary import summarise
    from host_tools.store import Store

    summaries = []
    with Store(db) as store:
        for about in chosen_sessions(store, session):
            loaded = load_session(store, about.id, anonymous)
            ctg = measure(loaded)
            with staged(out) as stage:
                files = [
                    str(out / path.name)
                    for path in write_report(
                        loaded, stage, ctg=ctg, cm_per_min=paper, twin_offset=twin_offset
                    )
                ]
            if as_json:
                summaries.append({**summarise(loaded, ctg), "files": files})
            else:
                print(*files, sep="\n", flush=True)
    if as_json:
        print(json.dumps(summaries, indent=1))
