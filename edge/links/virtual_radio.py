"""A radio on loopback, with the habits of BlueZ at the central's end."""

import asyncio
from contextlib import AsyncExitStack, suppress

from bumble.controller import Connection, Controller
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink, PacketParser, StreamPacketSink


class _Guest(Controller):
    """A central's controller. A connection outlives the program that made it, until the patch ends it."""

    def abandon(self) -> None:
        self.host, self.pending_le_connection = None, None
        if not self.le_connections:
            self.link.remove_controller(self)

    def on_le_disconnected(self, connection: Connection, reason: int) -> None:
        super().on_le_disconnected(connection, reason)
        if self.host is None:
            self.abandon()


async def offer_virtual_radio(port: int, cleanup: AsyncExitStack) -> Host:
    """Returns the patch's side. Each central that dials the port gets a controller on the same air."""
    air = LocalLink()  # type: ignore[no-untyped-call]

    async def seat_guest(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        guest = _Guest("central", link=air)
        guest.host = StreamPacketSink(writer.transport)
        parser = PacketParser(guest)
        try:
            with suppress(OSError, asyncio.CancelledError):
                while data := await reader.read(1 << 16):
                    parser.feed_data(data)
        finally:
            guest.abandon()
            writer.close()

    server = await asyncio.start_server(seat_guest, "127.0.0.1", port)
    cleanup.callback(server.close)
    ours = Controller("patch", link=air)
    return Host(ours, AsyncPipeSink(ours))
