"""A real file server and a real fetcher, on a virtual clock and a wire that can be slow, noisy or cut."""

import logging
import random
import stat
from types import SimpleNamespace

import numpy as np
import pytest

from edge.config import RawConfig
from edge.protocol import encode, files
from edge.protocol.packing import pack, unpack
from edge.service import logbook
from edge.service.file_server import FileServer
from edge.service.raw_recorder import RawRecorder
from edge.timebase import Knot, Timebase
from hal.adc import MISSING_COUNTS, Block
from hal.recordings import ReplayAdc
from host_tools.errors import Failure
from host_tools.ward.fetch.fetcher import Fetcher, Outcome, patch_folder
from host_tools.ward.fetch.filing import Wearing, folder_name
from host_tools.ward.fetch.remote import RemoteFiles
from host_tools.ward.fetch.round import summary
from tests.edge.service.support import INFO, Pair

SAMPLES = np.random.default_rng(0).normal(0, 60, (30_000, 2)).cumsum(axis=0).astype(np.int32)
QUIET = SimpleNamespace(begin=lambda *_: None, advance=lambda _: None)


class PromptServer(FileServer):
    def submit(self, request, send):
        send(encode(self.answer(request)))


class Site:
    """Serves as the fetcher's channel too."""

    def __init__(self, folder):
        self.raw, self.logs, self.out = folder / "raw", folder / "logs", folder / "out"
        self.pair, self.in_use, self.heard = Pair(folder), [], bytearray()
        self.cut_at_s = float("inf")
        self.pair.courier.files = PromptServer(7, self.raw, self.logs, lambda: self.in_use)
        receive = self.pair.host.receive
        self.pair.host.receive = lambda data, now_s: self.heard.extend(data) or receive(data, now_s)
        self.pair.run(1)
        self.recorder = RawRecorder(RawConfig(self.raw), INFO, 1000)
        self.recorder.write(Block(SAMPLES))
        self.samples = self.raw / f"{self.recorder.name}.dat"

    def now_s(self):
        return self.pair.now_s

    def send(self, data):
        if self.pair.connected:
            self.pair.courier.receive(self.pair.line, self.pair.to_patch(b"\0" + data))

    def receive(self, timeout_s):
        if self.now_s() >= self.cut_at_s:
            self.pair.connected = False
        if self.now_s() >= self.pair.seconds + 1:
            self.pair.record()
        while self.pair.connected and (data := self.pair.courier.outgoing(self.pair.line)):
            self.pair.in_transit += self.pair.to_host(data)  # as into a port's buffer
        self.pair.step()
        data, self.heard = bytes(self.heard), bytearray()
        return data

    def fetch(self, *worn, free=False, patch=7):
        outcome = Outcome("bed")
        fetcher = Fetcher(self.out, lambda session: worn or None, QUIET, outcome)
        fetcher.refile()
        fetcher.fetch(RemoteFiles(self, patch), free=free)
        return outcome

    def filed(self):
        """The samples of each record, by folder, as the project's reader gives them."""
        found = {}
        for header in sorted(self.out.glob("[!.]*/*.hea"), key=lambda path: (len(path.name), path.name)):
            (adc := ReplayAdc(header)).start()
            found.setdefault(header.parent.name, []).extend(block.samples for block in iter(adc.read, None))
        assert len(list(self.out.glob("*/*.dat"))) == len(list(self.out.glob("[!.]*/*.hea")))
        return {name: np.vstack(blocks).tolist() for name, blocks in found.items()}


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    site.recorder.close()


def test_packing_is_exact_at_the_ends_of_the_range():
    data = np.array([[MISSING_COUNTS, 1], [2**31 - 1, -1], [-(2**23), 0]], "<i4").tobytes()
    assert unpack(pack(data, 2), len(data), 2) == data
    with pytest.raises(ValueError, match="wanted 8 bytes"):
        unpack(pack(bytes(10_000)), 8)


