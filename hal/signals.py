"""The sources that need no hardware."""

from pathlib import Path

from hal.adc import Adc

DEFAULT_LEADS = 4


def open_signal(name: str, *, rate_hz: int, leads: int, seconds: float | None, is_record: bool | None) -> Adc:
    """A scenario of the simulator or a recording; with `is_record` None, a recording if it looks like a path.

    A recording brings its own rate, leads and length.
    """
    if is_record is None:
        is_record = bool(Path(name).suffix) or Path(name).name != name
    if is_record:
        from hal.recordings import ReplayAdc

        return ReplayAdc(name)
    from hal.simulator import SimulatedAdc, Simulation

    return SimulatedAdc(Simulation(name or "normal", leads=leads or DEFAULT_LEADS, rate_hz=rate_hz), seconds)
