"""Times that a computer read off its clock as the rows arrived."""

import numpy as np
import pytest

from hal.recordings import load
from tests.hal.recordings.support import assert_holds, signal, warnings_of

RATE_HZ, SECONDS = 500, 20
ROWS = np.arange(RATE_HZ * SECONDS)


def jittered(spread_s=2e-4):
    return ROWS / RATE_HZ + np.random.default_rng(0).uniform(0, spread_s, len(ROWS))


def stalled(times_s, stall_s, catching_up_s=2e-5):
    """The second stall straddles two of the pieces in which a table is read."""
    for row in (2000, 6140, 8300):
        times_s[row:] = np.maximum(times_s[row:], times_s[row] + stall_s + catching_up_s * ROWS[:-row])
    return times_s


def held(times_s, rows):
    for row in (2000, 6140):
        times_s[row : row + rows] = times_s[row] + 1e-6 * np.arange(rows)
    return times_s


STAMPS = {
    "short stalls": lambda: stalled(jittered(), 0.03),
    "stalls of a second": lambda: stalled(jittered(), 0.9),
    "long stalls": lambda: stalled(jittered(), 3),
    "slow catching up": lambda: stalled(jittered(), 0.05, 0.0017),
    "stalls in exact times": lambda: stalled(jittered(0), 0.1),
    "stalls in whole milliseconds": lambda: stalled(jittered(), 0.1).round(3),
    "a clock that holds and then jumps": lambda: held(jittered(), 40),
    "jitter that steps backwards": lambda: jittered(0) + np.random.default_rng(0).normal(0, 4e-4, len(ROWS)),
    "ticks of 15.6 ms": lambda: stalled(jittered(), 0.2) // 0.015625 * 0.015625,
    "packets of ten": lambda: stalled((ROWS // 10) / 50 + 1e-5 * (ROWS % 10), 1.5),
}


def write(path, times_s, kept=ROWS, counter=None):
    columns = [*([ROWS] if counter is not None else []), 1.7e9 + times_s, signal(SECONDS)]
    header = f"{counter}," * (counter is not None) + "time,A (uV),B (uV),C (uV)"
    np.savetxt(path, np.column_stack(columns)[kept], "%.6f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize("kind", STAMPS)
def test_stamps_that_catch_up_make_no_gap(tmp_path, kind):
    assert_holds(write(tmp_path / "r.csv", STAMPS[kind]()), signal(SECONDS))


def test_nor_do_they_with_a_given_rate(tmp_path):
    loaded = load(write(tmp_path / "r.csv", STAMPS["short stalls"]()), rate_hz=RATE_HZ)
    np.testing.assert_allclose(loaded.microvolts, signal(SECONDS))


@pytest.mark.parametrize("counter", [None, "", "sample"])
def test_a_loss_beside_a_stall_is_still_a_gap(tmp_path, counter):
    values = signal(SECONDS)
    values[2100:2300] = np.nan
    path = write(tmp_path / "r.csv", STAMPS["short stalls"](), np.isfinite(values[:, 0]), counter)
    assert_holds(path, values)


def test_a_device_s_counter_outvotes_a_clock_that_is_set_but_row_numbers_do_not(tmp_path):
    times_s = jittered() + 5 * (ROWS >= 3000)
    loaded = assert_holds(write(tmp_path / "r.csv", times_s, counter="sample"), signal(SECONDS))
    assert "counter is believed" in warnings_of(loaded)
    with_gap = np.insert(signal(SECONDS), [3000] * 2500, np.nan, axis=0)
    assert_holds(write(tmp_path / "r.csv", times_s, counter=""), with_gap)
