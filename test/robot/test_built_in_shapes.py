"""The built-in FR3 of a few shapes a link, and the released one of spheres."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from facto_planner import Box, InputError, Mesh, Planner, Request, Robot, Scene, Sphere, messages
from facto_planner.geometry.surfaces import enclosing_mesh, subdivide
from facto_planner.view.links import drawn_parts

ROOT = Path(__file__).parents[2]
TRUE_FR3 = Path(os.environ.get("FACTO_TRUE_FR3", "absent"))  # a URDF or folder with Franka's collision meshes


@pytest.fixture(scope="module")
def shapes():
    return Robot.load("fr3", xacro_args={"collision": "shapes"})


def holds(part, triangles):
    """Which triangles have all their corners in a convex part, and so lie in it."""
    shape, pose = part
    local = np.abs((triangles - pose[:3, 3]) @ pose[:3, :3])
    if isinstance(shape, Sphere):
        return (np.linalg.norm(local, axis=2) <= shape.radius).all(axis=1)
    if isinstance(shape, Box):
        return (local <= np.array(shape.half_extents) + 1e-12).all(axis=(1, 2))
    return ((np.hypot(local[..., 0], local[..., 1]) <= shape.radius) & (local[..., 2] <= shape.height / 2)).all(axis=1)


def surface(part):
    shape, pose = part
    mesh = shape if isinstance(shape, Mesh) else enclosing_mesh(shape)
    return (mesh.vertices @ pose[:3, :3].T + pose[:3, 3])[mesh.triangles]


@pytest.mark.skipif(not TRUE_FR3.exists(), reason="FACTO_TRUE_FR3 does not name Franka's model")
def test_the_shapes_enclose_every_triangle_of_the_true_arm(shapes):
    for name, link in Robot.load(TRUE_FR3).links.items():
        for part in link.parts:
            left = surface(part)
            for longest in (1.0, 0.01, 0.002, 0.0005):
                left = subdivide(left, longest) if len(left) else left
                left = left[~np.any([holds(own, left) for own in shapes.links[name].parts], axis=0)]
            assert not len(left), name


def test_each_link_has_a_few_shapes(shapes, fr3):
    for name, link in fr3.links.items():
        assert bool(link.parts) == (1 <= len(shapes.links[name].parts) <= 7)
    assert not shapes.warnings
    with pytest.raises(InputError, match="cubes"):
        Robot.load("fr3", xacro_args={"collision": "cubes"})


@pytest.mark.parametrize(
    ("demo", "name"), [("shelf", "fr3"), ("cup", "fr3"), ("carry", "fr3_dual"), ("swap", "fr3_dual")]
)
def test_the_demos_plan_with_the_shapes(demo, name):
    robot, folder = Robot.load(name, xacro_args={"collision": "shapes"}), ROOT / "config/demos" / demo
    scene, request = messages.load_request(folder / "request.yaml", messages.load_scene(folder / "scene.yaml", robot))
    result = Planner(robot).plan(scene, replace(request, allowed_time=60))
    assert result, result.message


def test_the_base_stands_on_a_table_half_a_millimetre_below_it(shapes):
    scene = Scene(shapes)
    scene.set_positions("ready")
    scene.add("table", Box(1, 1, 0.1), (0, 0, -0.0505))
    assert min(surface(part)[..., 2].min() for part in shapes.links["fr3_link0"].parts) > -0.0005
    assert Planner(shapes).plan(scene, Request({"fr3_joint1": 1.0}, allowed_time=60))


def test_the_viewer_draws_the_shapes_for_the_spheres(shapes, fr3):
    for name, parts in drawn_parts(fr3).items():
        assert [type(part.shape) for part in parts] == [type(part.shape) for part in shapes.links[name].parts]
        assert np.allclose([part.pose for part in parts], [part.pose for part in shapes.links[name].parts])


def test_a_cube_fits_between_the_fingers_to_half_a_millimetre(shapes):
    scene = Scene(shapes)
    scene.set_positions("ready")
    scene.set_positions({"fr3_finger_joint1": 0.0205})
    scene.add("cube", Box(0.04, 0.04, 0.04), (0, 0, 0), frame="fr3_hand_tcp")
    result = Planner(shapes).plan(scene, Request("ready", allowed_time=60))
    assert result, result.message


def test_the_sphere_model_that_release_0_1_0_stored_opens_and_plans():
    robot = Robot.load("fr3", spheres=ROOT / "test/released/format_1/fr3_spheres.json")
    assert sum(map(len, robot.sphere_model.values())) == 823
    scene = Scene(robot)
    scene.set_positions("ready")
    scene.add("post", Box(0.05, 0.05, 0.6), (0.3, 0.22, 0.3))
    assert Planner(robot).plan(scene, Request({"fr3_joint1": 1.6}, allowed_time=60))
