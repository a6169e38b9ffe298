import pytest

from tests.host_tools.ward.wearers.world import LAG_S, World


@pytest.fixture
def begin(tmp_path):
    """Makes a world in which P1 has worn the patch for 20 s."""
    worlds = []

    def made(**options):
        worlds.append(world := World(tmp_path, **options))
        world.wait(LAG_S + 2)
        world.admit("P1")
        world.wait(20)
        return world

    yield made
    for world in worlds:
        world.close()


@pytest.fixture
def world(begin):
    return begin()
