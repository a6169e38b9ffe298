"""The config that the first bundle installed. Later releases must open it, so it is never written again."""

import re
from pathlib import Path

from edge.config import load_config


def test_it_opens_with_every_key_set(tmp_path):
    sample = Path(__file__).with_name("v2").joinpath("patch.toml").read_text()
    (tmp_path / "patch.toml").write_text(re.sub(r"^# (\w+ = )", r"\1", sample, flags=re.M))
    config = load_config(tmp_path / "patch.toml")
    assert (config.name, config.wiring.gpio_chip, config.ble.enabled) == (None, "auto", True)
    battery = config.battery
    assert (battery.source, battery.low_percent, battery.low_minutes) == ("auto", 15, 30)
    assert (battery.stop_percent, battery.power_off, config.alerts.interference_after_s) == (3, True, 10)
