import os
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent / "support"))

from run import private_discovery

ONE_ARM = {"arm_controller": [""]}
TWO_ARMS = {"left_controller": ["left_"], "right_controller": ["right_"], "dual_controller": ["left_", "right_"]}


@pytest.fixture(scope="session")
def new_rig(tmp_path_factory):
    from rig import Rig

    os.environ.update(private_discovery())
    return lambda robot, controllers=ONE_ARM, **more: Rig(tmp_path_factory.mktemp("robot"), robot, controllers, **more)


def running(rig):
    try:
        rig.start()
        rig.await_ready()
        yield rig
        assert "Traceback" not in rig.process.output, rig.process.output
    finally:
        rig.close()


@pytest.fixture(scope="session")
def shared_rig(new_rig, fr3):
    yield from running(new_rig(fr3))


@pytest.fixture(scope="session")
def shared_dual_rig(new_rig, fr3_dual):
    yield from running(new_rig(fr3_dual, TWO_ARMS))


@pytest.fixture
def rig(shared_rig):
    """One node serves most tests, which also shows that it carries on after every fault."""
    shared_rig.reset()
    return shared_rig


@pytest.fixture
def dual_rig(shared_dual_rig):
    shared_dual_rig.reset()
    return shared_dual_rig


@pytest.fixture
def unstarted_rig(new_rig, fr3):
    rig = new_rig(fr3)
    yield rig
    rig.close()
