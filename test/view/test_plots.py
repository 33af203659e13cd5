import math

import numpy as np
import pytest

from facto_planner import Request, Robot, Scene, Sphere, Trajectory
from facto_planner.cli import main
from facto_planner.messages import save_trajectory
from facto_planner.options import Options
from facto_planner.problem.deadline import Deadline
from facto_planner.problem.problem import build_problem
from facto_planner.view.plots import clearances, joint_curves

from support.message_samples import SRDF, URDF


def problem_of(scene, **request):
    return build_problem(scene, Request(None, **request), Options(), Deadline(math.inf))


def test_limits_are_scaled_and_follow_the_braking_curve(scene):
    problem = problem_of(scene, velocity_scaling=0.5, acceleration_scaling=0.25)
    limits, end = problem.joints.chain.limits, problem.joints.start.copy()
    end[0] = limits["stop_upper"][0]
    motion = Trajectory(problem.joints.names, [0, 1], [problem.joints.start, end])
    _, velocity, acceleration, torque = joint_curves(problem, motion, motion.times).values()
    assert velocity.upper[:, 0] == pytest.approx([limits["velocity"][0] / 2, 0])
    assert velocity.lower[:, 0] == pytest.approx(-limits["velocity"][0] / 2)
    assert acceleration.upper[0] == pytest.approx(limits["acceleration"] / 4)
    assert torque.upper[0] == pytest.approx(limits["effort"])


def test_clearance_is_the_true_distance():
    scene = Scene(Robot(URDF, SRDF.format(kind="fixed")))
    scene.add("ball", Sphere(0.05), (0.58, 0, 0))
    angles = np.linspace(0, 0.6, 13)
    exact = np.hypot(0.5 * np.cos(angles) - 0.58, 0.5 * np.sin(angles)) - 0.09
    found = clearances(problem_of(scene), np.column_stack([angles, 0 * angles]), 0.1)
    assert found == pytest.approx(np.clip(exact, 0, 0.1), abs=1e-4)


def test_demo_draws_a_picture(tmp_path):
    assert main(["demo", f"--output={tmp_path}/t.json", f"--plot={tmp_path}/new/motion.PNG"]) == 0
    assert (tmp_path / "new/motion.PNG").read_bytes().startswith(b"\x89PNG")


def test_check_draws_a_faulty_trajectory_with_plain_names(tmp_path):
    name = r"$\nonsense{$ 腕"
    (tmp_path / "arm.urdf").write_text(URDF.replace('"pan"', f'"{name}"'), encoding="utf-8")
    save_trajectory(Trajectory([name], [0, 0.1], [[0], [2]], [[0], [0]], [[0], [0]]), tmp_path / "fast.json")
    assert main(["check", f"--robot={tmp_path}", f"--trajectory={tmp_path}/fast.json", f"--plot={tmp_path}/p.svg"]) == 1
    assert (tmp_path / "p.svg").read_text(encoding="utf-8").count(name) == 2  # its row, and the fault


def test_an_unknown_ending_is_refused_before_planning(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["demo", "--plot", "motion.txt"])
    assert "must end in one of .png" in capsys.readouterr().err
