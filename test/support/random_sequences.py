"""Seeded random sequences and resting objects. As a script: python -m support.random_sequences FIRST_SEED COUNT"""

import sys
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from facto_planner import Box, Cylinder, Request, Robot, Scene, Sphere
from facto_planner.constraints import at_pose

from support.judge import Judge
from support.leg_judge import Waypoint, assert_sequence_kept
from support.random_problems import random_obstacle, random_pose, random_positions, random_robot, tally

MOTIONS = {"free": 0.3, "PTP": 0.15, "LIN": 0.35, "CIRC": 0.2}  # and how often each is drawn
HELD_AT = (0, 0, 0.28)  # m from the tip, beyond its own shape


def random_arm(seed):
    """One chain that can follow lines. Every fourth is the FR3."""
    return Robot.load("fr3") if seed % 4 == 0 else random_robot(seed, arm_joints=6 + seed % 2)


def tip_of(robot):
    return "fr3_link8" if robot.name == "fr3" else robot.link_names[-1]


def unit(vector):
    return vector / np.linalg.norm(vector)


def random_states(robot, motions, random):
    """The start and a state for each goal. The tip moves at least 2 cm, and lines are short enough to be followed."""
    columns = [robot.joint_names.index(name) for name in robot.group_joints()]
    states = [random_positions(robot, random)[columns] * 0.8 + 0.2 * random_positions(robot, random)[columns]]
    while len(states) <= len(motions):
        share = random.uniform(0.1, 0.37) if motions[len(states) - 1] in ("free", "PTP") else random.uniform(0.02, 0.15)
        state = states[-1] + share * (random_positions(robot, random)[columns] - states[-1])
        before, after = (robot.link_poses(q)[tip_of(robot)][:3, 3] for q in (states[-1], state))
        if np.linalg.norm(after - before) > 0.02:
            states.append(state)
    return states


def random_arc(first, last, random):
    chord = last - first
    aside = unit(np.cross(chord, random.normal(size=3))) * np.linalg.norm(chord)
    if random.random() < 0.5:
        return {"centre": first + chord / 2 + random.uniform(0.1, 2) * aside}
    return {"via": first + random.uniform(0.3, 0.7) * chord + random.uniform(0.05, 0.7) * aside}


def random_legs(robot, motions, states, random):
    """The legs, and the waypoints that they ask for."""
    tip, legs = tip_of(robot), []
    poses = [robot.link_poses(q)[tip] for q in states]
    lengths = [*np.linalg.norm(np.diff([pose[:3, 3] for pose in poses], axis=0), axis=1), 0.0]
    waypoints = [Waypoint(poses[0], states[0])]
    for i, motion in enumerate(motions):
        by_joints = random.random() < (0.6 if motion == "PTP" else 0.25)
        extras = random_arc(poses[i][:3, 3], poses[i + 1][:3, 3], random) if motion == "CIRC" else {}
        if random.random() < 0.4:
            extras |= {"max_cartesian_speed": random.uniform(0.05, 0.6), "speed_link": random.choice([tip, None])}
        if random.random() < 0.7:
            extras["blend_radius"] = random.uniform(0.02, 0.45) * min(lengths[i : i + 2])
        extras |= {"velocity_scaling": random.choice([1, 1, 0.3]), "acceleration_scaling": random.choice([1, 1, 0.3])}
        goal = states[i + 1] if by_joints else at_pose(tip, poses[i + 1])
        legs.append(Request(goal, None if i else states[0], motion=motion, **extras))
        # A line to a joint goal leads to its pose, which an arm with a joint to spare can reach in another posture.
        waypoints.append(Waypoint(poses[i + 1], goal if by_joints and motion in ("free", "PTP") else None))
    return legs, waypoints


def add_obstacles(scene, states, random):
    """Near where the straight motions would pass, but clear of every waypoint."""
    robot = scene.robot
    for i in range(random.integers(0, 5)):
        k, pose = random.integers(len(states) - 1), random_pose(random, 0.2)
        passed = robot.link_poses(states[k] + random.random() * (states[k + 1] - states[k]))[tip_of(robot)]
        scene.add(f"obstacle{i}", random_obstacle(random), np.r_[pose[:3] + (passed @ [0, 0, 0.2, 1])[:3], pose[3:]])
    judge = Judge(scene, robot.group_joints())
    poses = judge.poses(states)
    for name in {b.name for a, b in judge.pairs if not b.link and a.distance(poses[a.link], b, poses[""], 1e-3) < 1e-3}:
        scene.remove(name)


