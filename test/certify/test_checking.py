"""`check` judges what a controller would run."""

import copy
import json
import pickle

import numpy as np
import pytest

from facto_planner import Box, InputError, Planner, Request, Robot, Scene, Status, Trajectory
from facto_planner.certify import checking
from facto_planner.cli import main
from facto_planner.messages import read_trajectory, save_trajectory, trajectory_message

URDF = """<robot name="crane"><link name="base"/><link name="turret"/><link name="flag"/>
  <link name="boom"><collision><origin xyz="0.5 0 0"/><geometry><sphere radius="0.05"/></geometry></collision>
    <inertial><origin xyz="0.5 0 0"/><mass value="4"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>
    </inertial></link>
  <joint name="swing" type="{kind}"><parent link="base"/><child link="turret"/><axis xyz="0 0 1"/>
    <limit {range} velocity="3" effort="50"/>{soft}</joint>
  <joint name="extend" type="prismatic"><parent link="turret"/><child link="boom"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="0.5" velocity="1" effort="50"/></joint>
  <joint name="wave" type="continuous"><parent link="base"/><child link="flag"/><axis xyz="0 0 1"/>
    <mimic joint="swing" multiplier="-2" offset="0.1"/></joint></robot>"""
SOFT = '<safety_controller soft_lower_limit="-1" soft_upper_limit="1" k_position="100" k_velocity="40"/>'
CURVE = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])  # 1 rad in 1 s
PEAKS = {"acceleration": 10 / 3**0.5, "jerk": 60, "effort": 10 / 3**0.5}  # the boom's inertia is 1 kg m²
WALL = Box(0.2, 0.05, 1)


def urdf(kind="revolute", soft=""):
    return URDF.format(kind=kind, soft=soft, range='lower="-2" upper="2"' if kind == "revolute" else "")


def crane(kind="revolute", soft="", **limits):
    limits = {f"max_{name}": value for name, value in ({"acceleration": 10} | limits).items()}
    return Scene(Robot(urdf(kind, soft), None, {"joint_limits": {"swing": limits}}))


def check(scene, trajectory, request=None):
    return Planner(scene.robot).check(scene, trajectory, request)


def stops(times, angles):
    """At rest at each point."""
    return Trajectory(["swing"], times, np.c_[angles], *np.zeros((2, len(times), 1)))


def sampled(pieces, quantities):
    times = np.linspace(0, 1, pieces + 1)
    return Trajectory(["swing"], times, *(CURVE.deriv(order)(times)[:, None] for order in range(quantities)))


@pytest.mark.parametrize("quantities", [1, 2, 3])
@pytest.mark.parametrize("pieces", [1000, 4000, 50_000])
@pytest.mark.parametrize(("limit", "word"), [("acceleration", "acceleration"), ("jerk", "jerk"), ("effort", "torque")])
def test_a_limit_is_decided_alike_at_any_density_and_with_any_quantities(limit, word, pieces, quantities):
    trajectory = sampled(pieces, quantities)
    kept = check(crane(**{limit: 1.05 * PEAKS[limit]}), trajectory)
    assert kept, kept.message
    broken = check(crane(**{limit: 0.95 * PEAKS[limit]}), trajectory)
    assert word in broken.message and broken.fault.names == ("swing",)


def test_jumps_in_acceleration_add_up_within_a_cycle():
    times = np.arange(41) * 1e-4
    accelerations = 0.05 * np.r_[0:5, 5:-5:-1, -5:0, 0:-5:-1, -5:5, 5:0:-1]
    velocities = np.r_[0, np.cumsum(accelerations)] * 1e-4
    positions = np.r_[0, np.cumsum(velocities[1:] + velocities[:-1])] * 1e-4 / 2
    trajectory = Trajectory(["swing"], times, positions[:, None], velocities[:, None])
    assert "jerk limit" in check(crane(jerk=60), trajectory).message  # each jump alone is 50 rad/s³ in a cycle
    assert check(crane(jerk=500), trajectory)


def test_the_way_to_a_late_first_point_is_checked():
    scene, late = crane(), stops([3, 5], [1, 1.2])
    scene.add("wall", WALL, (0.5, 0, 0))
    scene.set_positions({"swing": -1})
    result = check(scene, late)
    assert "wall" in result.fault.names and 1 < result.fault.time < 1.5 and "first point" in result.message
    result = check(scene, late, Request({"swing": 1.2}, {"swing": 0.5}))
    assert result and result.trajectory is late
    assert "exceeds" in check(scene, stops([0.01, 5], [-0.9, -0.8])).message


def test_a_continuous_joint_takes_the_short_way_to_a_late_first_point():
    scene = crane("continuous")
    scene.add("wall", WALL, (0.5, 0, 0))
    scene.set_positions({"swing": 3})
    assert check(scene, stops([2, 4], [-3, -2]))


def test_the_rest_of_a_motion_may_keep_its_times():
    whole = sampled(10, 3)
    rest = Trajectory(["swing"], whole.times[4:], whole.positions[4:], whole.velocities[4:], whole.accelerations[4:])
    start = {
        "start_velocity": {"swing": rest.velocities[0, 0]},
        "start_acceleration": {"swing": rest.accelerations[0, 0]},
    }
    result = check(crane(), rest, Request({"swing": 1}, {"swing": rest.positions[0, 0]}, **start))
    assert result and "are not checked" in str(result.warnings)


