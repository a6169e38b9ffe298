from edge.monitoring.gate import Gate

LIMITS = Gate()
CERTAIN, LIKELY = LIMITS.opening_log_odds + 1, LIMITS.showing_log_odds + 0.1


def opened(interval_s=None):
    gate = Gate()
    assert gate.admits(10, CERTAIN, CERTAIN, interval_s=interval_s)
    return gate


def test_it_opens_only_on_a_certain_beat_of_a_believed_rhythm():
    assert not Gate().admits(10, LIMITS.opening_log_odds - 0.1, CERTAIN)
    assert not Gate().admits(10, CERTAIN, LIMITS.rhythm_log_odds - 0.1)


def test_likely_beats_pass_while_it_is_open_but_do_not_keep_it_so():
    gate = opened()
    assert not gate.admits(10.5, LIMITS.showing_log_odds - 0.1, CERTAIN)
    assert gate.admits(12.4, LIKELY, 0)
    assert not gate.admits(12.6, LIKELY, CERTAIN)


def test_less_is_asked_of_the_rhythm_just_after_it_closed():
    almost = LIMITS.rhythm_log_odds - 0.5
    assert opened().admits(30, CERTAIN, almost)
    assert not opened().admits(35, CERTAIN, almost)


def test_as_much_is_asked_of_the_beat_that_opens_it_again():
    assert not opened().admits(15, LIMITS.opening_log_odds - 0.1, 20)


def test_after_a_loss_one_certain_beat_does_not_open_it():
    gate = opened()
    assert not gate.admits(14.6, LIKELY, CERTAIN)
    assert not gate.admits(15, CERTAIN, CERTAIN)
    assert gate.admits(15.4, CERTAIN, CERTAIN)


def test_more_is_asked_of_an_inferred_beat():
    assert not opened().admits(10.4, LIKELY, CERTAIN, inferred=True)
    assert opened().admits(10.4, LIMITS.holding_log_odds, CERTAIN, inferred=True)


def test_it_waits_longer_for_a_heart_below_the_scale():
    assert opened(interval_s=2.6).admits(13.5, LIKELY, CERTAIN)
    assert not opened(interval_s=3.9).admits(14.6, LIKELY, CERTAIN)
