"""The real commands as processes, for the tests of the whole chain."""

import os
import socket
import sys
from contextlib import ExitStack

from edge.events import Beat
from hil.processes import Process, wait_for
from host_tools.cli import run
from host_tools.ward.store import Store, Writer

PATIENCE_S = 120


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Chain(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.database = folder, folder / "host.db"
        Writer(self.database).close()
        self.store = self.enter_context(Store(self.database))

    def start(self, module, *arguments):
        process = Process([sys.executable, "-m", module, *map(os.fspath, arguments)])
        self.callback(lambda: print(process.output))
        self.callback(process.kill)
        return process

    def patch(self, *arguments):
        return self.start("edge", "run", "--journal", self.folder / "journal.db", *arguments)

    def collector(self, *arguments):
        return self.start("host_tools", "collect", "--db", self.database, *arguments)

    def wait_for(self, condition):
        return wait_for(condition, PATIENCE_S, "a step of the test")

    def wait_for_beats(self, count):
        def stored():
            return sum(len(list(self.store.read(session.id, Beat))) for session in self.store.sessions())

        self.wait_for(lambda: stored() >= count)

    def exported(self):
        out = self.folder / "exported"
        assert run(["export", "--db", str(self.database), "--out", str(out), "--format", "csv"]) == 0
        return [path.read_text() for path in sorted(out.glob("*.beats.csv"))]

    def analyzed(self, record):
        assert run(["analyze", str(record), "--out", str(self.folder / "analyzed"), "--no-report"]) == 0
        text = (self.folder / "analyzed" / f"{record.stem}.beats.csv").read_text()
        assert text.count("fetal") > 20
        return text
