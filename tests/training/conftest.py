import pytest

from kernels.fetal.judging.judge import networks_of
from training.fingerprint import simulated
from training.weights import adapted, read_weights


@pytest.fixture(scope="session")
def normal_case():
    return simulated("normal", 4, 0)


@pytest.fixture
def pair():
    """The shipped weights, which run even while the clues are ahead of them."""
    return adapted(read_weights(None))


@pytest.fixture
def networks(pair):
    return networks_of(pair)
