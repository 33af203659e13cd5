"""Inverse dynamics, and a bound on how fast torque can change."""

from __future__ import annotations

import numpy as np

from facto_planner.kernels.jit import Floats, Floats2, inlined, inner, kernel, shared
from facto_planner.kernels.numerics import clear
from facto_planner.kernels.poses import norm, rotate, unrotate
from facto_planner.kernels.registers import cross, dot, load, load_pose, store, store_pose, vec
from facto_planner.robot.chain import Joints
from facto_planner.robot.kinematics import POSE_FLOATS, frame_axis, frame_origin, place_frames

GRAVITY = 9.81  # m/s², along -z of the planning frame
HOLDABLE = 0.98  # share of a torque limit that gravity may take
WORK = 24  # floats in each frame's row of work space

# In `joint_torques` a row begins with a frame's spin (rad/s), spin rate (rad/s²) and linear acceleration (m/s²), laid
# out as a pose. Then come two Vec: the force (N) and moment (Nm) that its joint passes on, about its origin.
FORCE, MOMENT = 16, 20

# In `torque_rate_bounds` a row holds upper bounds on the lengths of vectors.
MAX_SPIN, MAX_SPIN_RATE, MAX_SPIN_JERK = 0, 1, 2  # rad/s, rad/s², rad/s³
MAX_LINEAR, MAX_LINEAR_JERK = 3, 4  # m/s² with gravity, and m/s³, of the frame's origin
MAX_FORCE, MAX_FORCE_RATE = 5, 6  # N, N/s
MAX_MOMENT, MAX_MOMENT_RATE = 7, 8  # Nm, Nm/s
MAX_AXIS_RATE = 9  # rad/s at which the joint's axis turns
MAX_OFFSET_RATE = 10  # m/s at which the vector from the parent's origin to this frame's changes


@shared
def joint_torques(
    joints: Joints, frames: Floats2, velocity: Floats, acceleration: Floats, work: Floats2, torques: Floats
) -> None:
    """Recursive Newton-Euler in the planning frame. A mimic joint's torque counts on its source.

    `velocity`, `acceleration` and `torques` (Nm or N) are (planned joints,), and `work` is (frames, WORK). Gravity
    enters as an upward acceleration of the base.
    """
    zero = vec(0.0, 0.0, 0.0)
    store_pose(work[0], 0, (zero, zero, vec(0.0, 0.0, GRAVITY), zero))
    for i in range(1, len(joints)):
        joint, pose = joints[i], load_pose(frames, i)
        spin, spin_rate, linear, _ = load_pose(work[joint.parent], 0)
        offset = pose[3] - frame_origin(frames, joint.parent)
        linear += cross(spin_rate, offset) + cross(spin, cross(spin, offset))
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
        store(work[i], FORCE, force)
        store(work[i], MOMENT, rotate(pose, moment) + cross(centre, force))
    clear(torques)
    for i in range(len(joints) - 1, 0, -1):
        joint = joints[i]
        force, moment = load(work[i], FORCE), load(work[i], MOMENT)
        torques[joint.variable] += joint.multiplier * dot(frame_axis(frames, i), force if joint.prismatic else moment)
        parent = work[joint.parent]
        offset = frame_origin(frames, i) - frame_origin(frames, joint.parent)
        store(parent, FORCE, load(parent, FORCE) + force)
        store(parent, MOMENT, load(parent, MOMENT) + moment + cross(offset, force))


@kernel
def torques_at(joints: Joints, q: Floats2, velocity: Floats2, acceleration: Floats2) -> Floats2:
    """The torques, in Nm or N, for many states. All four arrays are (states, planned joints)."""
    frames = np.empty((len(joints), POSE_FLOATS))
    work = np.zeros((len(joints), WORK))
    torques = np.empty(q.shape)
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
    """Fill `rates` with upper bounds on |d torque / dt|, in Nm/s or N/s, that hold in any configuration.

    `peaks` is (4, planned joints), and its rows 1 to 3 are at least |velocity|, |acceleration| and |jerk|.

    This is `joint_torques` differentiated once, with every vector replaced by a bound on its length. It holds because
    a sum is no longer than its terms together, a cross or dot product no larger than the product of the lengths, an
    offset no longer than its joint's span, and an inertia stretches no vector by more than its largest moment.
    """
    clear(work[0])
    work[0, MAX_LINEAR] = GRAVITY
    for i in range(1, len(joints)):
        joint, own = joints[i], work[i]
        parent = work[joint.parent]

        # What the parent's motion does to this frame's origin.
        spin, spin_rate, spin_jerk = parent[MAX_SPIN], parent[MAX_SPIN_RATE], parent[MAX_SPIN_JERK]
        unit_acceleration, unit_jerk = _carried(spin, spin_rate, spin_jerk)
        span = joint.span if joint.parent else 0.0
        linear = parent[MAX_LINEAR] + unit_acceleration * span
        linear_jerk = parent[MAX_LINEAR_JERK] + unit_jerk * span

        # What the joint adds.
        scale = abs(joint.multiplier)
        velocity = scale * peaks[1, joint.variable]
        acceleration = scale * peaks[2, joint.variable]
        jerk = scale * peaks[3, joint.variable]
        own[MAX_AXIS_RATE], own[MAX_OFFSET_RATE] = spin, spin * span + joint.prismatic * velocity
        if joint.prismatic:
            linear = linear + acceleration + 2 * velocity * spin
            linear_jerk = linear_jerk + jerk + 3 * acceleration * spin + 3 * velocity * unit_acceleration
        else:
            parent_spin = spin
            spin = parent_spin + velocity
            spin_rate = spin_rate + acceleration + velocity * parent_spin
            spin_jerk = spin_jerk + jerk + 2 * acceleration * parent_spin + velocity * unit_acceleration
        own[MAX_SPIN], own[MAX_SPIN_RATE], own[MAX_SPIN_JERK] = spin, spin_rate, spin_jerk
        own[MAX_LINEAR], own[MAX_LINEAR_JERK] = linear, linear_jerk

        # What it takes to move the frame's own mass.
        unit_acceleration, unit_jerk = _carried(spin, spin_rate, spin_jerk)
        to_centre = norm(load(joint.centre, 0))
        force = joint.mass * (linear + unit_acceleration * to_centre)
        force_rate = joint.mass * (linear_jerk + unit_jerk * to_centre)
        moment = joint.largest_inertia * unit_acceleration + to_centre * force
        own[MAX_FORCE], own[MAX_FORCE_RATE], own[MAX_MOMENT] = force, force_rate, moment
        own[MAX_MOMENT_RATE] = joint.largest_inertia * unit_jerk + to_centre * (force_rate + spin * force)
    clear(rates)
    for i in range(len(joints) - 1, 0, -1):
        joint, own = joints[i], work[i]
        parent = work[joint.parent]
        force, force_rate = own[MAX_FORCE], own[MAX_FORCE_RATE]
        moment, moment_rate = own[MAX_MOMENT], own[MAX_MOMENT_RATE]
        rate = force_rate + own[MAX_AXIS_RATE] * force if joint.prismatic else moment_rate + own[MAX_AXIS_RATE] * moment
        rates[joint.variable] += abs(joint.multiplier) * rate
        parent[MAX_FORCE] += force
        parent[MAX_FORCE_RATE] += force_rate
        parent[MAX_MOMENT] += moment + joint.span * force
        parent[MAX_MOMENT_RATE] += moment_rate + joint.span * force_rate + own[MAX_OFFSET_RATE] * force
