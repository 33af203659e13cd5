import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from facto_planner import InputError, Robot, Status, Trajectory
from facto_planner.messages import (
    load_request,
    load_scene,
    load_trajectory,
    read_scene,
    read_trajectory,
    save_problem,
    save_trajectory,
    trajectory_message,
)
from facto_planner.request import as_legs

from support.message_samples import (
    RVIZ_SCENE,
    SRDF,
    URDF,
    arm,
    box,
    full_request,
    full_scene,
    full_trajectory,
    live,
    world,
)

SHARED = Path(__file__).resolve().parents[3] / "shared"
ROBOT = arm()
OBJ = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"
ECHO = """header:
  stamp:
    sec: 12
    nanosec: 5
  frame_id: world
id: 7
type:
  key: ''
  db: ''
primitives:
- type: 2
  dimensions:
  - 1e-3
  polygon:
    points: []
operation: "\\0"
"""


def write(path, content):
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


def test_topic_echo_output(tmp_path):
    text = "world:\n  collision_objects:\n  - " + ECHO.replace("\n", "\n    ").rstrip() + "\n---\n"
    assert load_scene(write(tmp_path / "echo.txt", text), ROBOT).objects["7"].parts[0].shape.radius == 0.001


def test_an_error_starts_with_the_file_and_keeps_its_code(tmp_path):
    path = write(tmp_path / "bad.json", {"scene": world(box("a", "nowhere"))})
    with pytest.raises(InputError, match=r"bad.json: scene.world.collision_objects\[0\].header.frame_id") as refusal:
        load_scene(path, ROBOT)
    assert refusal.value.status is Status.FRAME_TRANSFORM_FAILURE


def test_mesh_resources_are_shared_until_their_file_changes(tmp_path):
    def mesh(**fields):
        scene = write(tmp_path / "scene.json", world({"id": "a", "meshes": [{"resource": "pièce.OBJ"} | fields]}))
        return load_scene(scene, ROBOT).objects["a"].parts[0].shape

    with pytest.raises(InputError, match=r"meshes\[0\].resource: Cannot read the mesh pièce.OBJ"):
        mesh()
    write(tmp_path / "pièce.OBJ", OBJ)
    assert mesh() is mesh()
    assert mesh(scale=[2, 3, 1]).vertices.max(axis=0).tolist() == [2, 3, 0]
    write(tmp_path / "pièce.OBJ", OBJ.replace("1 0 0", "1.5 0 0"))
    assert mesh().vertices.max() == 1.5


def test_rviz_scenes(tmp_path):
    scene = load_scene(write(tmp_path / "new.scene", RVIZ_SCENE), ROBOT)
    cylinder, mesh = (part.shape for part in scene.objects["tall post"].parts)
    assert (cylinder.radius, cylinder.height, len(mesh.triangles)) == (0.1, 0.8, 1)
    assert scene.frame_pose("tall post/top")[:3, 3].tolist() == [1, 0, 0.8]
    older = write(tmp_path / "old.scene", "\n* ball\n1\nsphere\n0.2\n1 2 3\n0 0 0 1\n0 0 0 0\n.\n")
    assert load_scene(older, ROBOT).objects["ball"].parts[0].pose[:3, 3].tolist() == [1, 2, 3]
    with pytest.raises(InputError, match=r"cut\.scene: Line 23: .*closing"):
        load_scene(write(tmp_path / "cut.scene", RVIZ_SCENE[:-2]), ROBOT)


@pytest.mark.parametrize("name", ["t.json", "t.yaml", "T.CSV"])
@pytest.mark.parametrize("quantities", [1, 2, 3])
def test_trajectories_read_back_exactly(tmp_path, name, quantities):
    generator = np.random.default_rng(0)
    times = np.cumsum(generator.integers(1, 10**9, 20)) / 1e9
    values = generator.normal(size=(quantities, 20, 4)) * [1, 1e-9, 1e9, 1]
    saved = Trajectory(["1e3", "=A1;+B2", "軸 %41", "no"], times, *values)
    save_trajectory(saved, tmp_path / name)
    loaded = load_trajectory(tmp_path / name)
    assert loaded.times.tolist() == times.tolist()
    assert trajectory_message(loaded) == trajectory_message(saved)
    assert b"format_version" in (tmp_path / name).read_bytes()


