"""A cable for systems without pseudo-terminals: two TCP ports on loopback, which pyserial opens."""

import socket
import threading
from contextlib import suppress
from typing import Self

READ_BYTES = 4096
CHECK_S = 0.2


class LoopbackCable:
    """Either end may come and go. What is sent while the other end is away is lost, as on a wire."""

    def __enter__(self) -> Self:
        self._servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
        self.patch_port, self.host_port = (f"socket://127.0.0.1:{s.getsockname()[1]}" for s in self._servers)
        self._ends: dict[int, socket.socket] = {}
        self._unplugged = threading.Event()
        self._threads = [threading.Thread(target=self._serve, args=(end,), daemon=True) for end in range(2)]
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._unplugged.set()
        for thread in self._threads:
            thread.join()

    def _serve(self, end: int) -> None:
        with self._servers[end] as server:
            server.settimeout(CHECK_S)
            while not self._unplugged.is_set():
                with suppress(OSError), server.accept()[0] as connection:
                    connection.settimeout(CHECK_S)
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._ends[end] = connection
                    self._relay(connection, 1 - end)

    def _relay(self, source: socket.socket, to_end: int) -> None:
        while not self._unplugged.is_set():
            with suppress(TimeoutError):
                if not (data := source.recv(READ_BYTES)):
                    return
                with suppress(KeyError, OSError):
                    self._ends[to_end].sendall(data)
