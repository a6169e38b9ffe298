"""What programs outside the project may rely on. Lines may be added to the record, but never changed."""

import inspect
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from pathlib import Path

MODULES = (
    "edge",
    "edge.events",
    "edge.alerts",
    "hal.adc",
    "hal.recordings",
    "hal.simulator",
    "host_tools.methods",
)
RECORD = Path(__file__).with_name("public_surface.txt")


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
        need = "required" if parameter.default is parameter.empty else "optional"
        if parameter.name != "self":
            yield f"{name}({where}: {parameter.name}, {need})"


def described(name, thing):
    yield name
    if inspect.isfunction(thing):
        yield from parameters(name, thing)
    elif inspect.isclass(thing) and issubclass(thing, Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)
    elif inspect.isclass(thing) and not issubclass(thing, Exception):
        if not getattr(thing, "_is_protocol", False):
            yield from parameters(name, thing)
        known = {field.name for field in fields(thing)} if is_dataclass(thing) else set()
        for member, value in vars(thing).items():
            if not member.startswith("_") and member not in known:
                yield from described(f"{name}.{member}", value)


def surface():
    modules = map(import_module, MODULES)
    return [
        line
        for module in modules
        for name in module.__all__
        for line in described(f"{module.__name__}.{name}", getattr(module, name))
    ]


def test_the_public_surface_is_the_recorded_one():
    assert set(surface()) == set(RECORD.read_text().splitlines())
