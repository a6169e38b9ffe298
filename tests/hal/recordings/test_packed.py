"""Compressed files and archives."""

import bz2
import gzip
import lzma
import tarfile
import tempfile
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hal.adc import AdcInfo, Block
from hal.recordings import WfdbWriter, find_records, load, recording
from hal.recordings.formats import packed
from tests.hal.recordings.support import NAMES, assert_holds, assert_refused, signal

TABLE = "\n".join(
    ["# fs = 500", "A (uV),B (uV),C (uV)", *(",".join(map(str, row)) for row in signal())]
).encode()


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Whatever a test unpacks must go into this folder, and be gone afterwards."""
    (folder := tmp_path / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert list((tmp_path / "deep").rglob("*")) == [folder]


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_compressed_table(tmp_path, suffix, module):
    (path := tmp_path / f"r.csv.{suffix}").write_bytes(module.compress(TABLE))
    assert_holds(path, signal())
    assert find_records([tmp_path]) == {"r": path}
    path.write_bytes(module.compress(TABLE)[:900])
    assert_refused(path, "cannot be read as an archive")


def test_a_zip_with_one_recording_or_several(tmp_path):
    members = {"../../study/r.csv": TABLE, "README.txt": b"Hello", "__MACOSX/study/._r.csv": b"\0"}
    assert_holds(write_zip(tmp_path / "r.zip", members), signal())
    path = write_zip(tmp_path / "r.zip", members | {"s.csv": TABLE})
    assert_refused(path, "several recordings: s.csv, study/r.csv.*--variable")
    assert load(path, variable="s").rate_hz == 500
    assert_refused(write_zip(path, {"r.csv.gz": gzip.compress(TABLE)}), "another archive")
    assert_refused(write_zip(path, {"[Content_Types].xml": b""}), "spreadsheet")


def test_a_wfdb_record_in_a_tar_file(tmp_path):
    with WfdbWriter(tmp_path / "r.hea", AdcInfo(500, tuple(NAMES), 0.1, "a patch")) as writer:
        writer.write(Block(np.rint(10 * signal()).astype(np.int32)))
    with tarfile.open(tmp_path / "r.tar.gz", "w:gz") as archive:
        for name in ("r.hea", "r.dat"):
            archive.add(tmp_path / name, f"study/{name}")
    assert_holds(tmp_path / "r.tar.gz", signal())


def test_the_limits_on_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "FREELY_UNPACKED_BYTES", 1000)
    zeros = np.zeros((2**19, 2))
    (tmp_path / "r.gz").write_bytes(gzip.compress(zeros.tobytes()))
    write_zip(tmp_path / "r.zip", {"r.csv": zeros.tobytes()})
    savemat(tmp_path / "r.mat", {"inside": {"x": zeros}}, do_compression=True)
    np.savez_compressed(tmp_path / "r.npz", x=zeros)
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file.create_dataset("x", (10**10, 4), chunks=True)
    for suffix in ("gz", "zip", "mat", "npz", "h5"):
        assert_refused(tmp_path / f"r.{suffix}", "limit of 200 times its size")
    monkeypatch.setattr(packed, "MAX_UNPACKED_BYTES", 1000)
    (tmp_path / "r.gz").write_bytes(gzip.compress(TABLE))
    assert_refused(tmp_path / "r.gz", "unpacks to more than the limit of 0 GiB")


def test_a_note_in_an_archive_is_no_recording(tmp_path):
    write_zip(path := tmp_path / "r.zip", {"r.csv": TABLE, "visit.txt": b"She slept."})
    assert load(path).lead_names == ("A", "B", "C")
