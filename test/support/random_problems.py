"""Seeded random robots, thin obstacles and requests. As a script: python -m support.random_problems FIRST_SEED COUNT"""

import collections
import sys
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from facto_planner import Box, Cells, Cone, Cylinder, Mesh, Plane, Planner, Request, Robot, Scene, Sphere, constraints

from support.judge import Judge, assert_safe, dense_states

PROBLEMS_PER_ROBOT = 10


def words(values):
    return " ".join(f"{value:.6f}" for value in values)


def random_pose(random, reach):
    return np.r_[random.uniform(-reach, reach, 3), Rotation.random(random_state=random).as_quat()]


def random_robot(seed, arm_joints=0):
    """A tree of every kind of joint, with skew axes and lopsided masses, or one chain of `arm_joints` joints."""
    random = np.random.default_rng(seed)
    count = arm_joints or random.integers(2, 8)
    limits, xml = {}, ['<robot name="random"><link name="link0"/>']
    for i in range(1, count + 1):
        kind = random.choice(["revolute", "continuous", "prismatic"], p=[0.6, 0.2, 0.2])
        parent = i - 1 if arm_joints or random.random() < 0.85 else random.integers(i)
        geometry = random.choice(
            ['<box size="0.03 0.05 0.14"/>', '<cylinder radius="0.012" length="0.16"/>', '<sphere radius="0.04"/>']
        )
        span = 0.15 if kind == "prismatic" else random.uniform(1.5, 3)
        follows = i > 2 and not arm_joints and random.random() < 0.15
        mimic = '<mimic joint="joint1" multiplier="-0.04" offset="0.01"/>' if follows else ""
        braking = '<position_based_velocity_limits deceleration_limit="3" velocity_offset="0.2"/>'
        xml.append(f"""
        <link name="link{i}">
          <inertial><origin xyz="{words(random.uniform(-0.1, 0.1, 3))}" rpy="{words(random.uniform(-3, 3, 3))}"/>
            <mass value="{random.uniform(0.2, 2)}"/><inertia ixx=".01" iyy=".02" izz=".025" ixy=".001" ixz="0" iyz="0"/>
          </inertial>
          <collision><origin xyz="0 0 0.1" rpy="{words(random.uniform(-0.3, 0.3, 3))}"/><geometry>{geometry}</geometry>
          </collision>
        </link>
        <joint name="joint{i}" type="{kind}"><parent link="link{parent}"/><child link="link{i}"/>{mimic}
          <origin xyz="{words(random.uniform([-0.05, -0.05, 0.18], [0.05, 0.05, 0.25]))}"
            rpy="{words(random.uniform(-0.8, 0.8, 3))}"/>
          <axis xyz="{words(Rotation.random(random_state=random).apply([1, 0, 0]))}"/>
          <limit lower="{-span}" upper="{span}" velocity="{random.uniform(0.5, 3)}"
            effort="{(count - i + 1) * (25 if kind == "prismatic" else random.uniform(3, 12))}"/>
          {braking if kind == "revolute" and random.random() < 0.3 else ""}
        </joint>""")
        limits[f"joint{i}"] = {"max_acceleration": random.uniform(1, 30), "max_jerk": 10 ** random.uniform(1, 4)}
    return Robot("".join([*xml, "</robot>"]), None, {"joint_limits": limits})


def random_obstacle(random):
    thin, wide = 10 ** random.uniform(-3.5, -2), random.uniform(0.1, 0.5)
    return [
        Box(wide, wide, thin),
        Box(wide, thin, thin),
        Cylinder(2 * wide, thin),
        Cylinder(thin, wide / 2),
        Cone(wide, wide / 4),
        Sphere(thin),
        Mesh(random.uniform(-wide / 2, wide / 2, (6, 3)), [[0, 1, 2], [1, 2, 3], [3, 4, 5]]),
        Cells.from_points(random.normal(0, wide / 4, (12, 3)), 0.005),
    ][random.integers(8)]


def random_positions(robot, random):
    limits = [robot.joints[robot.joint_index[name]].limits for name in robot.joint_names]
    return np.array([random.uniform(max(limit.lower, -4), min(limit.upper, 4)) * 0.95 for limit in limits])


