"""A dense check of a motion to a joint goal, for the generated problems. It uses none of our planner."""

from __future__ import annotations

import numpy as np
import pinocchio as pin
from scipy.interpolate import BPoly

from benchmarks.data import Case, Record
from benchmarks.true_scene import JointProblem, TrueScene

RATE = 1000  # samples a second
COLLISION_STEP = 0.004  # rad that the fastest joint travels between two collision checks
TORQUE_EVERY = 5  # samples
RATE_ROUNDING = 1.002  # share of a limit
END_ROUNDING = 1e-4  # rad, rad/s or rad/s²
RANGE_ROUNDING = 1e-6  # rad


def judge(case: Case, trajectory: Record) -> Record:
    """The faults, duration, length and roughness of a JointTrajectory message."""
    problem = JointProblem(case)
    spline = _controller_spline(trajectory, problem.names)
    duration = float(spline.x[-1])
    times = np.linspace(0, duration, int(RATE * duration) + 2)
    q, v, a = (spline(times, order) for order in range(3))
    scene, states = TrueScene(problem.robot, problem.obstacles), np.tile(problem.state, (len(times), 1))
    states[:, problem.indices] = q

    faults = []
    if np.abs(q[[0, -1]] - [problem.start, problem.goal]).max() > END_ROUNDING:
        faults.append("the motion leaves from elsewhere, or misses the goal")
    if np.abs([v[[0, -1]], a[[0, -1]]]).max() > END_ROUNDING:
        faults.append("an end is not at rest")
    if (np.abs(q - np.clip(q, problem.lower, problem.upper)) > RANGE_ROUNDING).any():
        faults.append("a joint is beyond its position limits")
    torques = _torques(problem, scene, *(values[::TORQUE_EVERY] for values in (states, v, a)))
    rates = {"velocity": v / problem.velocity, "acceleration": a / problem.acceleration}
    for kind, shares in (rates | {"torque": torques / problem.effort}).items():
        if (share := np.abs(shares).max()) > RATE_ROUNDING:
            faults.append(f"a joint reaches {share:.3f} of its {kind} limit")
    travel = np.r_[0, np.abs(np.diff(q, axis=0)).max(axis=1).cumsum()]
    checked = np.unique(travel // COLLISION_STEP, return_index=True)[1]
    if (hit := next((k for k in (*checked, -1) if scene.collides(states[k])), None)) is not None:
        faults.append(f"the robot hits something after {times[hit]:.3f} s")
    return {
        "faults": faults,
        "duration": duration,
        "length": float(np.linalg.norm(np.diff(q, axis=0), axis=1).sum()),
        "roughness": float(np.linalg.norm(a, axis=1).mean() * duration**2),
    }


def _controller_spline(trajectory: Record, names: list[str]) -> BPoly:
    """The quintic through each two points, with its columns in the order of `names`."""
    points, columns = trajectory["points"], [trajectory["joint_names"].index(name) for name in names]
    times = np.array([_seconds(point["time_from_start"]) for point in points])
    keys, step = ("positions", "velocities", "accelerations"), np.diff(times)[:, None]
    q, v, a = (np.array([point[key] for point in points])[:, columns] for key in keys)
    leaving = [q[:-1], q[:-1] + v[:-1] * step / 5, q[:-1] + 2 * v[:-1] * step / 5 + a[:-1] * step**2 / 20]
    arriving = [q[1:] - 2 * v[1:] * step / 5 + a[1:] * step**2 / 20, q[1:] - v[1:] * step / 5, q[1:]]
    return BPoly(np.array(leaving + arriving), times)


def _seconds(stamp: Record | float) -> float:
    return stamp["sec"] + stamp["nanosec"] / 1e9 if isinstance(stamp, dict) else stamp


def _torques(problem: JointProblem, scene: TrueScene, states: np.ndarray, v: np.ndarray, a: np.ndarray) -> np.ndarray:
    velocities, accelerations = np.zeros_like(states), np.zeros_like(states)
    velocities[:, problem.indices], accelerations[:, problem.indices] = v, a
    rows = zip(states, velocities, accelerations, strict=True)
    return np.array([pin.rnea(scene.model, scene.data, *row)[problem.indices] for row in rows])
