"""Who may use the BLE link: only a central with a bond made by LE Secure Connections and the passkey."""

import logging
from weakref import WeakSet

from bumble import smp
from bumble.device import Connection, Device
from bumble.keys import JsonKeyStore
from bumble.pairing import PairingConfig, PairingDelegate

from edge.links.ble_identity import Identity

# Passkey entry checks one bit at a time, so each failed attempt can reveal some bits of a fixed passkey.
MAX_UNFINISHED_PAIRINGS = 3
KEY_BYTES = 16
KEYBOARDS = (smp.IoCapability.KEYBOARD_ONLY, smp.IoCapability.KEYBOARD_DISPLAY)

log = logging.getLogger(__name__)


class _Label(PairingDelegate):
    """The patch's "display" is the passkey on its label."""

    def __init__(self, passkey: int) -> None:
        super().__init__(PairingDelegate.IoCapability.DISPLAY_OUTPUT_ONLY)
        self._passkey = passkey

    async def generate_passkey(self) -> int:
        return self._passkey


class Gatekeeper:
    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        self._bonds = JsonKeyStore(None, str(identity.bonds))
        self._unfinished = 0
        self._pairing: WeakSet[Connection] = WeakSet()
        self._trusted: WeakSet[Connection] = WeakSet()

    def guard(self, device: Device) -> None:
        gatekeeper = self

        class Session(smp.Session):
            """bumble would fall back to Just Works or legacy pairing, and call that authenticated."""

            def on_smp_command(self, command: smp.SMP_Command) -> None:
                is_request = isinstance(command, smp.SMP_Pairing_Request_Command)
                if (
                    gatekeeper._admit(self.connection, command)
                    if is_request
                    else self.connection in gatekeeper._pairing
                ):
                    super().on_smp_command(command)
                else:
                    self.send_pairing_failed(smp.ErrorCode.AUTHENTICATION_REQUIREMENTS)

        device.keystore = self._bonds
        device.smp_session_proxy = Session
        device.pairing_config_factory = lambda _: PairingConfig(
            sc=True,
            mitm=True,
            bonding=True,
            delegate=_Label(self._identity.passkey),
            identity_address_type=PairingConfig.AddressType.RANDOM,
        )

    async def trusts(self, connection: Connection) -> bool:
        """A link that is encrypted in the middle of a pairing has proved nothing yet."""
        if not connection.is_encrypted or connection in self._pairing:
            return False
        if connection not in self._trusted:
            keys = await self._bonds.get(str(connection.peer_address))
            if keys and keys.ltk and keys.ltk.authenticated:
                self._trusted.add(connection)
        return connection in self._trusted

    def _admit(self, connection: Connection, request: smp.SMP_Command) -> bool:
        assert isinstance(request, smp.SMP_Pairing_Request_Command)
        if self._unfinished >= MAX_UNFINISHED_PAIRINGS:
            log.error(
                "pairing refused after %d failed attempts; restart the service to allow it", self._unfinished
            )
            return False
        secure = request.auth_req & smp.AuthReq.SC and request.maximum_encryption_key_size == KEY_BYTES
        if not secure or request.oob_data_flag or request.io_capability not in KEYBOARDS:
            log.warning("pairing refused: the central must use Secure Connections and enter the passkey")
            return False
        self._unfinished += 1
        self._pairing.add(connection)
        connection.once(connection.EVENT_PAIRING, lambda _: self._paired(connection))
        return True

    def _paired(self, connection: Connection) -> None:
        log.info("paired with %s", connection.peer_address)
        self._unfinished = 0
        self._pairing.discard(connection)
        self._trusted.add(connection)
