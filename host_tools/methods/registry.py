"""Every canceller, detector and method by name. Adding one is a file and a line here."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pkgutil import resolve_name
from typing import Any

from host_tools.errors import InputError
from host_tools.methods.own import Function, Own, installed, name_of


@dataclass(frozen=True)
class Part:
    """A function of this package, as "module:function". It is imported only when it is needed."""

    target: str
    options: dict[str, Any] = field(default_factory=dict)
    takes_gaps: bool = False  # a canceller that wants flat leads too, and missing samples as NaN

    def load(self) -> Callable[..., Any]:
        return partial(resolve_name(f"host_tools.methods.{self.target}"), **self.options)


@dataclass(frozen=True)
class Method:
    canceller: str | Own
    detector: str | Own
    summary: str
    enhancer: Part | None = None
    default: bool = True  # `compare` runs it unless told otherwise


FITTINGS = ("FF", "UF", "SWTF", "SWTF2", "RSF", "RSFTOL")

CANCELLERS = {
    "patch": Part("patch:cancel", takes_gaps=True),
    "none": Part("vullings.chain:filter_only"),
    "wames-paper": Part("vullings.wames:cancel"),
    "wames-guarded": Part("vullings.wames:cancel", {"guarded": True}),
    "spatial": Part("vullings.spatial:cancel"),
    "esaic": Part("vullings.esaic:cancel"),
    "esc": Part("vullings.esc:cancel"),
    "lp": Part("vullings.linear_prediction:cancel"),
    "pftab": Part("kotas.pftab:cancel"),
    "nssp": Part("kotas.nssp:cancel"),
    "elimination": Part("karvounis.elimination:cancel"),
    "stack-pca": Part("xuwilson.pca:cancel"),
    "stack-op": Part("xuwilson.projection:cancel"),
    **{f"ekf-{name.lower()}": Part("andreotti.ekf:cancel", {"fitting": name}) for name in FITTINGS},
}

DETECTORS = {
    "patch": Part("patch:detect"),
    "threshold": Part("vullings.chain:detect"),
    "threshold-lead": Part("vullings.chain:detect_on_steadiest"),
    "jade": Part("vullings.ica:detect"),
    "matched": Part("kotas.matched_filter:detect"),
    "phase-space": Part("karvounis.detection:detect"),
    "rules": Part("xuwilson.rules:detect"),
    "clustering": Part("xuwilson.clustering:detect"),
    "vote": Part("xuwilson.vote:detect"),
}

METHODS = {
    "patch": Method("patch", "patch", "The patch's own path, at best effort"),
    "wames-paper": Method("wames-paper", "threshold", "Vullings: WAMES"),
    "wames-guarded": Method(
        "wames-guarded", "threshold", "Our variant of WAMES, which fits no distorted wave", default=False
    ),
    "spatial": Method("spatial", "threshold-lead", "Vullings: spatial filtering"),
    "esaic": Method("esaic", "threshold-lead", "Vullings: event-synchronous adaptive cancelling"),
    "esc": Method("esc", "threshold-lead", "Vullings: event-synchronous cancelling"),
    "lp": Method("lp", "threshold-lead", "Vullings: linear prediction"),
    "ica": Method("none", "jade", "Vullings: JADE"),
    "wames-ica": Method("wames-paper", "jade", "Vullings: WAMES, then JADE"),
    "pftab": Method("pftab", "matched", "Kotas: projective filtering", Part("kotas.pftab:enhance")),
    "nssp": Method("nssp", "matched", "Our fast variant of Kotas's NSSP", default=False),
    "karvounis": Method(
        "elimination", "phase-space", "Karvounis: three stages", Part("karvounis.waveform:enhance")
    ),
    "pca-clustering": Method("stack-pca", "clustering", "Xu-Wilson: method 1"),
    "pca-rules": Method("stack-pca", "rules", "Xu-Wilson: method 2"),
    "op-rules": Method("stack-op", "rules", "Xu-Wilson: method 3"),
    "xu-wilson": Method("stack-pca", "vote", "Xu-Wilson: the merge of the three"),
    **{
        f"ekf-{name.lower()}": Method(
            f"ekf-{name.lower()}", "matched", f"Andreotti: EKF, {name}", default="RSF" not in name
        )
        for name in FITTINGS
    },
}


def resolve(name: str | Function) -> Method:
    """A method by its name, any pair as CANCELLER+DETECTOR, or a user's own in place of either."""
    if callable(name):
        return Method(Own(name_of(name), name), "patch", "Your own")
    if name in METHODS:
        return METHODS[name]
    canceller, plus, detector = name.partition("+")
    if not plus and (own := Own.named(name)):
        return Method(own, "patch", "Your own")
    if not plus:
        raise InputError(
            f"no method is called {name!r}; choose CANCELLER+DETECTOR, MODULE:FUNCTION or: "
            + ", ".join([*METHODS, *installed()])
        )
    parts = []
    for kind, part, known in (("canceller", canceller, CANCELLERS), ("detector", detector, DETECTORS)):
        if not (found := part if part in known else Own.named(part)):
            raise InputError(f"no {kind} is called {part!r}; choose from: {', '.join(known)}")
        parts.append(found)
    return Method(parts[0], parts[1], f"Canceller {canceller} with detector {detector}")
