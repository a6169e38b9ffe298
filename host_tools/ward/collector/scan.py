"""Finding patches."""

import time
from dataclasses import dataclass

from edge.protocol import Connect, Decoder, Hello, encode
from hal.ports import Port

ASK_AGAIN_S = 0.5


@dataclass(frozen=True)
class Found:
    link: str  # "serial" or "ble"
    address: str
    patch: str | None
    detail: str


def ask_port(name: str, baud: int, seconds: float, description: str = "") -> Found:
    """Nothing is acknowledged, so the patch keeps all its records."""
    try:
        port = Port(name, baud)
    except (OSError, ValueError) as error:
        return Found("serial", name, None, str(error))
    decoder, give_up = Decoder(), time.monotonic() + seconds
    try:
        while time.monotonic() < give_up:
            port.write(b"\0" + encode(Connect()), ASK_AGAIN_S)
            ask_again = time.monotonic() + ASK_AGAIN_S
            while time.monotonic() < ask_again:
                for message in decoder.feed(port.read(ASK_AGAIN_S / 5)):
                    if isinstance(message, Hello):
                        return Found("serial", name, message.name, message.software)
    except OSError as error:
        return Found("serial", name, None, str(error))
    finally:
        port.close()
    return Found("serial", name, None, f"no answer ({description})" if description else "no answer")
