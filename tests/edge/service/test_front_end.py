from types import SimpleNamespace

import numpy as np

from edge.config import RawConfig
from edge.service import front_end as module
from edge.service.front_end import FrontEnd
from edge.service.raw_recorder import RawRecorder
from edge.service.sources import Source
from hal.adc import Block, SourceError
from hal.recordings import ReplayAdc
from tests.edge.service.support import INFO

QUARTER = Block(np.ones((250, 2), np.int32))


def test_a_source_that_hangs_is_restarted_and_the_time_is_a_gap(monkeypatch):
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    clock.sleep = lambda seconds: setattr(clock, "now_s", clock.now_s + seconds)
    monkeypatch.setattr(module, "time", clock)

    class Unplugged:
        """From 2 s to 5 s."""

        def start(self):
            if 2 <= clock.now_s < 5:
                raise SourceError("absent")
            return INFO

        def read(self):
            hung = 2 <= clock.now_s < 5
            clock.sleep(0.9 if hung else 0.25)
            if hung:
                raise SourceError("no samples")
            return QUARTER

        def stop(self):
            pass

    front_end, faults = FrontEnd(Source(Unplugged(), hardware=True)), []
    while clock.now_s < 8:
        front_end.read()
        assert abs(front_end.adc_s - clock.now_s) < 0.002
        faults.append((clock.now_s, front_end.fault))
    assert next(entry for entry in faults if entry[1]) == (2.9, "no samples")
    assert front_end.fault is None and front_end.counters()["restarts"] == 1


def test_the_raw_folder_stays_within_its_bound(tmp_path):
    config = RawConfig(tmp_path, max_mib=0.1)
    (tmp_path / "notes.dat").write_text("not ours")
    for session, blocks in ((1, 20), (2, 10), (3, 15)):
        raw = RawRecorder(config, INFO, session)
        for _ in range(blocks):
            raw.write(QUARTER)
        raw.close()
    assert raw.fault is None and sorted(path.stem[-1] for path in tmp_path.glob("raw*.hea")) == ["2", "3"]
    raw = RawRecorder(config, INFO, 4)
    for _ in range(100):
        raw.write(QUARTER)
    [header] = tmp_path.glob("*.hea")
    assert "raw.max_mib" in raw.fault and header.with_suffix(".dat").stat().st_size <= 0.1 * 2**20
    replay = ReplayAdc(header)
    replay.start()
    assert sum(len(block.samples) for block in iter(replay.read, None)) == 34 * 250
    assert (tmp_path / "notes.dat").exists()


def test_the_oldest_session_gives_way_even_if_a_later_one_is_dated_1970(tmp_path):
    names = ["raw-20270115-080000-900.dat", "raw-19700101-000020-1000.dat", "raw-19700101-000010-1100.dat"]
    for name in names:
        (tmp_path / name).write_bytes(bytes(400_000))
    raw = RawRecorder(RawConfig(tmp_path, 1), INFO, 1200)
    raw.write(Block(np.zeros((10, len(INFO.lead_names)), np.int32)))
    raw.close()
    assert [(tmp_path / name).exists() for name in names] == [False, True, True]
