"""How each patch stands, for a script and as a line of text."""

from dataclasses import dataclass

from edge.events import Alert, LeadState, OffScale, Status
from edge.protocol import Fault, Health
from host_tools.ctg.trace import SCALE_BPM
from host_tools.store import Patch, Store
from host_tools.store.rows import LinkState
from host_tools.wording import elapsed, printable

NOTEWORTHY_BACKLOG = 10  # records


@dataclass(frozen=True)
class Standing:
    patch: str
    link: str
    session: int | None
    state: LinkState
    status: Status | None = None  # only while live
    backlog: int = 0
    alerts: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()


def standing(store: Store, patch: Patch) -> Standing:
    who, session = (patch.name, patch.link, patch.session), patch.session
    status = None if session is None else store.latest(session, Status)
    state = patch.state(session is not None and store.session(session).ended, status is not None)
    if session is None or state in ("stopped", "link_lost"):
        return Standing(*who, state)
    health = store.latest(session, Health)
    return Standing(
        *who,
        state,
        status if patch.fresh else None,
        health.backlog if health else 0,
        tuple(alert.kind for alert in store.active(session, Alert)),
        tuple(fault.detail or fault.kind for fault in store.active(session, Fault)),
    )


def status_line(store: Store, patch: Patch) -> str:
    now = standing(store, patch)
    if now.status:
        parts = _readings(now.status)
    else:
        parts = [now.state if now.state in ("starting", "stopped") else _shouted(now.state)]
    if now.backlog > NOTEWORTHY_BACKLOG:
        parts.append(f"backlog {now.backlog}")
    parts += [*map(_shouted, now.alerts), *(f"FAULT: {fault}" for fault in now.faults)]
    return printable(f"{now.patch:14} {'  '.join(parts)}  [{now.link}]").replace("\n", " ")


def _readings(status: Status) -> list[str]:
    usable = sum(lead.state == LeadState.OK for lead in status.leads)
    parts = [
        elapsed(status.time_s),
        f"fetal {_rate(status.fetal_bpm, status.off_scale)}",
        *[f"twin {_rate(status.second_rhythm_bpm, status.twin_off_scale)}"] * (status.twin_state is not None),
        f"maternal {_rate(status.maternal_bpm)}",
        f"leads {usable}/{len(status.leads)}",
        status.state.replace("_", " "),
    ]
    if status.coincidence:
        parts.append("rates coincide")
    if status.twins_coincide:
        parts.append("twins coincide")
    if status.second_rhythm_bpm is not None and status.twin_state is None:  # a patch of release 0.1
        parts.append(f"second rhythm {_rate(status.second_rhythm_bpm)}")
    if status.interference_per_min is not None:
        parts.append(f"interference at {status.interference_per_min:.0f} a minute")
    return parts


def _rate(bpm: float | None, off_scale: OffScale | None = None) -> str:
    if off_scale:
        return f"<{SCALE_BPM[0]}" if off_scale is OffScale.BELOW else f">{SCALE_BPM[1]}"
    return "---" if bpm is None else f"{bpm:3.0f}"


def _shouted(name: str) -> str:
    return name.replace("_", " ").upper()
