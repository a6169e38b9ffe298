"""The Monitor on public recordings."""

import numpy as np
import pytest
import wfdb

from edge import Monitor
from hal.recordings import ReplayAdc
from tests.edge.monitor.support import RATE_HZ, assert_found, beats, monitored, statuses
from training.signals import as_counts, filled, resampled
from training.sources import read_marked


def replayed(path, **options):
    adc = ReplayAdc(path, **options)
    info = adc.start()
    monitor = Monitor(info.rate_hz, len(info.lead_names), microvolts_per_count=info.microvolts_per_count)
    return [event for block in iter(adc.read, None) for event in monitor.feed(block)] + monitor.finish()


def test_beats_in_labour_agree_with_the_scalp_lead(data):
    path = data / "adfecgdb" / "r04.edf"
    assert_found(replayed(path), wfdb.rdann(str(path), "qrs").sample / 1000, 1, 299, share=0.99)


@pytest.mark.parametrize("name", ["a11", "a16"])
def test_a_mother_whose_qrs_is_as_narrow_as_a_fetuss_is_followed(data, name):
    intervals_s = np.diff(
        [beat.time_s for beat in beats(replayed(data / "challenge-2013" / name), heart="maternal")]
    )
    assert intervals_s.sum() > 58
    assert 0.3 < intervals_s.min() < intervals_s.max() < 0.9


@pytest.mark.parametrize(("name", "gain"), [("a13", 0.2), ("a19", 0.1)])
def test_a_tall_fetus_that_passed_for_her_while_the_signal_grew_is_found_again(data, name, gain):
    microvolts, rate_hz, fetal_s = read_marked(data / "challenge-2013" / name)
    body = resampled(filled(microvolts), rate_hz)
    faint = gain * body[-20 * RATE_HZ :]
    events = monitored(as_counts(np.vstack([faint - faint[-1], body - body[0]])))
    assert_found(events, fetal_s + 20, 45, 79, share=0.95)


def test_half_an_hour_of_an_adult_rich_in_ectopics_has_no_fetus(data):
    events = replayed(data / "mitdb" / "208", leads=["1", "2"])
    assert not beats(events)
    assert np.mean([status.maternal_bpm is not None for status in statuses(events)]) > 0.95
