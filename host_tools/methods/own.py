"""A user's own method: `function(microvolts, rate_hz)`, given as such, by name, or by an entry point."""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NoReturn

import numpy as np

from host_tools.errors import Failure, InputError
from host_tools.methods.interface import Floats, Separation

ENTRY_POINT_GROUP = "fetalpatch.methods"
RETURNS = ("fetal_s", "maternal_s", "fetal_ecg")

Function = Callable[[Floats, int], Any]


def name_of(function: Function) -> str:
    return str(
        getattr(function, "__name__", None) or getattr(getattr(function, "func", None), "__name__", "own")
    )


@cache
def installed() -> dict[str, str]:
    """The methods that other packages declare, each with its `module:function`."""
    return {point.name: f"{point.module}:{point.attr}" for point in entry_points(group=ENTRY_POINT_GROUP)}


def _loaded(target: str) -> Function:
    place, _, name = target.rpartition(":")
    try:
        if place.endswith(".py"):
            function = getattr(_module_at(Path(place).resolve(), Path(place).stat().st_mtime_ns), name)
        else:
            if os.getcwd() not in sys.path:  # last, so that no file there stands in for a library
                sys.path.append(os.getcwd())
            function = resolve_name(target)
    except Exception as error:  # whatever the user's module raises
        raise InputError(f"the method {target} cannot be loaded: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise InputError(f"the method {target} is not a function")
    return function  # type: ignore[no-any-return]


@cache
def _module_at(path: Path, changed_ns: int) -> object:
    spec = importlib.util.spec_from_file_location(f"_fetalpatch_own_{path.stem}", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    sys.path += [str(path.parent)] * (str(path.parent) not in sys.path)  # for the modules beside it
    spec.loader.exec_module(module)
    return module


@dataclass(frozen=True)
class Own:
    """Stands where a canceller's or a detector's name would."""

    name: str
    function: Function = field(repr=False)

    @classmethod
    def named(cls, name: str) -> "Own | None":
        target = name if ":" in name else installed().get(name)
        return cls(name, _loaded(target)) if target else None

    def __str__(self) -> str:
        return self.name

    def source_digest(self) -> str:
        """Of the file that defines it, so that results kept from before an edit are not reused."""
        module = sys.modules.get(getattr(self.function, "__module__", ""))
        path = Path(getattr(module, "__file__", None) or "")
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""

    def cancel(self, microvolts: Floats, rate_hz: float) -> Separation:
        if rate_hz % 1:
            self._refuse("takes a whole number of samples a second")
        found = self._call(microvolts, int(rate_hz))
        if isinstance(found, Separation):
            return found
        residual_uv = found.get("fetal_ecg", microvolts)
        maternal_s = found.get("maternal_s", np.empty(0))
        return Separation(
            int(rate_hz),
            microvolts,
            residual_uv,
            maternal_s,
            found.get("fetal_s"),
            separated="fetal_ecg" in found,
        )

    def detect(self, separation: Separation) -> Floats:
        found = self._call(separation.residual_uv, separation.rate_hz)
        if isinstance(found, Separation) or "fetal_s" not in found:
            self._refuse("must return the fetal beats, to serve as a detector")
        return found["fetal_s"]

    def _call(self, microvolts: Floats, rate_hz: int) -> Separation | dict[str, Floats]:
        try:
            returned = self.function(microvolts.copy(), rate_hz)
        except Exception as error:
            if os.environ.get("FETALPATCH_DEBUG"):
                raise
            raise Failure(f"the method {self} raised {type(error).__name__}: {error}") from error
        if isinstance(returned, Separation):
            return returned
        try:
            found = {key: np.asarray(value, float) for key, value in _named(returned).items()}
        except (TypeError, ValueError):
            found = {}
        if not found.keys() & {"fetal_s", "fetal_ecg"}:
            self._refuse(
                "must return the fetal beats in seconds, the fetal ECG as samples x leads, "
                "or a dict with fetal_s or fetal_ecg, and optionally maternal_s"
            )
        for key in found.keys() - {"fetal_ecg"}:
            found[key] = self._checked_times(found[key], len(microvolts) / rate_hz)
        if "fetal_ecg" in found:
            found["fetal_ecg"] = self._checked_signal(found["fetal_ecg"], microvolts.shape)
        return found

    def _checked_times(self, times_s: Floats, duration_s: float) -> Floats:
        if times_s.ndim != 1 or not np.all((times_s >= 0) & (times_s <= duration_s)):
            self._refuse(
                f"must return beats as a list of seconds from 0 to {duration_s:g}. "
                "Divide sample numbers by rate_hz."
            )
        return np.unique(times_s)

    def _checked_signal(self, signal: Floats, shape: tuple[int, ...]) -> Floats:
        signal = signal[:, None] if signal.ndim == 1 else signal
        if signal.shape != shape or not np.isfinite(signal).all():
            self._refuse(f"must return a finite fetal ECG of the input's shape, {shape}, not {signal.shape}")
        return signal

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"the method {self} {cause}")


def _named(returned: Any) -> dict[str, Any]:
    if isinstance(returned, Mapping):
        found = {key: returned.get(key) for key in RETURNS}
    elif any(hasattr(returned, key) for key in RETURNS):
        found = {key: getattr(returned, key, None) for key in RETURNS}
    else:
        found = {"fetal_ecg" if np.ndim(returned) == 2 else "fetal_s": returned}
    return {key: value for key, value in found.items() if value is not None}
