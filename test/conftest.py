import sysconfig
from pathlib import Path

import pytest

from facto_planner import Planner, Robot, Scene


@pytest.fixture(scope="session")
def fr3():
    return Robot.load("fr3")


@pytest.fixture(scope="session")
def fr3_dual():
    return Robot.load("fr3_dual")


@pytest.fixture(scope="session")
def planner(fr3):
    return Planner(fr3)


@pytest.fixture
def scene(fr3):
    """An empty scene with the FR3 in its ready state and its fingers open."""
    scene = Scene(fr3)
    scene.set_positions("ready")
    scene.set_positions("open", "fr3_hand")
    return scene


@pytest.fixture(scope="session")
def example_robots():
    """The robots of PyPI's example-robot-data."""
    folder = Path(sysconfig.get_path("purelib"), "cmeel.prefix/share/example-robot-data/robots")
    if not folder.is_dir():
        pytest.skip("example-robot-data is not installed")
    return folder
