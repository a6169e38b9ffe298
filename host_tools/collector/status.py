"""A line of text for each patch."""

from edge.events import Alert, LeadState, Status
from edge.protocol import Fault, Health
from host_tools.store import Patch, Store
from host_tools.wording import elapsed, printable


def status_line(store: Store, patch: Patch) -> str:
    return printable(f"{patch.name:14} {_state(store, patch)}  [{patch.link}]").replace("\n", " ")


def _state(store: Store, patch: Patch) -> str:
    if patch.session is not None and store.session(patch.session).ended:
        return "stopped"
    if not patch.connected:
        return "LINK LOST"
    if patch.session is None:
        return "starting"
    status, health = store.latest(patch.session, Status), store.latest(patch.session, Health)
    if status is None:
        parts = ["starting"]
    elif not patch.fresh:
        parts = ["NO CURRENT DATA"]
    else:
        usable = sum(lead.state == LeadState.OK for lead in status.leads)
        parts = [
            elapsed(status.time_s),
            f"fetal {_rate(status.fetal_bpm)}",
            f"maternal {_rate(status.maternal_bpm)}",
            f"leads {usable}/{len(status.leads)}",
            status.state.replace("_", " "),
        ]
    if health and health.backlog > 10:
        parts.append(f"backlog {health.backlog}")
    parts += [alert.kind.replace("_", " ").upper() for alert in store.active(patch.session, Alert)]
    parts += [f"FAULT: {fault.detail}" for fault in store.active(patch.session, Fault)]
    return "  ".join(parts)


def _rate(bpm: float | None) -> str:
    return "---" if bpm is None else f"{bpm:3.0f}"
