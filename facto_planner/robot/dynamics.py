"""Inverse dynamics, and a bound on how fast torque can change."""

from __future__ import annotations

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel, shared
from facto_planner.kernels.numerics import clear
from facto_planner.kernels.poses import norm, rotate, unrotate
from facto_planner.kernels.registers import cross, dot, load, load_pose, store, store_pose, vec
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import place_frames

GRAVITY = 9.81  # m/s², along -z of the planning frame
WORK = 24  # floats of work space for each joint


@shared
def joint_torques(
    joints: Joints, frames: Floats2, velocity: Floats, acceleration: Floats, work: Floats2, torques: Floats
) -> None:
    """Recursive Newton-Euler in the planning frame. A mimic joint's torque counts on its source."""
    zero = vec(0.0, 0.0, 0.0)
    store_pose(work[0], 0, (zero, zero, vec(0.0, 0.0, GRAVITY), zero))
    for i in range(1, len(joints)):
        joint, pose = joints[i], load_pose(frames, i)
        spin, spin_rate, linear, _ = load_pose(work[joint.parent], 0)
        arm = pose[3] - load(frames, 16 * joint.parent + 12)
        linear += cross(spin_rate, arm) + cross(spin, cross(spin, arm))
        rate = pose[2] * (joint.multiplier * velocity[joint.variable])
        change = pose[2] * (joint.multiplier * acceleration[joint.variable]) + cross(spin, rate)
        if joint.prismatic:
            linear += change + cross(spin, rate)
        else:
            spin, spin_rate = spin + rate, spin_rate + change
        store_pose(work[i], 0, (spin, spin_rate, linear, zero))
        centre, inertia = rotate(pose, load(joint.centre, 0)), load_pose(joint.inertia, 0)
        force = (linear + cross(spin_rate, centre) + cross(spin, cross(spin, centre))) * joint.mass
        local_spin = unrotate(pose, spin)
        moment = rotate(inertia, unrotate(pose, spin_rate)) + cross(local_spin, rotate(inertia, local_spin))
        store(work[i], 16, force)
        store(work[i], 20, rotate(pose, moment) + cross(centre, force))
    clear(torques)
    for i in range(len(joints) - 1, 0, -1):
        joint, force, moment = joints[i], load(work[i], 16), load(work[i], 20)
        torques[joint.variable] += joint.multiplier * dot(
            load(frames, 16 * i + 8), force if joint.prismatic else moment
        )
        above, arm = work[joint.parent], load(frames, 16 * i + 12) - load(frames, 16 * joint.parent + 12)
        store(above, 16, load(above, 16) + force)
        store(above, 20, load(above, 20) + moment + cross(arm, force))


@kernel
def torques_at(joints: Joints, q: Floats2, velocity: Floats2, acceleration: Floats2) -> Floats2:
    """One row of torques for each row of states."""
    frames, work, torques = np.empty((len(joints), 16)), np.zeros((len(joints), WORK)), np.empty(q.shape)
    for i in range(len(q)):
        place_frames(joints, q[i], frames)
        joint_torques(joints, frames, velocity[i], acceleration[i], work, torques[i])
    return torques


@inlined
def _carried(spin: float, spin_rate: float, spin_jerk: float) -> tuple[float, float]:
    """Bounds on the acceleration and jerk of a unit vector that turns with these bounds."""
    return spin_rate + spin**2, spin_jerk + 3 * spin_rate * spin + spin**3


@inner
def torque_rate_bounds(joints: Joints, peaks: Floats2, work: Floats2, rates: Floats) -> None:
    """Bound |d torque / dt| in any configuration, given peaks[1:4] >= |velocity|, |acceleration| and |jerk|.

    This is `joint_torques` differentiated once, with every vector replaced by a bound on its length.
    """
    clear(work[0])
    work[0, 3] = GRAVITY
    for i in range(1, len(joints)):
        joint, above, own = joints[i], work[joints[i].parent], work[i]
        spin, spin_rate, spin_jerk = above[0], above[1], above[2]
        bend, twist = _carried(spin, spin_rate, spin_jerk)
        span = joint.span if joint.parent else 0.0
        linear, linear_jerk = above[3] + bend * span, above[4] + twist * span
        scale = abs(joint.multiplier)
        v, a, j = scale * peaks[1, joint.variable], scale * peaks[2, joint.variable], scale * peaks[3, joint.variable]
        own[9], own[10] = spin, spin * span + joint.prismatic * v  # how fast its axis and its offset change
        if joint.prismatic:
            linear, linear_jerk = linear + a + 2 * v * spin, linear_jerk + j + 3 * a * spin + 3 * v * bend
        else:
            spin, spin_rate, spin_jerk = spin + v, spin_rate + a + v * spin, spin_jerk + j + 2 * a * spin + v * bend
        own[0], own[1], own[2], own[3], own[4] = spin, spin_rate, spin_jerk, linear, linear_jerk
        bend, twist = _carried(spin, spin_rate, spin_jerk)
        centre = norm(load(joint.centre, 0))
        force, force_rate = joint.mass * (linear + bend * centre), joint.mass * (linear_jerk + twist * centre)
        own[5], own[6], own[7] = force, force_rate, joint.largest_inertia * bend + centre * force
        own[8] = joint.largest_inertia * twist + centre * (force_rate + spin * force)
    clear(rates)
    for i in range(len(joints) - 1, 0, -1):
        joint, above, own = joints[i], work[joints[i].parent], work[i]
        force, force_rate, moment, moment_rate = own[5], own[6], own[7], own[8]
        rate = force_rate + own[9] * force if joint.prismatic else moment_rate + own[9] * moment
        rates[joint.variable] += abs(joint.multiplier) * rate
        above[5] += force
        above[6] += force_rate
        above[7] += moment + joint.span * force
        above[8] += moment_rate + joint.span * force_rate + own[10] * force
