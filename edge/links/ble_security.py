"""Who may use the BLE link: only a central with a bond made by LE Secure Connections and the passkey."""

import logging
import time
from weakref import WeakSet

from bumble import smp
from bumble.device import Connection, Device
from bumble.pairing import PairingConfig, PairingDelegate

from edge.links.ble_bonds import Bonds
from edge.links.ble_identity import Identity

FREE_GUESSES = 3
FIRST_PAUSE_S, LONGEST_PLAIN_PAUSE_S, LONGEST_PAUSE_S = 30, 15 * 60, 24 * 3600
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


class _Guesses:
    """Passkey entry checks a bit at a time, so a failed guess gives away the bits up to its first wrong one.

    Chance gives away two or so, and costs a short pause. Whoever builds on earlier guesses doubles the
    pause with each bit learnt, and so meets a day's pause well before the twentieth.
    """

    def __init__(self) -> None:
        self._count = self._bits_given_away = 0
        self._last_s = 0.0

    def judge(self, bit: int) -> None:
        """Counted as wrong until the pairing succeeds, since a central may simply leave."""
        self._count += bit == 1
        self._bits_given_away, self._last_s = max(self._bits_given_away, bit), time.monotonic()

    @property
    def pause_left_s(self) -> float:
        if self._count < FREE_GUESSES:
            return 0
        plain_s = min(FIRST_PAUSE_S << (self._count - FREE_GUESSES), LONGEST_PLAIN_PAUSE_S)
        pause_s = min(max(plain_s, 2 << self._bits_given_away), LONGEST_PAUSE_S)
        return self._last_s + pause_s - time.monotonic()


class Gatekeeper:
    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        self._bonds = Bonds(identity.bonds)
        self._guesses = _Guesses()
        self._pairing: WeakSet[Connection] = WeakSet()
        self._unproven: WeakSet[Connection] = WeakSet()  # those, and those whose pairing failed
        self._trusted: WeakSet[Connection] = WeakSet()

    def guard(self, device: Device) -> None:
        gatekeeper = self

        class Session(smp.Session):
            """bumble would fall back to Just Works or legacy pairing, and carry on after a failure."""

            admitted, bits_judged = False, 0

            def on_smp_command(self, command: smp.SMP_Command) -> None:
                refusal = None if self.admitted else smp.ErrorCode.AUTHENTICATION_REQUIREMENTS
                if isinstance(command, smp.SMP_Pairing_Request_Command):
                    again = smp.ErrorCode.REPEATED_ATTEMPTS
                    refusal = again if self.admitted else gatekeeper._admit(self.connection, command)
                    self.admitted = refusal is None
                if refusal is not None:
                    self.send_pairing_failed(refusal)
                    return
                if isinstance(command, smp.SMP_Pairing_Random_Command):
                    self.bits_judged += 1
                    gatekeeper._guesses.judge(self.bits_judged)
                super().on_smp_command(command)

            def on_pairing_failure(self, reason: smp.ErrorCode) -> None:
                self.admitted = False
                gatekeeper._pairing.discard(self.connection)
                super().on_pairing_failure(reason)
                self.manager.on_session_end(self)  # so that another attempt starts afresh

        device.keystore = self._bonds
        device.smp_session_proxy = Session
        device.pairing_config_factory = lambda _: PairingConfig(
            sc=True,
            mitm=True,
            bonding=True,
            delegate=_Label(self._identity.passkey),
            identity_address_type=PairingConfig.AddressType.RANDOM,
        )

    def is_pairing(self, connection: Connection) -> bool:
        return connection in self._pairing

    async def trusts(self, connection: Connection) -> bool:
        """A link that is encrypted in the middle of a pairing has proved nothing yet."""
        if not connection.is_encrypted or connection in self._unproven:
            return False
        if connection not in self._trusted:
            keys = await self._bonds.get(str(connection.peer_address))
            if keys and keys.ltk and keys.ltk.authenticated:
                self._trusted.add(connection)
        return connection in self._trusted

    def _admit(
        self, connection: Connection, request: smp.SMP_Pairing_Request_Command
    ) -> smp.ErrorCode | None:
        """Returns the reason to refuse, if there is one."""
        if (left_s := self._guesses.pause_left_s) > 0:
            log.error("pairing refused for another %.0f s after wrong passkeys, or until a restart", left_s)
            return smp.ErrorCode.REPEATED_ATTEMPTS
        secure = request.auth_req & smp.AuthReq.SC and request.maximum_encryption_key_size == KEY_BYTES
        if not secure or request.oob_data_flag or request.io_capability not in KEYBOARDS:
            log.warning("pairing refused: the central must use Secure Connections and enter the passkey")
            return smp.ErrorCode.AUTHENTICATION_REQUIREMENTS
        if connection not in self._unproven:
            connection.once(connection.EVENT_PAIRING, lambda _: self._paired(connection))
        self._pairing.add(connection)
        self._unproven.add(connection)
        return None

    def _paired(self, connection: Connection) -> None:
        log.info("paired with %s", connection.peer_address)
        self._guesses = _Guesses()
        self._pairing.discard(connection)
        self._unproven.discard(connection)
        self._trusted.add(connection)