def test_a_start_that_is_not_the_robots_gets_a_warning():
    assert "starts with" not in str(check(crane(), stops([0, 3], [0, 1])).warnings)
    assert "position of swing at 0.5" in str(check(crane(), stops([0, 3], [0.5, 1])).warnings)
    moving = Trajectory(["swing"], [0, 3], [[0], [1]], [[0.3], [0]], [[0.5], [0]])
    result = check(crane(jerk=10), moving)
    assert result and "velocity of swing at 0.3" in str(result.warnings)


def test_a_first_acceleration_from_rest_is_a_jump():
    trajectory = Trajectory(["swing"], [0, 3], [[0], [1]], [[0], [0]], [[0.5], [0]])
    assert "acceleration of swing jumps by 0.5" in check(crane(jerk=10), trajectory).message
    assert check(crane(jerk=10), trajectory, Request({"swing": 1}, start_acceleration={"swing": 0.5}))


def test_soft_limits_may_be_passed_only_as_far_as_an_end():
    scene = crane(soft=SOFT)
    assert "leaves its soft limits [-1, 1]" in check(scene, stops([0, 3, 6], [0, 1.8, 0])).message
    assert "leaves its soft limits [-1, 1.5]" in check(scene, stops([0, 3, 6], [0, 1.8, 1.5])).message
    result = check(scene, stops([0, 3], [0, 1.8]))
    assert result and "outside its soft limits" in str(result.warnings)
    assert "leaves its position limits" in check(scene, stops([0, 3], [0, 2.1])).message


def test_a_listed_mimic_joint_must_follow_its_source():
    def with_wave(last):
        return Trajectory(["wave", "swing"], [0, 3], [[0.1, 0], [last, 1]], *np.zeros((2, 2, 2)))

    assert check(crane(), with_wave(-1.9))
    assert "wave is -1, but it mimics swing and must be -1.9" in check(crane(), with_wave(-1)).message
    with pytest.raises(InputError, match="but not swing"):
        check(crane(), Trajectory(["wave"], [0, 1], [[0], [1]]))


def displayed(extension):
    state = {"joint_state": {"name": ["swing", "extend"], "position": [-1, extension]}}
    motion = trajectory_message(stops([0, 5], [-1, 1]))
    return {"trajectory_start": state, "trajectory": [{"joint_trajectory": motion}]}


def test_a_displayed_trajectory_is_checked_from_its_own_start(tmp_path):
    scene, extended = crane(), pickle.loads(pickle.dumps(read_trajectory(displayed(0.5))))
    scene.add("wall", WALL, (1, 0, 0))
    assert "wall" in check(scene, extended).fault.names
    assert scene.positions["extend"] == 0
    assert "trajectory_start has extend at 0.5" in check(scene, extended, Request({"swing": 1}, {"extend": 0})).message
    assert check(scene, read_trajectory(displayed(0)))
    scene.attach("pole", "boom", Box(0.5, 0.02, 0.02), (0.8, 0, 0))
    assert "pole" in check(scene, read_trajectory(displayed(0))).fault.names
    with pytest.warns(UserWarning, match="trajectory_start"):
        save_trajectory(extended, tmp_path / "motion.json")


def test_the_command_checks_and_draws_a_displayed_trajectory(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wall = {"id": "wall", "pose": [1, 0, 0], "primitives": [{"type": "box", "dimensions": [0.2, 0.05, 1]}]}
    (tmp_path / "crane.urdf").write_text(urdf())
    (tmp_path / "scene.json").write_text(json.dumps({"world": {"collision_objects": [wall]}}))
    (tmp_path / "motion.json").write_text(json.dumps(displayed(0.5)))
    files = ["--urdf", "crane.urdf", "--scene", "scene.json", "--trajectory", "motion.json", "--plot", "motion.svg"]
    assert main(["check", *files]) == 1
    assert "wall" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["revolute", "continuous"])
@pytest.mark.parametrize(("value", "seconds"), [(1e6, 1), (1e14, 1e4), (1e25, 1e-6), (1e300, 1)])
def test_a_wild_value_is_named(kind, value, seconds):
    scene = crane(kind)
    scene.add("wall", WALL, (2, 0, 0))
    result = check(scene, stops([0, seconds, 2 * seconds], [0, value, 0]))
    assert result.status is Status.INVALID_MOTION_PLAN and result.fault.names == ("swing",)


def test_wild_times_are_named_and_a_day_is_certified():
    assert check(crane(), stops([0, 86400], [0, 1]))
    assert "68 years" in check(crane(), stops([0, 1e200], [0, 1])).message
    assert "same nanosecond" in check(crane(), stops([0, 1e-200, 1], [0, 0, 1])).message


def test_an_endless_proof_is_given_up(monkeypatch):
    monkeypatch.setattr(checking, "LONGEST_PROOF", 0.05)
    scene = crane("continuous")
    scene.add("wall", WALL, (0.7, 0, 0))
    result = check(scene, stops([0, 1e9], [0, 1e9]))
    assert result.status is Status.TIMED_OUT and "given up" in result.message


def test_a_fault_far_into_a_long_trajectory_is_found():
    scene = crane()
    scene.add("wall", WALL, (0.5 * np.cos(1), 0.5 * np.sin(1), 0))
    long, short = (check(scene, sampled(pieces, 3)).fault for pieces in (5000, 1))
    assert long.names == short.names and long.time == pytest.approx(short.time, abs=1e-3)


@pytest.mark.parametrize("twin", [lambda t: t, copy.deepcopy, lambda t: pickle.loads(pickle.dumps(t))])
def test_a_trajectorys_arrays_are_read_only(twin):
    trajectory = twin(sampled(4, 3))
    for name in ("times", "positions", "velocities", "accelerations", "pieces"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(trajectory, name)[0] = 1