def random_problem(robot, seed):
    random, scene, tip = np.random.default_rng([1, seed]), Scene(robot), robot.link_names[-1]
    start, goal = random_positions(robot, random), random_positions(robot, random)
    if random.random() < 0.3:
        scene.attach("rod", tip, Cylinder(0.25, 0.002), (0, 0, 0.28), touch_links=[tip])
    if random.random() < 0.2:
        scene.add("floor", Plane(0, 0, 1, 0.1))
    for i in range(random.integers(2, 9)):  # where the straight motion would pass
        passed = robot.link_poses(start + random.uniform(0.2, 0.8) * (goal - start))[
            random.choice(robot.link_names[1:])
        ]
        pose = random_pose(random, 0.15)
        scene.add(f"obstacle{i}", random_obstacle(random), np.r_[pose[:3] + (passed @ [0, 0, 0.2, 1])[:3], pose[3:]])
    if random.random() < 0.9:  # most problems get ends that are clear of the obstacles
        judge = Judge(scene, robot.joint_names)
        poses = judge.poses([start, goal])
        for name in {
            b.name for a, b in judge.pairs if not b.link and a.distance(poses[a.link], b, poses[""], 1e-4) <= 0
        }:
            scene.remove(name)
    ends, extras = [robot.link_poses(q)[tip] for q in (start, goal)], {}
    if random.random() < 0.2:
        points = np.array([end[:3, 3] for end in ends])
        region = Box(*(np.ptp(points, axis=0) + 0.1)), points.mean(axis=0)
        extras["path_constraints"] = constraints.PositionConstraint(tip, region)
    if random.random() < 0.15:
        extras["start_velocity"] = random.uniform(-0.1, 0.1, len(start))
    goal = constraints.at_pose(tip, ends[1][:3, 3]) if random.random() < 0.25 else goal
    scaling = {"velocity_scaling": random.choice([1, 0.5]), "acceleration_scaling": random.choice([1, 0.3])}
    return scene, Request(goal, start, **scaling, **extras)


def plan_and_judge(planner, seed, step, allowed_time):
    """A success must stand up to a dense check."""
    scene, request = random_problem(planner.robot, seed)
    result = planner.plan(scene, replace(request, allowed_time=allowed_time))
    if result:
        judge, tip = assert_safe(scene, request, result, step), planner.robot.link_names[-1]
        for constraint in [request.path_constraints] if request.path_constraints else []:
            ((box, pose),) = constraint.regions
            points = judge.poses(dense_states(result.trajectory, step))[tip][:, :3, 3]
            assert (np.abs(points - pose[:3, 3]) <= np.array(box.half_extents) + 1e-8).all()
        end = result.trajectory.positions[-1]
        if isinstance(request.goal, list):
            assert np.linalg.norm(judge.poses(end)[tip][0, :3, 3] - request.goal[0].regions[0].pose[:3, 3]) <= 1e-4
        else:
            assert np.allclose(np.exp(1j * end), np.exp(1j * request.goal), atol=1e-9)
    return result


def tally(draw_robot, plan_and_judge, first, count):
    """Print each false success and crash with its seed, and how often each outcome came."""
    outcomes = collections.Counter()
    for seed in range(first, first + count):
        if seed == first or seed % PROBLEMS_PER_ROBOT == 0:
            planner = Planner(draw_robot(seed // PROBLEMS_PER_ROBOT))
        try:
            outcomes[plan_and_judge(planner, seed, step=0.005, allowed_time=0.1).status.name] += 1
        except AssertionError as error:
            outcomes["FALSE SUCCESS"] += 1
            print(f"seed {seed}: false success: {error!r}", flush=True)
        except Exception as error:
            outcomes["CRASH"] += 1
            print(f"seed {seed}: crash: {error!r}", flush=True)
    print(dict(outcomes))
    return int("FALSE SUCCESS" in outcomes or "CRASH" in outcomes)


if __name__ == "__main__":
    sys.exit(tally(random_robot, plan_and_judge, *map(int, sys.argv[1:])))
