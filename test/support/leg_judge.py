"""A dense, independent look at what a sequence promises beyond safety: lines, arcs, blends, speeds and resting."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from facto_planner import Request

from support.judge import Body, Judge, assert_safe, coal_distance, controller_spline

LINE_DISTANCE, LINE_ANGLE = 1e-3, 1e-2  # m and rad that a line or an arc may stray, outside the blend spheres
JOINT_DISTANCE = 2e-3  # rad that a PTP leg may
RESTING_GAP = 2e-4  # m: a held object this near an obstacle at an end rests on it
RESTING_REACH, RESTING_SLACK = 5e-3, 2e-4  # m: within that of the place it may touch, and be so much deeper than there
RESTING_DEPTH = 1e-3  # m, the planner's default


class Waypoint(NamedTuple):
    pose: np.ndarray  # 4 x 4, of the link that the goals place
    q: np.ndarray | None  # if the request fixes the joints too


class Samples(NamedTuple):
    """Each has a row for each instant."""

    q: np.ndarray
    velocity_shares: np.ndarray  # of the limit, for the joint that is nearest to its own
    acceleration_shares: np.ndarray
    points: np.ndarray
    turns: Rotation
    speeds: np.ndarray  # the lower of the means before and after the instant


def assert_sequence_kept(scene, legs, link, waypoints, result, step=0.01, count=800):
    """`waypoints` are the start and each leg's goal. Only obstacles named support... may be rested on."""
    lenient, supports = scene.copy(), [name for name in scene.objects if name.startswith("support")]
    for held, support in itertools.product(scene.attached, supports):
        lenient.allow_collision(held, support)
    loosest = Request(None, legs[0].start, group=legs[0].group)
    judge = assert_safe(lenient, loosest, result, step, may_rest=bool(supports))
    times = np.linspace(0, result.trajectory.duration, count)
    poses = judge.poses(controller_spline(result.trajectory)(times))[link]
    fault = leg_fault(legs, waypoints, _samples(judge, result.trajectory, times, poses))
    assert not fault, fault
    for held, support in itertools.product(scene.attached.values(), supports):
        assert held.link == link
        assert_only_rests(held, scene.objects[support], poses, [waypoints[0].pose, waypoints[-1].pose])


def _samples(judge: Judge, trajectory, times, poses):
    limits = [judge.robot.joints[judge.robot.joint_index[name]].limits for name in trajectory.joint_names]
    q, velocity, acceleration = (controller_spline(trajectory).derivative(order)(times) for order in range(3))
    means = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1) / np.diff(times)
    return Samples(
        q=q,
        velocity_shares=(np.abs(velocity) / [limit.velocity for limit in limits]).max(axis=1),
        acceleration_shares=(np.abs(acceleration) / [limit.acceleration for limit in limits]).max(axis=1),
        points=poses[:, :3, 3],
        turns=Rotation.from_matrix(poses[:, :3, :3]),
        speeds=np.minimum(np.r_[0, means], np.r_[means, 0]),
    )


def leg_fault(legs, waypoints, samples):
    """Why the samples cannot be shared out among the legs, in order, with each change of leg inside its sphere."""
    instants = np.arange(len(samples.points))
    may_begin, radii = instants == 0, [0.0, *(leg.blend_radius for leg in legs)]
    for i, leg in enumerate(legs):
        source, target = waypoints[i : i + 2]
        blending = _within(samples, source, radii[i]) | _within(samples, target, radii[i + 1])
        breaches = {name: found & ~blending for name, found in _breaches(leg, source, target, samples).items()}
        began = np.maximum.accumulate(np.where(may_begin, instants, -1))
        broke = np.maximum.accumulate(np.where(np.any([*breaches.values()], axis=0), instants, -1))
        on_leg = began > broke
        arrives = np.r_[
            False, on_leg[:-1] & (_passing_distances(samples.points, target) <= radii[i + 1] + LINE_DISTANCE)
        ]
        if not leg.blend_radius:
            arrives &= _angles(samples.turns, Rotation.from_matrix(target.pose[:3, :3])) <= 2 * LINE_ANGLE
        if not (arrives[-1] if i == len(legs) - 1 else arrives.any()):
            k = min(instants[on_leg | may_begin].max() + 1, instants[-1])
            broken = [name for name, found in breaches.items() if found[k]] or ["goal"]
            return f"leg {i + 1} ({leg.motion}) breaks its {' and '.join(broken)} at sample {k}"
        may_begin = arrives
    return None


