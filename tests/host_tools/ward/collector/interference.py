"""Stands between a central and the virtual radio, and damages the patch's notifications."""

import random
import socket
import socketserver
import threading
import time
from contextlib import suppress

HCI_ACL_DATA = b"\x02"
ATT_NOTIFICATION = bytes.fromhex("04 00 1b")  # the L2CAP channel, then the opcode
CONNECTION_INTERVAL_S = 0.03  # so that a backlog takes long enough to be interrupted


class Interference(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, radio_port, share):
        super().__init__(("127.0.0.1", 0), None)
        self.radio_port, self.share, self.chance = radio_port, share, random.Random(0)
        self.adapter, self.faults, self.central = f"virtual:{self.server_address[1]}", 0, None
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def server_close(self):
        self.shutdown()
        super().server_close()

    def unplug(self):
        self.central.shutdown(socket.SHUT_RDWR)

    def finish_request(self, central, _):
        self.central = central
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.radio_port)) as radio:
            for end in (central, radio):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self.relay_from_patch, args=[radio, central], daemon=True).start()
            try:
                while data := central.recv(4096):
                    radio.sendall(data)
            finally:
                radio.shutdown(socket.SHUT_RDWR)

    def relay_from_patch(self, radio, central):
        with suppress(OSError), radio.makefile("rb") as packets:
            while kind := packets.read(1):
                header = packets.read(4 if kind == HCI_ACL_DATA else 2)
                body = packets.read(int.from_bytes(header[len(header) // 2 :], "little"))
                if kind == HCI_ACL_DATA and body[2:5] == ATT_NOTIFICATION:
                    time.sleep(CONNECTION_INTERVAL_S)
                    if self.chance.random() < self.share:
                        self.faults += 1
                        if self.faults % 2:
                            continue
                        body = body[:-1] + bytes([body[-1] ^ 0x10])
                central.sendall(kind + header + body)
