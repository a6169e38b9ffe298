"""Files of named arrays."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hal.recordings import load
from tests.hal.recordings.support import NAMES, assert_holds, assert_refused, signal, warnings_of

LEADS, TIMES = signal(), np.arange(1500) / 500


def cell(*items):
    cells = np.empty(len(items), object)
    cells[:] = items if len(items) > 1 else [None]
    cells[0] = items[0]
    return cells


def structs(**fields):
    array = np.empty(len(next(iter(fields.values()))), [(name, object) for name in fields])
    for name, values in fields.items():
        for number, value in enumerate(values):
            array[name][number] = value
    return array


def save_7_3(path, contents):
    """As MATLAB does: columns first, text as 16-bit codes, and the items of cells kept under #refs#."""

    def put(group, name, value):
        def referred(items):
            return [[put(refs, str(len(refs)), item).ref] for item in items]

        if isinstance(value, dict) or getattr(getattr(value, "dtype", None), "names", None):
            made, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else value.dtype.names:
                if isinstance(value, dict):
                    put(made, field, value[field])
                else:
                    made.create_dataset(field, data=referred(value[field]), dtype=h5py.ref_dtype)
        elif (value := np.asarray(value)).dtype == object:
            made, kind = group.create_dataset(name, data=referred(value), dtype=h5py.ref_dtype), "cell"
        elif value.dtype.kind == "U":
            codes = [list(map(ord, text.ljust(value.itemsize // 4))) for text in value.ravel()]
            made, kind = group.create_dataset(name, data=np.array(codes, "u2").T), "char"
        else:
            made, kind = group.create_dataset(name, data=np.atleast_2d(value).T.astype(float)), "double"
        made.attrs["MATLAB_class"] = np.bytes_(kind)
        return made

    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for name, value in contents.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


NAMED = {
    "a struct for each channel": {"ch": structs(name=NAMES, data=LEADS.T, fs=[500] * 3, time=[TIMES] * 3)},
    "Spike2": {
        f"rec_Ch{n}": {"title": NAMES[n], "interval": 0.002, "values": np.r_[LEADS[:, n], [0.0] * (n % 2)]}
        for n in range(3)
    },
    "FieldTrip": {
        "data": {"trial": cell(LEADS.T), "time": cell(TIMES), "label": cell(*NAMES), "fsample": 500}
    },
    "EEGLAB": {
        "EEG": {
            **{"data": LEADS.T, "srate": 500, "nbchan": 3, "times": 1000 * TIMES, "icaact": LEADS.T / 2},
            "chanlocs": structs(labels=NAMES, urchan=[1, 2, 3]),
        }
    },
    "Biopac": {"data": LEADS, "isi": 2, "isi_units": "ms", "labels": NAMES, "units": ["uV"] * 3},
    "LabChart": {
        **{
            "data": LEADS.T.ravel() / 1e6,
            "datastart": [1, -1, 1501, 3001],
            "dataend": [1500, -1, 3000, 4500],
        },
        **{"samplerate": [500, 0, 500, 500], "titles": [NAMES[0], "off", *NAMES[1:]], "unittext": "V"},
        "unittextmap": [1, -1, 1, 1],
    },
}
UNNAMED = {
    **{f"a matrix called {name}": {name: LEADS.T, "fs": 500} for name in ("s", "timeseries", "EEG", "fecg")},
    "a cell for each lead": {"ecg": cell(*LEADS.T), "filtered": cell(*LEADS.T / 2), "fs": 500},
    "a simulator's parts": {
        "out": {
            **{"mecg": LEADS.T / 2, "fecg": cell(LEADS.T / 9), "noise": cell(LEADS.T / 7, LEADS.T / 8)},
            **{"mixture": LEADS.T, "fqrs": [94, 211, 327], "param": {"fs": 500, "fhr": 140}},
        }
    },
    "raw beside filtered": {"ecg_filt": LEADS / 2, "ecg": LEADS, "fs": 500},
    "a matrix beside a result": {"x": LEADS, "y": LEADS[:, 0] / 2, "fs": 500},
    "the rate of each sensor": {"ecg": LEADS, "Fs_acc": 250, "Fs_ecg": 500},
    "the rate of each channel": {"x": LEADS, "SamplingRates": [500] * 3, "heart_rate": 240},
    "an interval": {"x": LEADS, "dt": 0.002},
    "a rate in words": {"x": LEADS, "info": {"SampleRate": "500 Hz"}},
}


@pytest.mark.parametrize("save", [savemat, save_7_3])
@pytest.mark.parametrize("form", [*NAMED, *UNNAMED])
def test_the_recording_is_found_among_the_variables(tmp_path, save, form):
    save(tmp_path / "r.mat", (NAMED | UNNAMED)[form])
    loaded = assert_holds(tmp_path / "r.mat", LEADS)
    assert form in UNNAMED or list(loaded.lead_names) == NAMES


def test_several_recordings_need_a_choice(tmp_path):
    savemat(path := tmp_path / "r.mat", {"before": LEADS, "visits": cell(LEADS * 2, LEADS * 3), "fs": 500})
    assert_refused(path, r"several recordings: before; visits\(1\); visits\(2\).*--variable")
    assert_refused(path, "no array of numbers called 'after'. It has before", variable="after")
    np.testing.assert_allclose(load(path, variable="visits{2}").microvolts, LEADS * 3)
    assert load(path, variable="before,visits(1)").microvolts.shape == (1500, 6)
    savemat(path, {"short": LEADS[:900], "long": LEADS, "fs": 500})
    assert "not short. See --variable" in warnings_of(assert_holds(path, LEADS))


def test_rates_that_disagree_are_not_guessed_between(tmp_path):
    savemat(path := tmp_path / "r.mat", {"x": LEADS, "fs_a": 500, "fs_b": 1000})
    assert_refused(path, "different rates")
    assert load(path, rate_hz=500).rate_hz == 500


def test_labchart_s_blocks_and_scaled_counts(tmp_path):
    counts = np.rint(10 * np.r_[LEADS[:500].T.ravel(), LEADS[500:].T.ravel()]).astype("i2") - 7
    starts = np.array([[1, 1501], [501, 2501], [1001, 3501]])
    each = np.ones((3, 2))
    contents = {
        "data": counts,
        "datastart": starts,
        "dataend": starts + np.array([499, 999]),
        "samplerate": 500 * each,
    }
    contents |= {"scaleunits": each / 10, "scaleoffset": 7 * each, "blocktimes": [739000, 739000 + 2 / 86400]}
    savemat(tmp_path / "r.mat", contents)
    assert_holds(tmp_path / "r.mat", np.insert(LEADS, [500] * 500, np.nan, axis=0))


def test_an_eeglab_set_with_its_signal_beside_it(tmp_path):
    savemat(path := tmp_path / "r.set", {"data": "r.fdt", "srate": 500, "nbchan": 3, "times": TIMES})
    assert_refused(path, "r.fdt is missing")
    LEADS.astype("<f4").tofile(tmp_path / "r.fdt")
    assert_holds(path, LEADS, step=1e-4)


def test_a_long_hdf5_dataset_with_attributes(tmp_path):
    values = np.tile(LEADS, (16, 1))
    with h5py.File(tmp_path / "r.h5", "w") as file:
        made = file.create_dataset("session/ecg", data=values, compression="gzip")
        made.attrs.update({"sampling_rate": 500, "units": "uV", "channel_names": NAMES})
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/")
    assert list(assert_holds(tmp_path / "r.h5", values).lead_names) == NAMES


@pytest.mark.parametrize(
    "times", [TIMES, np.datetime64("2024-03-05") + np.arange(0, 3000, 2).astype("m8[ms]")]
)
def test_numpy_records(tmp_path, times):
    np.save(tmp_path / "r.npy", np.rec.fromarrays([times, *LEADS.T], names=["time", *NAMES]))
    assert list(assert_holds(tmp_path / "r.npy", LEADS).lead_names) == NAMES


def test_octave_s_text(tmp_path):
    matrix = "\n".join(" ".join(map(str, lead)) for lead in LEADS.T)
    variables = f"# name: x\n# type: matrix\n# rows: 3\n# columns: 1500\n{matrix}\n\n"
    variables += "# name: fs\n# type: scalar\n500\n"
    (tmp_path / "r.mat").write_text(f"# Created by Octave 8.4.0\n{variables}")
    assert_holds(tmp_path / "r.mat", LEADS)
