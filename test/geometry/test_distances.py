"""The distance kernels against coal, and the sphere fitter against points on the surface."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist

from facto_planner import Box, Cells, Cone, Cylinder, Mesh, Plane, Robot, Scene, Sphere
from facto_planner.collision.collision_scene import CollisionScene
from facto_planner.collision.contacts import contacts_at
from facto_planner.geometry.spheres import sphere_fit

from support.judge import Judge
from support.random_problems import random_obstacle, random_pose, random_positions, random_robot

RING = trimesh.creation.torus(0.08, 0.02, 12, 6)
BALL = trimesh.creation.icosphere(1, 0.06)
HELD = {
    "box": Box(0.1, 0.2, 0.03),
    "sphere": Sphere(0.05),
    "cylinder": Cylinder(0.2, 0.03),
    "disc": Cylinder(0.01, 0.08),
    "cone": Cone(0.2, 0.06),
    "convex mesh": Mesh(BALL.vertices, BALL.faces),
    "ring": Mesh(RING.vertices, RING.faces),
    "open mesh": Mesh(BALL.vertices, BALL.faces[BALL.triangles_center[:, 2] < 0]),
}
SLIDER = Robot("""<robot name="slider"><link name="base"/><link name="hand"/>
    <joint name="x" type="prismatic"><parent link="base"/><child link="hand"/>
    <limit lower="-1" upper="1" velocity="1" effort="1"/></joint></robot>""")


def nearest(scene, names, q, limit=1.0):
    """The planner's smallest distance to an obstacle."""
    model = CollisionScene(scene, names).model
    contacts = contacts_at(model, np.array(q, float), limit, 0.0)
    return contacts[contacts["gap"].argmin()] if len(contacts) else {"gap": limit}


@pytest.mark.parametrize("held", HELD)
def test_distances_match_coal_and_never_exceed_it(held):
    random, apart = np.random.default_rng(0), 0
    for _ in range(60):
        scene = Scene(SLIDER)
        scene.attach("held", "hand", HELD[held], random_pose(random, 0.05))
        scene.add(
            "obstacle",
            Plane(0, 0, 1, 0) if random.random() < 0.1 else random_obstacle(random),
            random_pose(random, 0.25),
        )
        gap, true = nearest(scene, ["x"], [0])["gap"], Judge(scene, ["x"]).distances([[0]], 1.0)[0]
        assert gap <= max(true, 0) + 2e-6
        if true > 0.02:  # nearer than that, the obstacle may lie inside a closed mesh, which counts as a collision
            assert gap == pytest.approx(true, rel=3e-3, abs=1e-5)
            apart += 1
    assert apart > 20


@pytest.mark.parametrize("held", ["box", "cone", "convex mesh", "ring"])
@pytest.mark.parametrize("obstacle", ["ring", "open mesh", "cells"])
def test_nothing_is_found_within_a_horizon_that_is_short_of_the_true_distance(held, obstacle):
    """Some of these horizons lie just beyond a hull, or a box of a tree, which must not stand in for what it holds."""
    random, apart = np.random.default_rng(4), 0
    shape = Cells(random.uniform(-0.08, 0.08, (20, 3)), 0.01) if obstacle == "cells" else HELD[obstacle]
    for _ in range(12):
        scene = Scene(SLIDER)
        scene.attach("held", "hand", HELD[held], random_pose(random, 0.05))
        scene.add("obstacle", shape, random_pose(random, 0.2))
        true = Judge(scene, ["x"]).distances([[0]], 1.0)[0]
        if true > 0.02:
            model, q = CollisionScene(scene, ["x"]).model, np.zeros(1)
            shares = np.arange(0.8, 0.997, 5e-4)
            assert not [share for share in shares if len(contacts_at(model, q, share * true, 0.0))]
            assert len(contacts_at(model, q, 1.001 * true, 0.0))
            apart += 1
    assert apart > 4


def test_contact_normals_are_the_gradient_of_the_distance():
    random = np.random.default_rng(1)
    for _ in range(60):
        scene = Scene(SLIDER)
        scene.attach("held", "hand", Sphere(0.01))
        scene.add("obstacle", random_obstacle(random), random_pose(random, 0.4))
        behind, contact, ahead = (nearest(scene, ["x"], [x]) for x in (-1e-3, 0, 1e-3))
        assert contact["normal"][0] == pytest.approx((ahead["gap"] - behind["gap"]) / 2e-3, abs=0.02)


def test_the_nearest_of_many_obstacles_is_found():
    random, scene = np.random.default_rng(2), Scene(SLIDER)
    scene.attach("held", "hand", Sphere(0.01))
    points = random.uniform(-1, 1, (3000, 3))
    for i, point in enumerate(points[:500]):
        scene.add(f"ball{i}", Sphere(0.01), point)
    scene.add("cloud", Cells(points[500:], 1e-4))
    for x in np.linspace(-1, 1, 21):
        expected = (np.linalg.norm(points - [x, 0, 0], axis=1) - 0.01 - 0.01 * (np.arange(3000) < 500)).min()
        assert nearest(scene, ["x"], [x])["gap"] == pytest.approx(expected, abs=2e-4)