def test_a_finished_recording_arrives_the_same_and_private_and_is_then_freed(site):
    site.recorder.note(Knot(6.0, 6.0, 0.99))
    site.recorder.close()
    originals = {path.name: path.read_bytes() for path in site.raw.iterdir()}
    outcome = site.fetch(Wearing(0, "P1"), free=True)
    assert {path.name: path.read_bytes() for path in (site.out / "P1").iterdir()} == originals
    assert not any(stat.S_IMODE(path.stat().st_mode) & 0o077 for path in site.out.rglob("*"))
    assert not list(site.raw.iterdir()) and outcome.freed_bytes == sum(map(len, originals.values()))


@pytest.mark.parametrize("bytes_per_s", [960, 11_520])
def test_it_fills_the_link_and_live_records_do_not_wait(site, bytes_per_s):
    site.pair.bytes_per_s = bytes_per_s
    site.fetch()
    assert site.filed() == {"unassigned": SAMPLES.tolist()}
    delays_s = [at_s - record.time_s for at_s, record in site.pair.arrivals]
    assert len(delays_s) >= site.pair.seconds - 1 and max(delays_s) < 0.6
    assert site.now_s() < 3 + 0.6 * site.samples.stat().st_size / bytes_per_s


def test_through_noise_in_both_directions(site):
    chance = random.Random(1)
    site.pair.to_host = site.pair.to_patch = lambda data: bytes(b ^ (chance.random() < 1e-3) for b in data)
    assert not site.fetch().problems and site.filed() == {"unassigned": SAMPLES.tolist()}


def test_it_goes_on_after_a_cut_and_frees_nothing_before(site):
    site.pair.bytes_per_s, site.cut_at_s = 11_520, 6
    with pytest.raises(Failure, match="Fetch again"):
        site.fetch(free=True)
    [partial] = site.out.glob("*/*.dat")
    missing = site.samples.stat().st_size - partial.stat().st_size
    assert 0 < missing < site.samples.stat().st_size and not partial.with_suffix(".hea").exists()
    site.cut_at_s, site.pair.connected = float("inf"), True
    assert site.fetch().fetched_bytes == missing and site.filed() == {"unassigned": SAMPLES.tolist()}


def test_a_copy_that_has_gone_bad_is_mended_before_the_original_is_freed(site):
    site.fetch()
    [copy] = site.out.glob("*/*.dat")
    copy.write_bytes(b"rot!" + copy.read_bytes()[4:])
    site.fetch(free=True)
    assert site.filed() == {"unassigned": SAMPLES.tolist()} and not site.samples.exists()


def test_a_running_recording_is_fetched_as_far_as_it_goes_and_never_freed(site):
    site.in_use.append(site.recorder.name)
    site.fetch(free=True)
    site.recorder.write(Block(SAMPLES[:100]))
    assert site.fetch(free=True).fetched_bytes == 100 * 12
    assert site.filed() == {"unassigned": SAMPLES.tolist() + SAMPLES[:100].tolist()}
    request = files.FreeFile(1, site.samples.name, site.samples.stat().st_size)
    assert "being written" in site.pair.courier.files.answer(request).error and site.samples.exists()


def test_a_patch_that_is_handed_on_is_cut_by_true_time_and_the_erased_stay_away(site):
    site.recorder.note(Knot(0.0, 0.0, 1.02))
    outcome = site.fetch(Wearing(0, "P1"), Wearing(10.2, erased=True), Wearing(20.4, "P2"))
    assert site.filed() == {"P1": SAMPLES[:10_000].tolist(), "P2": SAMPLES[20_000:].tolist()}
    assert outcome.fetched_bytes < 20_100 * 12
    assert Timebase.beside(next(site.out.glob("P2/*.hea"))).true_s(5) == 5.1


def test_what_is_here_follows_later_assignments_and_erasures_without_the_patch(site):
    site.fetch(Wearing(0), free=True)
    site.fetch(Wearing(0), Wearing(10, "P1"), Wearing(20, "P2"))
    thirds = [SAMPLES[start : start + 10_000].tolist() for start in (0, 10_000, 20_000)]
    assert site.filed() == dict(zip(("unassigned", "P1", "P2"), thirds, strict=True))
    outcome = site.fetch(Wearing(0, "P1"), Wearing(20, erased=True))
    assert outcome.erased_bytes == 10_000 * 12 and "signal was deleted here" in summary(outcome)
    assert site.filed() == {"P1": thirds[0] + thirds[1]} and not (site.out / "P2").exists()


