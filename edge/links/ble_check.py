"""The self-test's check of the radio."""

import asyncio
import logging
from contextlib import AsyncExitStack

from bumble import hci
from bumble.device import AdvertisingType, Device

from edge.links.ble_adapter import Adapter

PATIENCE_S = 20.0


def radio_trouble(adapter: str) -> str | None:
    """Why the adapter cannot be taken over and made to advertise, if it cannot."""
    logging.getLogger("bumble").setLevel(logging.CRITICAL)
    try:
        asyncio.run(asyncio.wait_for(_advertise(adapter), PATIENCE_S))
    except TimeoutError:
        return "it does not answer; check its firmware in `dmesg`"
    except Exception as error:  # bumble's transports raise all kinds
        return str(error) or type(error).__name__
    return None


async def _advertise(adapter: str) -> None:
    async with AsyncExitStack() as cleanup:
        host, _ = await Adapter(adapter, offers_air=True).open(cleanup)
        device = Device(address=hci.Address.generate_static_address(), host=host)
        await device.power_on()
        await device.start_advertising(AdvertisingType.UNDIRECTED)  # nobody can connect to this
        await device.stop_advertising()