def facing(direction, random):
    """A rotation matrix whose z axis is `direction`."""
    x = unit(np.cross(direction, random.normal(size=3)))
    return np.c_[x, np.cross(direction, x), direction]


def extent(shape, direction):
    """How far a shape reaches along a unit vector of its own frame."""
    if isinstance(shape, Box):
        return np.abs(direction) @ shape.half_extents
    if isinstance(shape, Cylinder):
        return abs(direction[2]) * shape.height / 2 + np.hypot(*direction[:2]) * shape.radius
    return shape.radius


def hold_part(scene, tip_pose, upward, random):
    """Often with its flat side down."""
    sizes = random.uniform(0.02, 0.06, 3)
    shape = [Box(*sizes), Box(*sizes), Cylinder(sizes[0], sizes[1] / 2), Sphere(sizes[0] / 2)][random.integers(4)]
    turn = facing(upward if random.random() < 0.6 else unit(random.normal(size=3)), random)
    pose = np.r_[HELD_AT, Rotation.from_matrix(tip_pose[:3, :3].T @ turn).as_quat()]
    scene.attach("part", tip_of(scene.robot), shape, pose, mass=0.05)


def add_support(scene, name, tip_pose, upward, random):
    """Under the held part, which is mostly sunk by less than it may be. Some have a rim that it must not touch."""
    held = scene.attached["part"]
    part = tip_pose @ held.pose
    depth = random.choice([0, random.uniform(-1.5e-4, 9.5e-4), random.uniform(1.3e-3, 3e-3)], p=[0.3, 0.62, 0.08])
    top = np.eye(4)
    top[:3, :3] = facing(upward, random)
    top[:3, 3] = part[:3, 3] - upward * (extent(held.parts[0].shape, part[:3, :3].T @ upward) - depth)
    thickness = 10 ** random.uniform(-2.3, -1.3)
    shapes = [(random.choice([Box(0.14, 0.14, thickness), Cylinder(thickness, 0.07)]), (0, 0, -thickness / 2))]
    if random.random() < 0.3:
        aside = extent(held.parts[0].shape, part[:3, :3].T @ top[:3, 0]) + random.uniform(0.001, 0.01)
        shapes.append((Box(0.004, 0.14, 0.02), (aside + 0.002, 0, 0.01)))
    scene.add(name, shapes, top)


def random_sequence(robot, seed):
    """The scene, the legs, and their waypoints."""
    random, scene = np.random.default_rng([2, seed]), Scene(robot)
    motions = random.choice(list(MOTIONS), random.integers(1, 5), p=list(MOTIONS.values())).tolist()
    states = random_states(robot, motions, random)
    legs, waypoints = random_legs(robot, motions, states, random)
    rests = []
    for name, (end, neighbour) in {"support_at_start": waypoints[:2], "support_at_goal": waypoints[:-3:-1]}.items():
        if random.random() < 0.3:  # it mostly faces the way that the part leaves or comes by
            leaving = unit((neighbour.pose - end.pose)[:3] @ [*HELD_AT, 1])
            rests.append((name, end.pose, unit(leaving + random.choice([0, 0.3, 1]) * random.normal(size=3))))
    if rests:
        hold_part(scene, *rests[0][1:], random)
    add_obstacles(scene, states, random)
    for rest in rests:
        add_support(scene, *rest, random)
    return scene, legs, waypoints


def plan_and_judge_sequence(planner, seed, step, allowed_time):
    """A success must stand up to a dense check, and to the planner's own."""
    scene, legs, waypoints = random_sequence(planner.robot, seed)
    result = planner.plan(scene, [replace(leg, allowed_time=allowed_time / len(legs)) for leg in legs])
    if result:
        assert_sequence_kept(scene, legs, tip_of(planner.robot), waypoints, result, step)
        if waypoints[-1].q is not None:
            assert np.allclose(np.exp(1j * result.trajectory.positions[-1]), np.exp(1j * waypoints[-1].q), atol=1e-9)
        verdict = planner.check(scene, result.trajectory, legs)
        assert verdict, f"check refuses the plan: {verdict.message}"
    return result


if __name__ == "__main__":
    sys.exit(tally(random_arm, plan_and_judge_sequence, *map(int, sys.argv[1:])))