def test_names_stay_plain_text_in_spreadsheets(tmp_path):
    save_trajectory(Trajectory(["=1+1", "a;@b", "c,-d"], [0, 1], np.zeros((2, 3))), tmp_path / "t.csv")
    header = (tmp_path / "t.csv").read_text().splitlines()[0]
    assert all(cell[0].isalpha() for mark in ",;" for cell in next(csv.reader([header], delimiter=mark)))


def test_a_table_saved_by_a_spreadsheet(tmp_path):
    path = write(tmp_path / "t.csv", 'sep=;\nMy motion;;\n"Time";Position:pan;\n0;0,5;\n;;\n1,5; -1E-3;\n')
    assert trajectory_message(load_trajectory(path)) == trajectory_message(
        Trajectory(["pan"], [0, 1.5], [[0.5], [-1e-3]])
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,position:a\n#VALUE!,1\n1,2\n2,3", "Line 2: time must be a finite number"),
        ("time;position:a\n0;1,234\n1.5;2", "Line 2: '1,234' has a comma"),
        ("time,position:a\n0,0,5\n1,2", "Line 2 has more cells"),
        ("time,position:a,velocty:a\n0,1,0\n1,2,0", "Did you mean 'velocity:JOINT'"),
        ("time,position:a,position:b,velocity:a\n0,1,1,0\n1,2,2,0", "'velocity:b' is missing"),
        ("time,position:a,format_version\n0,1,2\n1,2,2", "formats up to 1"),
    ],
)
def test_broken_tables_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load_trajectory(write(tmp_path / "t.csv", text))


def test_trajectories_inside_other_messages():
    plain = full_trajectory()
    for message in (live(plain), {"joint_trajectory": plain}, live({"trajectory": [{"joint_trajectory": plain}]})):
        assert trajectory_message(read_trajectory(message)) == plain


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"velocities": []}, r"points\[1\].velocities: It needs 2"), ({"time_from_start": 0}, "Times must rise")],
)
def test_broken_trajectories_are_refused(change, cause):
    message = full_trajectory()
    message["points"][1] |= change
    with pytest.raises(InputError, match=cause):
        read_trajectory(message)


def test_an_unknown_ending_or_a_blocked_path_is_refused(tmp_path):
    trajectory = read_trajectory(full_trajectory())
    with pytest.raises(InputError, match=r"Did you mean '\.json'"):
        save_trajectory(trajectory, tmp_path / "t.jsn")
    with pytest.raises(InputError, match="Cannot write"):
        save_trajectory(trajectory, write(tmp_path / "file", "") / "t.json")


def test_a_saved_problem_needs_none_of_the_original_files(tmp_path):
    mesh = write(tmp_path / "hand.obj", OBJ)
    urdf = URDF.replace('<sphere radius="0.04"/>', '<mesh filename="hand.obj" scale="0.1 0.1 0.3"/>')
    robot = Robot(urdf, SRDF.format(kind="floating"), {"joint_limits": {"pan": {"max_acceleration": 3.0}}}, tmp_path)
    command = save_problem(tmp_path / "bug report", read_scene(full_scene(), robot), live(full_request()))
    mesh.unlink()
    folder, scene_file, request_file = shlex.split(command)[3::2]
    copy = Robot.load(folder)
    scene, request = load_request(request_file, load_scene(scene_file, copy))
    assert copy.links["hand"].parts[0].shape.key == robot.links["hand"].parts[0].shape.key
    assert (copy.joints[0].limits.acceleration, copy.groups) == (3, robot.groups)
    assert (list(scene.objects), list(scene.attached)) == (["crate", "jumble", "<octomap>"], ["tool", "cup"])
    assert (request.basis, request.start_velocity) == ("cosine", {"pan": 0.3})


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the problem sets in ../shared")
def test_every_benchmark_problem_reads():
    robots = {folder.name: Robot.load(folder) for folder in (SHARED / "robots").iterdir()}
    files = sorted(SHARED.glob("problems/*/request*.yaml"))
    robot_names = {"dual": "fr3_dual"} | dict.fromkeys(("fr3", "pick", "place", "insert", "tool"), "fr3")
    for file in files:
        robot = robots[robot_names.get(file.parent.name.split("_")[0], "panda")]
        scene, request = load_request(file, load_scene(file.with_name(file.name.replace("request", "scene")), robot))
        assert scene.objects and isinstance(request, list) == (file.parent.name in ("pick", "place", "tool_path"))
        for leg in as_legs(request):
            assert leg.goal and all(warning.startswith("planner_id") for warning in leg.warnings)
    assert len(files) == 1350
