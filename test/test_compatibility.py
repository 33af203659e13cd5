"""What was released keeps working. The files in released/ were written by those releases; never edit them."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from facto_planner import Planner, Robot
from facto_planner.messages import load_request, load_scene, load_trajectory

from support.public_surface import REQUIRES, public_surface

RELEASED = Path(__file__).parent / "released"
FORMAT_1 = RELEASED / "format_1"
SURFACES = sorted(RELEASED.glob("surface_*.txt"))


@pytest.fixture(scope="module")
def surface():
    return public_surface()


def broken_promises(released, current):
    """The facts that have gone, and the demands that something released has gained."""
    gone = {fact for fact in released - current if REQUIRES not in fact}
    owners = {fact.partition(verb)[0] for fact in released for verb in (" exists", " takes ") if verb in fact}
    demands = {fact for fact in current - released if REQUIRES in fact and fact.partition(REQUIRES)[0] in owners}
    return sorted(gone | demands)


@pytest.mark.parametrize("record", SURFACES, ids=lambda path: path.stem)
def test_nothing_released_has_gone(record, surface):
    assert broken_promises(set(record.read_text(encoding="utf-8").splitlines()), surface) == []


def test_only_additions_that_old_programs_can_ignore_are_allowed():
    released = {"f exists", "f requires a", "f defaults b to 1"}
    assert not broken_promises(released, {"f exists", "f defaults a to 0", "f defaults b to 1", "g requires a"})
    assert broken_promises(released, released | {"f requires c"}) == ["f requires c"]
    assert broken_promises(released, {"f exists", "f requires a", "f defaults b to 2"}) == ["f defaults b to 1"]
    assert SURFACES


@pytest.mark.parametrize("ending", ["json", "yaml", "csv"])
def test_a_trajectory_of_format_1_opens(ending):
    trajectory = load_trajectory(FORMAT_1 / f"trajectory.{ending}")
    assert trajectory.joint_names == ("swing", "lift")
    assert trajectory.times.tolist() == [0, 1.25, 2.5]
    assert trajectory.positions.tolist() == [[-1, 0], [0, 0.1], [1, 0.2]]
    assert trajectory.velocities.tolist() == [[0, 0], [1.5, 0.15], [0, 0]]
    assert trajectory.accelerations.tolist() == [[0, 0], [0.25, -0.125], [0, 0]]


def test_a_sphere_model_of_format_1_opens():
    robot = Robot.load(FORMAT_1 / "problem/robot", spheres=FORMAT_1 / "spheres.json")
    assert {link: len(np.vstack(shapes)) for link, shapes in robot.sphere_model.items()} == {"turret": 1, "boom": 4}


def test_a_saved_problem_of_format_1_opens_and_replays(tmp_path):
    folder = Path(shutil.copytree(FORMAT_1 / "problem", tmp_path / "problem"))
    robot = Robot.load(folder / "robot")
    scene, request = load_request(folder / "request.json", load_scene(folder / "scene.json", robot))
    assert list(scene.objects) == ["crate"] and scene.attached["load"].mass == 0.5 and scene.padding["boom"] == 0.005
    assert request.start == {"swing": -1, "lift": 0} and request.velocity_scaling == 0.5

    _, *arguments = shlex.split((folder / "README.txt").read_text(encoding="utf-8").splitlines()[-1])
    subprocess.run([sys.executable, "-m", "facto_planner", *arguments], cwd=folder, check=True)
    trajectory = load_trajectory(folder / "trajectory.json")
    assert Planner(robot).check(scene, trajectory, request)
    assert trajectory.positions[:, 1].max() > 0.05  # over the crate
