"""A patch and a host on a virtual clock, joined by a wire that can be slow, lossy or cut."""

from collections import deque

from edge.config import JournalConfig
from edge.events import Beat, Heart
from edge.protocol import Decoder, Record
from edge.service.courier import Courier
from edge.service.journal import Journal
from hal.adc import AdcInfo
from host_tools.ward.collector.conversation import Conversation
from host_tools.ward.store import Store, Writer

INFO = AdcInfo(1000, ("A1", "A2"), 0.05, "test")
STEP_S = 0.05


def beat(second):
    return Beat(second - 0.5, Heart.FETAL, 1.0, 20.0, 0.9)


class Pair:
    def __init__(self, folder, journal=None):
        self.now_s, self.unix_offset_s, self.seconds = 0.0, 1_800_000_000, 0
        self.connected, self.bytes_per_s = True, None
        self.to_host = self.to_patch = lambda data: data
        self.journal = Journal(JournalConfig()) if journal is None else journal
        self.restart_patch()
        self.writer = Writer(folder / "host.db")
        self.store = Store(folder / "host.db")
        self.host = Conversation("wire", self.writer)
        self.in_transit = bytearray()
        self.arrivals = deque()  # the time and the message

    def restart_patch(self):
        self.courier = Courier(self.journal, INFO, "bed", clock=lambda: self.now_s)
        self.line, self.seconds = self.courier.open_line("wire", lambda: None), 0

    def record(self, seconds=1):
        for self.seconds in range(self.seconds + 1, self.seconds + 1 + seconds):  # noqa: B020
            self.courier.post(self.seconds, [beat(self.seconds)])

    def step(self):
        self.now_s += STEP_S
        self.in_transit += self.to_host(self.courier.outgoing(self.line)) if self.connected else b""
        size = len(self.in_transit) if self.bytes_per_s is None else int(self.bytes_per_s * STEP_S)
        news = self.host.receive(bytes(self.in_transit[:size]), self.now_s)
        del self.in_transit[:size]
        self.arrivals += [(self.now_s, message) for *_, message in news]
        self.host.check_silence(self.now_s)
        self.writer.commit()
        data = self.host.outgoing(self.now_s, self.now_s + self.unix_offset_s)
        if self.connected:
            self.courier.receive(self.line, self.to_patch(data))

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()

    def drain(self, limit_s=300):
        give_up_s = self.now_s + limit_s
        while len(self.journal):
            assert self.now_s < give_up_s, "delivery has stalled"
            self.step()

    def beats(self, session=-1):
        return list(self.store.read(self.store.sessions()[session].id, Beat))


def records_in(data):
    return [message for message in Decoder().feed(data) if isinstance(message, Record)]
