import random

import pytest

from edge.events import Alert, AlertKind, Gap, SignalState, Status
from edge.protocol import Connect, Decoder, Fault, FaultKind, Hello, Mark, Preview, Record, SetPreview, encode
from edge.service.reporter import Reporter
from host_tools.ward.collector.status import status_line
from tests.edge.service.support import Pair, beat, records_in


@pytest.fixture
def pair(tmp_path):
    return Pair(tmp_path)


def noisy(seed, share):
    chance = random.Random(seed)

    def damage(byte):
        return [byte] if chance.random() > share else chance.choice([[], [byte ^ 0x20], [byte, byte]])

    return lambda data: bytes(out for byte in data for out in damage(byte))


@pytest.mark.parametrize("seed", range(4))
def test_exactly_once_through_noise_in_both_directions(pair, seed):
    pair.to_host, pair.to_patch = noisy(seed, 0.005), noisy(-seed, 0.005)
    pair.record(300)
    for _ in range(20):
        pair.record()
        pair.run(0.5)
        pair.courier.commit()
    pair.drain()
    assert pair.beats() == [beat(second) for second in range(1, 321)]
    assert pair.store.patches()[0].damaged_frames > 10


@pytest.mark.parametrize("dropped", [1, 255, 256, 257])
def test_lost_records_are_counted_exactly_and_then_made_good(pair, dropped):
    def lose(data):
        messages = Decoder().feed(data)
        return b"".join(
            encode(m) for m in messages if not (isinstance(m, Record) and 5 <= m.sequence < 5 + dropped)
        )

    pair.to_host = lose
    pair.run(1)
    pair.record(dropped + 7)
    pair.run(60)
    [session] = pair.store.sessions()
    assert session.missing_records == dropped
    assert list(pair.store.read(session.id, Gap)) == [Gap(5, dropped + 1)]
    pair.to_host = lambda data: data
    pair.drain()
    assert pair.store.session(session.id).missing_records == 0 and len(pair.beats()) == dropped + 7


def test_duplicates_are_stored_once(pair):
    pair.to_host = lambda data: data * 2
    pair.record(20)
    pair.drain()
    assert pair.beats() == [beat(second) for second in range(1, 21)] and len(pair.arrivals) == 20


def test_a_restart_is_a_new_session_and_its_break_is_a_gap(pair):
    pair.run(2)
    pair.record(10)
    pair.drain()
    pair.connected = False
    pair.record(5)
    pair.courier.commit()
    pair.run(40)
    pair.restart_patch()
    pair.record(3)
    pair.connected = True
    pair.drain()
    pair.run(3)
    first, second = pair.store.sessions()
    assert (len(pair.beats(0)), len(pair.beats(1))) == (15, 3)
    [gap] = pair.store.read(first.id, Gap)
    assert gap.time_s == 15 and gap.duration_s == pytest.approx(27, abs=1) and second.break_s is None


def test_times_come_from_the_patch_whatever_the_arrival_and_the_host_s_clock(tmp_path):
    results = []
    for name, burst in (("even", 1), ("bursts", 10)):
        (tmp_path / name).mkdir()
        pair = Pair(tmp_path / name)
        for second in range(40):
            pair.record()
            pair.unix_offset_s += 3600 * (burst > 1 and second == 20)
            if second % burst == 0:
                pair.run(0.5)
        pair.drain()
        results.append(pair.beats())
    assert results[0] == results[1] == [beat(second) for second in range(1, 41)]