def _within(samples, waypoint, radius):
    return np.linalg.norm(samples.points - waypoint.pose[:3, 3], axis=1) <= radius + LINE_DISTANCE


def _passing_distances(points, waypoint):
    """From each step between two samples."""
    steps, offsets = np.diff(points, axis=0), waypoint.pose[:3, 3] - points[:-1]
    shares = np.clip((offsets * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-30), 0, 1)
    return np.linalg.norm(offsets - shares[:, None] * steps, axis=1)


def _angles(turns, wanted):
    return (wanted.inv() * turns).magnitude()


def _breaches(leg, source, target, samples):
    """For each of the leg's promises, the samples that would break it if they were the leg's."""
    found = {
        "speed": samples.speeds > (leg.max_cartesian_speed or np.inf) * (1 + 1e-6),
        "velocity scaling": samples.velocity_shares > leg.velocity_scaling * (1 + 1e-6),
        "acceleration scaling": samples.acceleration_shares > leg.acceleration_scaling * (1 + 1e-6),
    }
    if leg.motion == "PTP" and source.q is not None and target.q is not None:
        found["joint line"] = _along_line(samples.q, source.q, target.q)[1] > JOINT_DISTANCE
    if leg.motion in ("LIN", "CIRC"):
        ends = source.pose[:3, 3], target.pose[:3, 3]
        shares, distances = (
            _along_line(samples.points, *ends) if leg.motion == "LIN" else _along_arc(samples, leg, *ends)
        )
        first, last = (Rotation.from_matrix(end.pose[:3, :3]) for end in (source, target))
        wanted = first * Rotation.from_rotvec(shares[:, None] * (first.inv() * last).as_rotvec())
        found["line"] = distances > LINE_DISTANCE
        found["orientation"] = _angles(samples.turns, wanted) > LINE_ANGLE
    return found


def _along_line(points, first, last):
    """How far along each point is, as a share, and how far off."""
    line = last - first
    shares = np.clip((points - first) @ line / (line @ line), 0, 1)
    return shares, np.linalg.norm(points - first - shares[:, None] * line, axis=1)


def _along_arc(samples, leg, first, last):
    """As `_along_line`. An arc about a given centre is the shorter one."""
    if leg.centre is None:
        normal = np.cross(leg.via - first, last - leg.via)
        rows = np.array([leg.via - first, last - first, normal])
        centre = first + np.linalg.solve(rows, [rows[0] @ rows[0] / 2, rows[1] @ rows[1] / 2, 0])
    else:
        centre, normal = leg.centre, np.cross(first - leg.centre, last - leg.centre)
    axes = np.array([first - centre, np.cross(normal / np.linalg.norm(normal), first - centre)])
    whole = np.arctan2(*(axes @ (last - centre))[::-1]) % (2 * np.pi)
    from_middle = (np.arctan2(*(axes @ (samples.points - centre).T)[::-1]) - whole / 2 + np.pi) % (2 * np.pi) - np.pi
    angles = np.clip(from_middle + whole / 2, 0, whole)
    nearest = centre + np.c_[np.cos(angles), np.sin(angles)] @ axes
    return angles / whole, np.linalg.norm(samples.points - nearest, axis=1)


def assert_only_rests(held, support, poses, end_poses):
    """Each shape of the one against each of the other, at (n, 4, 4) poses of the holding link."""
    own, other = (Body(item.name, "", item.parts, item.pose) for item in (held, support))
    for (shape, offset), (under, at) in itertools.product(own.pieces, other.pieces):
        ends, placed = [pose @ offset for pose in end_poses], poses @ offset
        rests = [(end[:3, 3], gap) for end in ends if (gap := coal_distance(shape, end, under, at)) < RESTING_GAP]
        assert all(gap >= -RESTING_DEPTH - RESTING_SLACK for _, gap in rests), f"it rests too deep: {rests}"
        near = np.linalg.norm(placed[:, :3, 3] - at[:3, 3], axis=1) <= shape.aabb_radius + under.aabb_radius
        for pose in placed[near]:
            gap = coal_distance(shape, pose, under, at)
            assert gap > 0 or any(
                np.linalg.norm(pose[:3, 3] - place) <= RESTING_REACH and gap >= min(resting, 0) - RESTING_SLACK
                for place, resting in rests
            ), f"{held.name} is {-gap:.3g} m into {support.name} at {pose[:3, 3]}; it rests at {rests}"
