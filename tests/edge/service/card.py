"""A patch on a card that can be restarted, filled and damaged, with the least of hosts to hear it."""

import shutil
import signal
from contextlib import contextmanager

import pytest

from edge.config import JournalConfig
from edge.events import Beat, Heart
from edge.protocol import Acknowledge, Connect, Decoder, Description, Record, encode
from edge.service.courier import Courier
from edge.service.journal import Journal
from hal.adc import AdcInfo

INFO = AdcInfo(1000, ("A1", "A2"), 0.05, "test")


class Patch:
    def __init__(self, folder):
        self.path, self.now_s = folder / "journal.db", 0.0
        self.start()

    def start(self):
        self.journal = Journal(JournalConfig(self.path))
        self.courier = Courier(self.journal, INFO, "bed", clock=lambda: self.now_s)
        self.line, self.seconds = self.courier.open_line("wire", lambda: None), 0
        self.number, self.session = self.courier.hello.patch, self.courier.hello.session

    def stop(self):
        self.journal.close()

    def restart(self):
        self.stop()
        self.start()

    def cut_power(self):
        """Leaves the files as they are now."""
        folder = self.path.parent
        kept = shutil.copytree(folder, folder.with_name(f"{folder.name}-kept"))
        self.stop()
        shutil.rmtree(folder)
        kept.rename(folder)

    def record(self, seconds, beats=1):
        for _ in range(seconds):
            self.seconds += 1
            beat = Beat(self.seconds - 0.5, Heart.FETAL, 1.0, 20.0, 0.9)
            self.courier.post(self.seconds, [beat] * beats)

    def say(self, *commands):
        """Returns what the patch sends next."""
        self.courier.receive(self.line, b"".join(map(encode, commands)))
        return Decoder().feed(self.courier.outgoing(self.line))

    def about(self, *commands):
        """The Description of the live session that follows these commands."""
        heard = self.say(*commands or [Connect()])
        [about] = [one for one in heard if isinstance(one, Description) and one.session == self.session]
        return about

    def stamps(self):
        about = self.about()
        return about.first_stamp, about.stamp

    def deliver(self, most=10**6):
        """Returns the last Description of each session, and the records in the order of their arrival."""
        described, records, commands, give_up_s = {}, [], [Connect()], self.now_s + 600
        while len(self.journal) and len(records) < most:
            self.now_s += 0.05
            assert self.now_s < give_up_s, "delivery has stalled"
            heard, commands = self.say(*commands), [Acknowledge()]
            for message in heard:
                if isinstance(message, Description):
                    described[message.session] = message
                elif isinstance(message, Record) and message.session in described:
                    records.append(message)
                    commands.append(Acknowledge(message.session, (message.sequence,)))
        self.courier.receive(self.line, b"".join(map(encode, commands)))
        return described, records


@contextmanager
def files_limited_to(size_bytes):
    """No write reaches past this size. With 0, not even a small file can be overwritten."""
    resource = pytest.importorskip("resource")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
