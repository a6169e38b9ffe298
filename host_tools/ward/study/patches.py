"""Telling patches apart, when two of them have one name."""

from collections import Counter

from host_tools.errors import InputError
from host_tools.ward.store import Patch, Store
from host_tools.ward.store.stays import admitted_stays


def tag(patch: Patch) -> str:
    """The end of its own number, as in the name that it gives itself."""
    return f"{patch.uid & 0xFFFFFF:06x}"


def labels(patches: list[Patch]) -> dict[int, str]:
    """By id: each one's name, with its tag if another has that name too."""
    names = Counter(patch.name for patch in patches)
    return {patch.id: patch.name + f"#{tag(patch)}" * (names[patch.name] > 1) for patch in patches}


def namesakes(patches: list[Patch]) -> set[int]:
    """Those in use that could be taken for one another."""
    in_use = [
        patch for patch in patches if patch.connected or not (patch.resting or patch.state == "stopped")
    ]
    names = Counter(patch.name for patch in in_use)
    return {patch.id for patch in in_use if names[patch.name] > 1}


def find_patch(store: Store, name: str) -> Patch:
    """By its name or its label. A name that two in use share is refused."""
    patches = store.patches()
    found = [patch for patch in patches if name in (patch.name, f"{patch.name}#{tag(patch)}")]
    if not found:
        known = ", ".join(sorted(labels(patches).values())[:20]) or "none yet"
        raise InputError(
            f"no patch called {name!r} has been heard. Switch it on first. Those known: {known}."
        )
    if len(found) > 1:
        admitted = admitted_stays(store.query)
        in_use = [patch for patch in found if patch.connected or patch.id in admitted]
        if len(in_use) != 1:
            choices = " or ".join(f"'{patch.name}#{tag(patch)}' on {patch.link}" for patch in found)
            raise InputError(f"{len(found)} patches are called {name!r}. Write {choices}.")
        found = in_use
    return found[0]