def test_a_speck_inside_a_solid_link_collides():
    robot = Robot(
        SLIDER.sources[0].replace(
            '"hand"/>', '"hand"><collision><geometry><box size="1 1 1"/></geometry></collision></link>', 1
        )
    )
    random = np.random.default_rng(3)
    for point in random.uniform(-0.49, 0.49, (30, 3)):
        scene = Scene(robot)
        scene.add("speck", Sphere(1e-4), point)
        assert nearest(scene, ["x"], [0], 1e-3)["gap"] <= 0


def surface_points(shape, count=3000):
    random = np.random.default_rng(0)
    if isinstance(shape, Mesh):
        weights = random.dirichlet([0.3] * 3, count)[:, :, None]
        return (weights * shape.vertices[shape.triangles[random.integers(len(shape.triangles), size=count)]]).sum(
            axis=1
        )
    points = np.clip(random.normal(0, 2, (count, 3)), -1, 1)
    points /= np.abs(points).max(axis=1, keepdims=True)
    if isinstance(shape, Sphere):
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    elif not isinstance(shape, Box):
        points[:, :2] /= np.maximum(np.linalg.norm(points[:, :2], axis=1, keepdims=True), 1)
        points[:, :2] *= (1 - points[:, 2:]) / 2 if isinstance(shape, Cone) else 1
    return points * shape.half_extents


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("name", HELD)
def test_spheres_enclose_their_shape_tightly(name, quick):
    spheres = sphere_fit(HELD[name], quick).spheres
    beyond = cdist(surface_points(HELD[name]), spheres[:, :3]) - spheres[:, 3]
    assert beyond.min(axis=1).max() <= 1e-12
    assert (beyond + spheres[:, 4]).min() >= -1e-6  # without its overshoot no sphere crosses the surface
    assert len(spheres) <= 64 and spheres[:, 4].max() < 0.04


@pytest.mark.parametrize("seed", range(12))
def test_no_distance_changes_faster_than_its_lever_allows(seed):
    robot, random = random_robot(seed), np.random.default_rng(seed)
    collision, judge = CollisionScene(Scene(robot), robot.joint_names), Judge(Scene(robot), robot.joint_names)
    bodies = collision.model.bodies
    for _ in range(20):
        q, j = random_positions(robot, random), random.integers(len(robot.joint_names))
        poses = judge.poses([q, q + 1e-6 * np.eye(len(q))[j]])
        for pair, levers in zip(bodies.pairs, bodies.levers[bodies.pairs["bundle"]], strict=True):
            names = [collision.bodies[i].member.link if i >= 0 else "" for i in (pair["first"], pair["second"])]
            points = []
            for name in filter(None, names):
                ((shape, pose),) = robot.links[name].parts
                points.append(poses[name] @ pose @ np.c_[surface_points(shape, 40), np.ones(40)].T)
            moved = points[0][1] - points[0][0]
            change = (
                np.linalg.norm(moved, axis=0)
                if len(points) == 1
                else np.subtract(*map(cdist, *(p.transpose(0, 2, 1) for p in points)))
            )
            assert np.abs(change).max() <= 1e-6 * levers[j] * 1.0001 + 1e-14


def test_padding_and_scale_enlarge_a_link_against_obstacles():
    scene = Scene(SLIDER)
    scene.attach("held", "hand", Box(0.2, 0.2, 0.2))
    scene.add("wall", Plane(1, 0, 0, -0.5))
    scene.set_padding("hand", padding=0.03, scale=1.5)
    assert nearest(scene, ["x"], [0])["gap"] == pytest.approx(0.5 - 0.15 - 0.03, abs=1e-3)
    scene.attach("held", "hand", HELD["convex mesh"])
    assert nearest(scene, ["x"], [0])["gap"] == pytest.approx(0.5 - 0.09 - 0.03, abs=1e-3)


def test_a_long_arm_turns_past_its_small_base_with_the_lever_of_the_base():
    base = '<collision><geometry><sphere radius="0.1"/></geometry></collision>'
    arm = '<collision><origin xyz="1 0 0"/><geometry><box size="1.6 0.1 0.1"/></geometry></collision>'
    placement = '<origin xyz="0 0 0.05"/><axis xyz="0 1 0"/>'
    joints = "".join(
        f'<joint name="{b}" type="continuous"><parent link="{a}"/><child link="{b}"/>{placement}</joint>'
        for a, b in (("base", "hub"), ("hub", "arm"))
    )
    links = f'<link name="base">{base}</link><link name="hub"/><link name="arm">{arm}</link>'
    robot = Robot(f'<robot name="r">{links}{joints}</robot>', "<robot/>")
    bodies = CollisionScene(Scene(robot), robot.joint_names).model.bodies
    assert bodies.levers[bodies.bundles["other"] >= 0][0] == pytest.approx([0.15, 0.2])
