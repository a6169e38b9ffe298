"""Opens a Bluetooth controller for bumble: a real one, or a virtual pair joined over loopback."""

import asyncio
from contextlib import AsyncExitStack, suppress
from typing import Any

from bumble import hci, ll
from bumble.controller import Controller
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport import open_transport
from bumble.transport.common import AsyncPipeSink, PacketParser, StreamPacketSink

VIRTUAL = "virtual:"


async def open_adapter(name: str, cleanup: AsyncExitStack) -> tuple[Host, asyncio.Future[Any]]:
    """The patch's side. Returns the host layer, and a future that is done when the adapter has gone."""
    if not name.startswith(VIRTUAL):
        return await open_controller(name, cleanup)
    radio = LocalLink()  # type: ignore[no-untyped-call]
    ours = Controller("patch", link=radio)

    async def seat_guest(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Each central that dials in gets a controller of its own on the same air."""
        guest = Controller("central", link=radio)
        guest.host = StreamPacketSink(writer.transport)
        parser = PacketParser(guest)
        try:
            with suppress(OSError, asyncio.CancelledError):
                while data := await reader.read(1 << 16):
                    parser.feed_data(data)
        finally:
            for connection in guest.le_connections.values():  # a radio would time out
                connection.send_ll_control_pdu(ll.TerminateInd(hci.HCI_ErrorCode.CONNECTION_TIMEOUT_ERROR))
            radio.remove_controller(guest)
            writer.close()

    server = await asyncio.start_server(seat_guest, "127.0.0.1", int(name.removeprefix(VIRTUAL)))
    cleanup.callback(server.close)
    return Host(ours, AsyncPipeSink(ours)), asyncio.get_running_loop().create_future()


async def open_controller(name: str, cleanup: AsyncExitStack) -> tuple[Host, asyncio.Future[Any]]:
    """Any of bumble's transports; virtual:PORT joins the air that a patch offers there."""
    transport = await open_transport(name.replace(VIRTUAL, "tcp-client:127.0.0.1:"))
    cleanup.push_async_callback(transport.close)
    return Host(transport.source, transport.sink), transport.source.terminated
