import json
import pickle

import numpy as np
import pytest
import trimesh

from facto_planner import Box, Cone, Cylinder, InputError, Mesh, Planner, Request, Robot, Scene, Status
from facto_planner.cli import main
from facto_planner.collision.body_geometry import link_geometry
from facto_planner.geometry.sphere_proof import proved_spheres, with_overshoot

URDF = """<robot name="wand"><link name="base"/><link name="rod">
  <collision><origin xyz="0.25 0 0"/><geometry><box size="0.4 0.05 0.05"/></geometry></collision>
  <collision><geometry><cylinder length="0.1" radius="0.04"/></geometry></collision>
  <collision><origin xyz="0.5 0 0"/><geometry><mesh filename="ring.stl"/></geometry></collision>
  <collision><geometry><sphere radius="0.03"/></geometry></collision></link>
  <joint name="pan" type="revolute"><parent link="base"/><child link="rod"/>
    <axis xyz="0 0 1"/><limit lower="-3" upper="3" velocity="2" effort="50"/></joint></robot>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wand")
    (folder / "wand.urdf").write_text(URDF)
    trimesh.creation.torus(0.05, 0.02, 12, 8).export(folder / "ring.stl")
    assert main(["spheres", "--robot", str(folder), "--count", "12", "--output", str(folder / "model.json")]) == 0
    return folder


def test_a_saved_model_is_used_and_survives_pickling(folder):
    robot = pickle.loads(pickle.dumps(Robot.load(folder, spheres=folder / "model.json")))
    stored = json.loads((folder / "model.json").read_text())["links"]["rod"]
    for fit, rows in zip(link_geometry(robot, "rod").fits, stored, strict=True):
        assert len(rows) <= 12
        np.testing.assert_allclose(fit.spheres, rows, atol=1e-12)
    scene = Scene(robot)
    scene.add("post", Cylinder(1, 0.01), (0, 0.3, 0))
    assert Planner(robot).plan(scene, Request([1.0]))
    assert Planner(robot).plan(scene, Request([1.57])).status is Status.GOAL_IN_COLLISION


def test_a_smaller_overshoot_takes_more_spheres(folder, tmp_path, capsys):
    def fitted(overshoot):
        assert main(["spheres", f"--robot={folder}", f"--overshoot={overshoot}", f"--output={tmp_path}/s.json"]) == 0
        name, count, millimetres = capsys.readouterr().out.splitlines()[1].split()
        assert name == "rod" and float(millimetres) <= 1e3 * overshoot + 0.5
        return int(count)

    assert fitted(0.01) > fitted(0.03)


def scale_column(model, shape, column, factor):
    for row in model["links"]["rod"][shape]:
        row[column] *= factor


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        *((lambda m, i=i: scale_column(m, i, 3, 0.97), f"shape {i}: The spheres do not enclose") for i in range(3)),
        *((lambda m, i=i: scale_column(m, i, 4, 0.9), f"shape {i}: Sphere .* overshoots by") for i in range(3)),
        (lambda m: scale_column(m, 3, 3, 0.9), "is a sphere"),
        (lambda m: scale_column(m, 0, 3, -1), "no positive radius"),
        (lambda m: scale_column(m, 0, 3, 1e9), "far larger"),
        (lambda m: m["links"]["rod"][0].append([1, 2]), "array of numbers"),
        (lambda m: m["links"]["rod"].pop(), "each of its 4 collision shapes"),
        (lambda m: m["links"].clear(), "Link 'rod' needs"),
        (lambda m: m["links"].update(rood=[]), "Did you mean 'rod'"),
        (lambda m: m.update(links=[]), "links must be a mapping"),
        (lambda m: m.update(link=1), "Unknown key"),
        (lambda m: m.update(format_version=2), "format 1 only"),
        (lambda m: m.clear(), "is a mapping with the keys"),
    ],
)
def test_an_unsound_model_is_refused(folder, tmp_path, damage, words):
    model = json.loads((folder / "model.json").read_text())
    damage(model)
    (tmp_path / "bad.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=f"bad.json: .*{words}"):
        Robot.load(folder, spheres=tmp_path / "bad.json")


def test_the_commands_refuse_a_model_of_older_geometry(folder, capsys):
    grown = folder / "grown.xml"
    grown.write_text(URDF.replace("0.4 0.05 0.05", "0.5 0.05 0.05"))
    assert main(["plan", f"--urdf={grown}", f"--spheres={folder}/model.json", "--request=unread.yaml"]) == 2
    assert "do not enclose" in capsys.readouterr().err


def test_a_hole_between_spheres_is_found():
    """The spheres hold every corner and edge of the triangle, but not its middle."""
    corners = np.array([[0, 0, 0], [1, 0, 0], [0.5, 0.75**0.5, 0]])
    triangle = Mesh(corners, [[0, 1, 2]])
    assert len(proved_spheres(triangle, np.column_stack([corners, np.full((3, 2), 0.58)]))) == 3
    with pytest.raises(InputError, match="do not enclose"):
        proved_spheres(triangle, np.column_stack([corners, np.full((3, 2), 0.577)]))


BRICK = trimesh.creation.box((0.2, 0.3, 0.4))


@pytest.mark.parametrize(
    ("shape", "reference"),
    [
        (Box(0.2, 0.3, 0.4), BRICK),
        (Mesh(BRICK.vertices, BRICK.faces), BRICK),
        (Cylinder(0.4, 0.15), trimesh.creation.cylinder(0.15, 0.4, sections=128)),
        (Cone(0.4, 0.2), trimesh.creation.cone(0.2, 0.4, sections=128).apply_translation((0, 0, -0.2))),
    ],
)
def test_overshoot_agrees_with_trimesh(shape, reference):
    points = np.random.default_rng(0).uniform(-0.22, 0.22, (100, 3))
    distances = trimesh.proximity.closest_point_naive(reference, points)[1]
    inside = (((points[:, None] - reference.triangles_center) * reference.face_normals).sum(axis=2) < 0).all(axis=1)
    measured = with_overshoot(shape, np.column_stack([points, np.ones(100)]))[:, 4]
    np.testing.assert_allclose(measured, 1 - np.where(inside, distances, -distances), atol=2e-4)
