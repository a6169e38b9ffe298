import sqlite3
from dataclasses import replace

from edge.events import Beat
from edge.protocol import Acknowledge, Decoder, encode
from host_tools.ward.collector import Collector
from host_tools.ward.collector.status import status_line
from host_tools.ward.store import Store, Writer
from tests.edge.protocol.samples import MESSAGES

GREETING = encode(MESSAGES["hello"]) + encode(MESSAGES["description"])


class WatchedLink:
    """At each acknowledgement, it notes how many beats another connection can see."""

    name = "test"

    def __init__(self, database):
        self.database, self.visible = database, []

    def start(self, deliver):
        self.deliver = deliver

    def send(self, data):
        if any(isinstance(message, Acknowledge) and message.sequences for message in Decoder().feed(data)):
            with Store(self.database) as store:
                self.visible.append(len(list(store.read(1, Beat))))

    def stop(self):
        pass

    join = stop


def test_only_what_is_committed_is_acknowledged(chain, monkeypatch, caplog):
    def full(_):
        raise sqlite3.OperationalError("database or disk is full")

    link, heard = WatchedLink(chain.database), []
    with Collector(chain.database, [link]) as collector:
        collector.subscribe(lambda *news: heard.append(news))
        with monkeypatch.context() as patched:
            patched.setattr(Writer, "commit", full)
            link.deliver(GREETING + encode(MESSAGES["one-beat"]))
            chain.wait_for(lambda: not collector._inbox and not collector.mark(1))
        assert (link.visible, heard) == ([], []) and "disk is full" in caplog.text
        link.deliver(GREETING + encode(MESSAGES["one-beat"]))
        chain.wait_for(lambda: heard)
        assert collector.mark(1) and not collector.mark(2)
    assert link.visible == [1] and heard == [(1, 1, MESSAGES["one-beat"])]


def test_a_status_line_shows_no_stale_rate_and_no_control_characters(chain, monkeypatch):
    writer, record = Writer(chain.database), MESSAGES["every-item"]
    patch = writer.add_patch(replace(MESSAGES["hello"], name="../\x1b[2J\nbed"), "wire")
    writer.add_record(
        writer.add_session(patch, MESSAGES["description"]), replace(record, items=record.items[:-1])
    )
    writer.commit()
    monkeypatch.setattr("host_tools.ward.store.reader.SILENCE_S", 1000)
    monkeypatch.setattr("host_tools.ward.store.reader.FRESH_S", 1000)
    line = status_line(chain.store, chain.store.patches()[0])
    assert "fetal 140" in line and "TACHYCARDIA" in line and "FAULT: disk full" in line and line.isprintable()
    assert "rates coincide" in line and "second rhythm 128" in line
    assert chain.store.sessions()[0].name == "2J_bed-1"
    monkeypatch.setattr("host_tools.ward.store.reader.FRESH_S", 0)
    line = status_line(chain.store, chain.store.patches()[0])
    assert "NO CURRENT DATA" in line and "140" not in line
