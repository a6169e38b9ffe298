"""Alerts, raised and cleared with hysteresis."""

from dataclasses import dataclass, fields


@dataclass(frozen=True, slots=True)
class AlertLimits:
    """When an alert is raised and cleared."""

    bradycardia_bpm: float = 110.0
    tachycardia_bpm: float = 160.0
    hysteresis_bpm: float = 5.0  # how far back inside its limit a rate must come
    bradycardia_after_s: float = 30.0
    tachycardia_after_s: float = 120.0  # longer than an acceleration
    signal_loss_after_s: float = 15.0
    coincidence_after_s: float = 10.0
    lead_off_after_s: float = 3.0
    second_rhythm_after_s: float = 10.0
    clear_after_s: float = 5.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 <= getattr(self, field.name) < float("inf"):
                raise ValueError(f"{field.name} must be a finite number, zero or more")
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise ValueError("bradycardia_bpm must be below tachycardia_bpm")
