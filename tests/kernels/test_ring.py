import numpy as np
import pytest

from kernels.ring import Ring
from tests.kernels.support import SAMPLE_LIMIT, noise


def test_holds_the_last_frames_after_going_round():
    ring, frames = Ring(1024), noise(2500)
    ring.append(frames)
    assert np.array_equal(ring.read(2500 - 1024, 2500), frames[-1024:])


@pytest.mark.parametrize(("start", "stop"), [(0, 10), (2400, 2501), (2000, 1999)])
def test_refuses_frames_that_it_does_not_hold(start, stop):
    ring = Ring(1024)
    ring.append(noise(2500))
    with pytest.raises(IndexError):
        ring.read(start, stop)


def test_saturates_and_fills_unused_lanes_with_zero():
    ring = Ring(1024)
    ring.append(np.array([[2**30, -(2**30)]]))
    assert ring.read(0, 1).tolist() == [[SAMPLE_LIMIT, -SAMPLE_LIMIT, 0, 0, 0, 0, 0, 0]]
