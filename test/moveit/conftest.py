"""End-to-end tests of the installed packages: `python test/ros/support/run.py test/moveit` in a sourced workspace."""

import os
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[1] / "ros/support"))

from run import private_discovery

PACKAGES = (
    "moveit_ros_move_group",
    "moveit_planners_ompl",
    "controller_manager",
    "joint_trajectory_controller",
    "ros2launch",
    "facto_planner",
    "facto_moveit_plugin",
)


@pytest.fixture(scope="session")
def require():
    """Skips unless these ROS packages are installed."""
    index = pytest.importorskip("ament_index_python", reason="ROS is not installed")

    def check(*packages):
        if missing := [name for name in packages if name not in index.get_packages_with_prefixes()]:
            pytest.skip(f"the sourced ROS workspace lacks {', '.join(missing)}")

    return check


@pytest.fixture(scope="session")
def launch(require, tmp_path_factory):
    """Starts a launch file in a ROS domain of its own, for use in a `with` statement."""
    require(*PACKAGES)
    from launched import Launched

    def start(*arguments, kind=Launched):
        os.environ.update(private_discovery())
        return kind(tmp_path_factory.mktemp("launch"), *arguments)

    return start


@pytest.fixture(scope="module")
def shared_cell(launch):
    with launch("fr3.launch.py") as cell:
        yield cell
    assert "Traceback" not in cell.process.output


@pytest.fixture
def cell(shared_cell):
    from samples import no_obstacles

    assert shared_cell.apply(no_obstacles())
    return shared_cell
