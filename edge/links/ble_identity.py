"""A patch's Bluetooth address, passkey and bonds, and the UUIDs that both ends use."""

import json
import logging
import os
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from edge.config import Config, ConfigError
from edge.service.identity import random_below
from hal.durable import sync_folder, write_durably

UART_SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
UART_TO_PATCH = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
UART_FROM_PATCH = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
COMPANY, PATCH_MARK = 0xFFFF, b"fp"  # manufacturer data, under the number kept for unregistered makers
ATT_HEADER_BYTES = 3
MAX_ATTRIBUTE_BYTES = 512  # whatever the MTU; a longer write is dropped without a word
IDENTITY_FILE = "identity.json"
IDENTITY_VERSION = 1

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Identity:
    address: str
    passkey: int
    bonds: Path


def require_bumble() -> None:
    if not find_spec("bumble"):
        raise ConfigError("BLE needs the bumble package: run pip install '.[board]' in the clone")


def state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "fetalpatch"


def identity_folder(config: Config) -> Path:
    journal = config.journal.path
    return config.ble.keys or (
        journal.with_name(f"{journal.name}.ble") if journal else state_folder() / "patch"
    )


def load_identity(config: Config) -> Identity:
    return identity_in(identity_folder(config), config.ble.passkey)


def identity_in(folder: Path, passkey: str | None = None) -> Identity:
    """Made at first use, in a folder that only its owner can read."""
    path = folder / IDENTITY_FILE
    try:
        if not path.exists() or _was_never_written(path):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            sync_folder(folder.parent)
            address = (0b11 << 46 | random_below(1 << 46)).to_bytes(6).hex(":").upper()  # static random
            made = {"version": IDENTITY_VERSION, "address": address, "passkey": f"{random_below(10**6):06}"}
            write_durably(path, json.dumps(made).encode())
        folder.chmod(0o700)
        stored = json.loads(path.read_text())
        return Identity(stored["address"], int(passkey or stored["passkey"]), folder / "bonds.json")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ConfigError(f"{path}: {error}. Mend its permissions, or delete it and pair again.") from error


def _was_never_written(path: Path) -> bool:
    """A power cut can leave a file that was not flushed empty, or full of zeros."""
    if path.read_bytes().strip(b"\0"):
        return False
    log.error("%s is empty, so the address and the passkey are new. Print the passkey, and pair again.", path)
    return True
