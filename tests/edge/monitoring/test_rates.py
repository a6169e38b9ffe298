import numpy as np

from edge.monitoring.rates import Pulse, coincide


def pulse(bpm, start_s=0.0):
    heart = Pulse()
    for time_s in np.arange(start_s, 15, 60 / bpm):
        heart.add(time_s, 60 / bpm)
    return heart


def coincident(fetal_bpm, maternal_bpm, coincided=False):
    return coincide(pulse(fetal_bpm, 0.1), pulse(maternal_bpm), (fetal_bpm, maternal_bpm), coincided)


def test_a_rate_goes_blank_rather_than_stale():
    assert pulse(140).rate_bpm(15) == 140
    assert pulse(140).rate_bpm(18) is None


def test_rates_that_agree_coincide_until_they_clearly_part():
    assert coincident(104, 100)
    assert not coincident(107, 100)
    assert coincident(107, 100, coincided=True)
    assert not coincident(109, 100, coincided=True)


def test_beats_locked_at_twice_her_rate_coincide():
    assert coincident(150, 75)
    assert not coincident(143, 75)