@pytest.mark.parametrize("bytes_per_s", [8000, 960])
def test_live_records_overtake_the_backlog_and_the_preview(pair, bytes_per_s):
    pair.bytes_per_s = bytes_per_s
    pair.record(bytes_per_s // 2)
    pair.run(1.5)
    posted_s, trace = {}, tuple(float(n % 50) for n in range(100))
    for tick in range(240):
        if tick % 8 == 0:
            pair.record()
            posted_s[pair.seconds] = pair.now_s
        for n in range(10):  # far more than the link can carry
            pair.courier.offer(Preview(10 * tick + n, 0, 500, 0, trace, trace))
        pair.run(0.15)
    records = [(at_s, message) for at_s, message in pair.arrivals if isinstance(message, Record)]
    delays_s = [at_s - posted_s[record.time_s] for at_s, record in records if record.time_s in posted_s]
    assert len(delays_s) >= 29 and max(delays_s) < 1.2
    backlog_done_s = max(at_s for at_s, record in records if record.time_s not in posted_s)
    assert min(at_s for at_s, message in pair.arrivals if isinstance(message, Preview)) >= backlog_done_s


def test_a_late_host_takes_no_backlog_for_news_and_learns_at_once_what_stands_raised(pair, monkeypatch):
    monkeypatch.setattr("host_tools.ward.store.reader.SILENCE_S", 1000)
    monkeypatch.setattr("host_tools.ward.store.reader.FRESH_S", 1000)
    reporter, pair.bytes_per_s = Reporter(pair.courier, 5), 500
    alerts = {
        1: Alert(1, AlertKind.TACHYCARDIA, True),
        200: Alert(200, AlertKind.TACHYCARDIA, False),
        300: Alert(300, AlertKind.BRADYCARDIA, True),
    }

    def report(second, bpm):
        status = Status(second, SignalState.TRACKING, bpm, 80, ())
        reporter.report([status, *filter(None, [alerts.get(second)])], second)
        reporter.fault(FaultKind.RAW_RECORDING, "no room" if second >= 250 else None, second)

    for second in range(1, 401):
        report(second, 144)
    newest = records_in(pair.journal.newest()[0][1])[0]
    pair.to_host = lambda data: b"".join(encode(m) for m in Decoder().feed(data) if m != newest)
    pair.run(3)
    assert pair.arrivals and "NO CURRENT DATA" in status_line(pair.store, pair.store.patches()[0])
    report(401, 70)
    pair.run(3)
    line = status_line(pair.store, pair.store.patches()[0])
    assert pair.store.session(1).missing_records > 250
    assert "fetal  70" in line and "BRADYCARDIA" in line and "TACHYCARDIA" not in line and "FAULT" in line
    pair.to_host, pair.bytes_per_s = lambda data: data, None
    pair.drain()
    assert pair.store.active(1, Alert) == [alerts[300]] and pair.store.active(1, Fault)[0].detail == "no room"


def test_after_a_reconnect_the_newest_record_goes_first(pair):
    pair.record(100)
    pair.courier.commit()
    pair.drain()
    assert [record.sequence for _, record in pair.arrivals] == [99, *range(99)]


def test_commands_survive_loss_and_a_mark_is_made_once(pair):
    reporter = Reporter(pair.courier, 5)
    pair.run(2)
    pair.to_host = lambda data: b""
    pair.host.mark("she moved")
    pair.host.set_preview(SetPreview(True, 1))
    for _ in range(3):
        pair.run(1)
        reporter.report([], 12.5)
    pair.to_host = lambda data: data
    pair.drain()
    [session] = pair.store.sessions()
    assert [(mark.time_s, mark.text) for mark in pair.store.read(session.id, Mark)] == [(12.5, "she moved")]
    assert pair.courier.preview == SetPreview(True, 1)
    assert session.clock_set and session.started_at == pytest.approx(pair.unix_offset_s, abs=0.1)
    pair.connected = False
    pair.run(6)
    pair.courier.outgoing(pair.line)
    assert not pair.courier.preview.on and not pair.store.patches()[0].connected


def test_a_second_host_gets_records_only_once_the_first_has_gone(pair):
    pair.run(1)
    other = pair.courier.open_line("other", lambda: None)
    pair.record()
    pair.courier.receive(other, encode(Connect()))
    assert [type(message) for message in Decoder().feed(pair.courier.outgoing(other))] == [Hello]
    pair.connected = False
    pair.run(6)
    pair.courier.receive(other, encode(Connect()))
    assert len(records_in(pair.courier.outgoing(other))) == 1


def test_a_swapped_patch_is_not_taken_for_the_old_one_even_if_its_hello_is_lost(pair, tmp_path):
    pair.record(3)
    pair.drain()
    (tmp_path / "other").mkdir()
    pair.journal = Pair(tmp_path / "other").journal
    pair.restart_patch()
    pair.record(5)
    pair.to_host = lambda data: b"".join(encode(m) for m in Decoder().feed(data) if not isinstance(m, Hello))
    pair.run(4)
    assert len(pair.store.sessions()) == 1 and len(pair.journal) == 5
    pair.to_host = lambda data: data
    pair.drain()
    assert [session.patch for session in pair.store.sessions()] == [1, 2]