def test_erased_signal_that_stays_on_the_patch_is_named_until_it_is_freed(site):
    worn = Wearing(0, "P1"), Wearing(10, erased=True)
    site.in_use.append(site.recorder.name)
    assert f"{site.recorder.name} is still on the patch" in summary(site.fetch(*worn, free=True))
    site.in_use.clear()
    assert not site.fetch(*worn, free=True).erased_on_patch and not site.samples.exists()


def test_another_database_does_not_refile(site):
    site.fetch(Wearing(0, "P1"))
    assert "another database" in site.fetch(free=True).problems[0]
    assert list(site.filed()) == ["P1"] and site.samples.exists()


def test_a_recording_without_a_header_stays_on_the_patch_and_the_rest_comes(site):
    for suffix, content in ((".dat", b"samples"), (".hea", b"")):
        (site.raw / f"raw-20000101-000000-5{suffix}").write_bytes(content)
    [problem] = site.fetch(free=True).problems
    assert "header" in problem and len(list(site.raw.iterdir())) == 2 and site.filed()


def test_an_old_patch_and_a_swapped_one_are_named(site):
    with pytest.raises(Failure, match="another patch"):
        site.fetch(patch=8)
    site.pair.courier.files = None
    with pytest.raises(Failure, match="upgrade"):
        site.fetch()


def test_the_log_is_bounded_fetched_and_freed(site, monkeypatch):
    monkeypatch.setattr(logbook, "FILE_BYTES", 80)
    for n in range(100):
        (book := logbook.Logbook(site.logs)).handle(logging.makeLogRecord({"msg": f"line {n:03} ü"}))
    site.in_use.append(book.path.stem)
    kept = b"".join(path.read_bytes() for path in sorted(site.logs.iterdir()))
    assert len(list(site.logs.iterdir())) == logbook.FILES_KEPT and kept.endswith("line 099 ü\n".encode())
    site.fetch(free=True)
    assert b"".join(path.read_bytes() for path in sorted(site.out.glob("log/*"))) == kept
    assert list(site.logs.iterdir()) == [book.path]


def test_freed_room_spares_the_older_recordings(tmp_path):
    for session in (1, 2):
        (tmp_path / f"raw-20000101-000000-{session}.dat").write_bytes(bytes(400_000))
    recorder = RawRecorder(RawConfig(tmp_path, 1), INFO, 3)
    (tmp_path / "raw-20000101-000000-2.dat").unlink()
    recorder.write(Block(SAMPLES))
    recorder.close()
    assert (tmp_path / "raw-20000101-000000-1.dat").exists()


@pytest.mark.parametrize("name", ["../host.db", "notes.txt", "log-000001.txt/../../host.db", ""])
def test_the_patch_offers_nothing_else(site, name):
    (site.raw / "notes.txt").write_text("private")
    for request in (
        files.ReadFile(1, name, 0, 1),
        files.CheckFile(1, name, 0, 1),
        files.FreeFile(1, name, 7),
    ):
        assert "no such file" in site.pair.courier.files.answer(request).error


def test_any_id_or_name_gets_a_folder_of_its_own(tmp_path):
    texts = ["P-001", "a/b", "a_b", "..", "log", "unassigned", "NUL", "Süd", "Sód", "x" * 300, "x" * 301]
    names = [folder_name(text) for text in texts]
    assert names[0] == "P-001" and len({*names, "log", "unassigned", "NUL"}) == len(texts) + 3
    assert all(name.replace("-", "").replace("_", "").isalnum() and len(name) < 50 for name in names)
    assert patch_folder(tmp_path, "patch-00002a", 42).name == "patch-00002a"
    (first := patch_folder(tmp_path, "bed", 42)).mkdir()
    assert patch_folder(tmp_path, "renamed", 42) == first != patch_folder(tmp_path, "bed", 43)
