"""Takes what many patches send, and stores it exactly once."""

from host_tools.ward.collector.collector import Collector
from host_tools.ward.collector.serial import SerialLink

__all__ = ["Collector", "SerialLink"]
