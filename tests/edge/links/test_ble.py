"""The patch's own BLE link, as centrals with and without the passkey meet it on the virtual radio."""

import asyncio
from contextlib import AsyncExitStack, suppress

import pytest

pytest.importorskip("bumble", reason="needs the extra `board`")

from bumble import core, hci
from bumble.device import Device, Peer
from bumble.keys import MemoryKeyStore
from bumble.pairing import PairingConfig, PairingDelegate

from edge.config import JournalConfig
from edge.links.ble import BleLink
from edge.links.ble_adapter import open_controller
from edge.links.ble_identity import UART_FROM_PATCH, UART_TO_PATCH, identity_in
from edge.protocol import Acknowledge, Connect, MarkEvent, encode
from edge.service.courier import Courier
from edge.service.journal import Journal
from tests.edge.protocol.samples import ITEMS
from tests.edge.service.support import INFO, records_in
from tests.processes import PATIENCE_S, free_port

PASSKEY = 135790


class Keyboard(PairingDelegate):
    def __init__(self, passkey):
        super().__init__(PairingDelegate.KEYBOARD_INPUT_ONLY)
        self.passkey = passkey

    async def get_number(self):
        return self.passkey


class Central:
    def __init__(self, adapter, address):
        self.adapter, self.address, self.bonds = adapter, address, MemoryKeyStore()

    async def connect(self, cleanup, mtu=None):
        while True:
            with suppress(OSError):
                host, _ = await open_controller(self.adapter, cleanup)
                break
            await asyncio.sleep(0.05)
        self.device = Device(address=hci.Address("F0:F1:F2:F3:F4:F5"), host=host)
        self.device.keystore = self.bonds
        await self.device.power_on()
        self.connection = await self.device.connect(hci.Address(self.address))
        peer, self.fragments = Peer(self.connection), []
        if mtu:
            await peer.request_mtu(mtu)
        for service in await peer.discover_services():
            await service.discover_characteristics()
        [self.to_patch], [self.from_patch] = (
            peer.get_characteristics_by_uuid(core.UUID(uuid)) for uuid in (UART_TO_PATCH, UART_FROM_PATCH)
        )

    async def pair(self, delegate, **options):
        address = PairingConfig.AddressType.RANDOM
        self.device.pairing_config_factory = lambda _: PairingConfig(
            delegate=delegate, identity_address_type=address, **options
        )
        await self.connection.pair()

    async def listen(self):
        await self.from_patch.subscribe(self.fragments.append)

    async def say(self, data):
        for start in range(0, len(data), 20):
            await self.to_patch.write_value(data[start : start + 20], with_response=True)

    async def records(self):
        while not (records := records_in(b"".join(self.fragments))):
            await asyncio.sleep(0.01)
        return records


@pytest.fixture
def radio(tmp_path):
    courier, adapter = Courier(Journal(JournalConfig()), INFO, "bed"), f"virtual:{free_port()}"
    courier.post(60, ITEMS)
    identity = identity_in(tmp_path / "keys", str(PASSKEY))
    link = BleLink(courier, adapter, identity)
    yield courier, Central(adapter, identity.address)
    link.close()


def play(scenario):
    asyncio.run(asyncio.wait_for(scenario(), PATIENCE_S))


@pytest.mark.parametrize(
    "attempt", ["nothing", "just works", "legacy", "wrong passkey", "encryption without a bond"]
)
def test_without_the_passkey_a_central_gets_nothing_and_commands_nothing(radio, attempt):
    courier, central = radio
    pairings = {
        "just works": lambda: central.pair(PairingDelegate(), mitm=False),
        "legacy": lambda: central.pair(Keyboard(PASSKEY), sc=False),
        "wrong passkey": lambda: central.pair(Keyboard(PASSKEY + 1)),
    }

    async def scenario():
        async with AsyncExitStack() as cleanup:
            await central.connect(cleanup)
            if attempt in pairings:
                with pytest.raises(core.ProtocolError):
                    await pairings[attempt]()
            if attempt == "encryption without a bond":
                encrypt = hci.HCI_LE_Enable_Encryption_Command(
                    connection_handle=central.connection.handle,
                    random_number=bytes(8),
                    encrypted_diversifier=0,
                    long_term_key=bytes(16),
                )
                await central.device.send_async_command(encrypt)
            with suppress(core.ProtocolError):
                await central.listen()
            commands = (
                encode(Connect()) + encode(MarkEvent(1)) + encode(Acknowledge(courier.hello.session, (0,)))
            )
            await central.to_patch.write_value(commands[:20], with_response=False)
            with pytest.raises(core.ProtocolError):
                await central.say(commands)
            assert central.fragments == []

    play(scenario)
    assert not courier.connected and not courier.marks and courier.counters()["backlog"] == 1


def test_three_wrong_passkeys_lock_pairing(radio):
    _, central = radio

    async def scenario():
        for passkey in (1, 2, 3, PASSKEY):
            async with AsyncExitStack() as cleanup:
                await central.connect(cleanup)
                with pytest.raises(core.ProtocolError) as refusal:
                    await central.pair(Keyboard(passkey))
        assert refusal.value.error_name == "AUTHENTICATION_REQUIREMENTS"

    play(scenario)


def test_after_a_reconnect_in_mid_frame_fragments_follow_the_smaller_mtu(radio):
    courier, central = radio

    async def scenario():
        async with AsyncExitStack() as cleanup:
            await central.connect(cleanup, mtu=247)
            await central.pair(Keyboard(PASSKEY))
            await central.listen()
            await central.say(encode(Connect()))
            await central.records()
            assert max(map(len, central.fragments)) == 244
            await central.say(encode(MarkEvent(1, "cut short"))[:10])
        async with AsyncExitStack() as cleanup:
            await central.connect(cleanup)
            await central.connection.encrypt()
            await central.listen()
            await central.say(encode(MarkEvent(2, "whole")))
            assert (await central.records())[0].items == ITEMS
            assert max(map(len, central.fragments)) == 20

    play(scenario)
    assert list(courier.marks) == [MarkEvent(2, "whole")] and courier.counters()["damaged_commands"] == 1
