"""An FR3 that is driven by torque, on Pinocchio's dynamics, under the trajectory controller's law and shipped gains."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pinocchio as pin
import yaml

TUNING = yaml.safe_load((Path(__file__).parents[2] / "config/fr3_control.yaml").read_text())
CYCLE = 1e-3  # s
SETTLING = 0.3  # s that are run after the last point
ROTOR_INERTIA = 0.195  # kg m², which the planner does not know of
FRICTION = 0.2  # Nm
TORQUE_STEP = 1.0  # Nm in one cycle: franka_hardware limits the rate


class Run(NamedTuple):
    """One row for each cycle."""

    wanted: np.ndarray  # positions
    positions: np.ndarray
    velocities: np.ndarray
    torques: np.ndarray  # with gravity's


class TorqueArm:
    """Each link's mass is a tenth more or less than the URDF's. As an FR3 does, the arm holds up its own weight."""

    def __init__(self, robot, seed, held_mass=0.0):
        self.limits = [robot.joints[robot.joint_index[name]].limits for name in robot.group_joints()]
        whole = pin.buildModelFromXML(robot.sources[0])
        self.model = pin.buildReducedModel(whole, list(range(8, whole.njoints)), pin.neutral(whole))
        self.hand = self.model.getFrameId("fr3_hand_tcp")
        self.model.inertias[7] += pin.Inertia(
            held_mass, self.model.frames[self.hand].placement.translation, np.zeros((3, 3))
        )
        for i, factor in enumerate(np.random.default_rng(seed).choice([0.9, 1.1], 7), start=1):
            own = self.model.inertias[i]
            self.model.inertias[i] = pin.Inertia(own.mass * factor, own.lever, own.inertia * factor)
        self.model.armature[:] = ROTOR_INERTIA
        self.data = self.model.createData()

    def follow(self, trajectory):
        """A command takes effect one cycle after the state that it answers."""
        times = np.arange(0, trajectory.duration + SETTLING, CYCLE)
        wanted, wanted_velocity = trajectory.position(times), trajectory.velocity(times)
        ahead = feed_forward(trajectory, times + CYCLE)
        run = Run(wanted, *np.zeros((3, *wanted.shape)))
        p, d = np.array(TUNING["p"]), np.array(TUNING["d"])
        q, velocity, torque = wanted[0], np.zeros(7), np.zeros(7)
        for i in range(len(times)):
            gravity = pin.computeGeneralizedGravity(self.model, self.data, q)
            run.positions[i], run.velocities[i], run.torques[i] = q, velocity, torque + gravity
            command = ahead[i] + p * (wanted[i] - q) + d * (wanted_velocity[i] - velocity)
            applied = torque + gravity - FRICTION * np.tanh(velocity / 0.01)
            velocity = velocity + CYCLE * pin.aba(self.model, self.data, q, velocity, applied)
            q = q + CYCLE * velocity
            torque = torque + np.clip(command - torque, -TORQUE_STEP, TORQUE_STEP)
        return run

    def with_gravity(self, positions, torques):
        return torques + [pin.computeGeneralizedGravity(self.model, self.data, q).copy() for q in positions]

    def lag(self, wanted, positions):
        """The hand's greatest distance from where it should be, in m."""
        return max(
            np.linalg.norm(self._hand(a) - self._hand(b)) for a, b in zip(wanted[::5], positions[::5], strict=True)
        )

    def broken_limits(self, positions, velocities, torques=0.0):
        """Which of the limits that libfranka enforces were broken."""
        lower, upper, top, effort, braking, offset = (
            np.array([getattr(limits, field) for limits in self.limits])
            for field in ("lower", "upper", "velocity", "effort", "braking", "braking_offset")
        )
        room = np.maximum(np.where(velocities > 0, upper - positions, positions - lower), 0)
        allowed = np.minimum(top, np.maximum(np.sqrt(2 * braking * room) - offset, 0)) - 1e-3
        breaches = {
            "position": (positions < lower) | (positions > upper),
            "speed": np.abs(velocities) > allowed,
            "torque": np.abs(torques) > effort,
        }
        return [name for name, breach in breaches.items() if breach.any()]

    def _hand(self, q):
        pin.forwardKinematics(self.model, self.data, q)
        return pin.updateFramePlacement(self.model, self.data, self.hand).translation.copy()


def feed_forward(trajectory, times):
    """The controller joins efforts by straight lines."""
    if trajectory.efforts is None:
        return np.zeros((len(times), 7))
    return np.column_stack([np.interp(times, trajectory.times, column) for column in trajectory.efforts.T])


def touches(problem, joint_names, positions):
    """Whether the benchmarks' referee finds a contact in its problem, at any of these positions."""
    states = np.tile(problem.start, (len(positions), 1))
    states[:, problem.robot.position_index(list(joint_names))] = positions
    return any(map(problem.collision, states))


def summary(rows, total):
    """Of (lag, duration, whether it touched, broken limits) for each motion."""
    lags, durations, touched, broken = zip(*rows, strict=True)
    return (
        f"{len(rows)} of {total}, lag {1e3 * np.median(lags):.1f} mm, {1e3 * max(lags):.1f} at worst, "
        f"contacts {sum(touched)}, limits broken {sum(map(bool, broken))}, median duration {np.median(durations):.2f} s"
    )
