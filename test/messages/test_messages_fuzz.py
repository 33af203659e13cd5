"""Damaged input is read or refused with InputError; any other outcome fails. FACTO_FUZZ_ROUNDS lengthens the run."""

import json
import math
import os
import random
from collections import Counter

import pytest
import yaml

from facto_planner import InputError, Mesh, Robot, Scene
from facto_planner.messages import load_scene, load_trajectory, read_request, read_scene, read_trajectory

from support.message_samples import RVIZ_SCENE, SRDF, URDF, arm, full_request, full_scene, full_trajectory

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("FACTO_FUZZ_ROUNDS", "300"))
ROBOT = arm()
LIMITS = {"joint_limits": {"pan": {"has_acceleration_limits": True, "max_acceleration": 2.0, "min_position": -1}}}
VALUES = [
    *(None, True, 0, 1, 2, 3, -1, 0.5, 1e308, -1e308, 1e-320, 10**400, math.nan, math.inf),
    *("", "hand", "crate", "\0", "a/b", "<octomap>", "1e3", "\ud800", b"\x02", b""),
    *([], {}, [None], [[]], [{}], [1, 2, 3], [0] * 7, [1e308] * 4, ["a", "a"], {"x": []}, {"resource": "\0"}),
]
SNIPPETS = [*b'\0\xff\n\t "#&*,-.09:;<>[]e{}', b"1e999", b"nan", b"---\n", b"&a ", b"*a ", b"<<: ", b"!!binary ", b"? "]


def places(node):
    for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
        yield node, key
        if key != "data" or not isinstance(node[key], list):
            yield from places(node[key])
        elif node[key]:
            yield node[key], len(node[key]) // 2


def damaged_message(message, generator):
    message = json.loads(json.dumps(message))
    spots = list(places(message))
    for node, key in generator.sample(spots, generator.randint(1, 2)):
        other, other_key = generator.choice(spots)
        moved = other[other_key] if not isinstance(other[other_key], dict | list) else None
        node[key] = generator.choice([*VALUES, moved, moved, [node[key]], [node[key]] * 2])
    return message


def damaged_bytes(content, generator):
    for _ in range(generator.randint(1, 2)):
        start, snippet = generator.randrange(len(content)), generator.choice([b"", *SNIPPETS])
        snippet = bytes([snippet]) if isinstance(snippet, int) else snippet
        content = content[:start] + snippet + content[start + generator.choice([0, 1, 1, 8]) :]
    return content


def assert_read_or_refused(read, damage):
    outcomes = Counter()
    for seed in range(ROUNDS):
        damaged = damage(random.Random(seed))
        try:
            read(damaged)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
        except Exception as error:
            raise AssertionError(f"Seed {seed} raised {error!r} on {damaged!r}") from error
    assert outcomes["read"] and outcomes["refused"]


MESSAGES = {
    "scene": (full_scene(), lambda message: read_scene(message, ROBOT)),
    "diff": (full_scene() | {"is_diff": True}, lambda message: read_scene(message, read_scene(full_scene(), ROBOT))),
    "request": (full_request(), lambda message: read_request(message, Scene(ROBOT))),
    "trajectory": (full_trajectory(), read_trajectory),
    "limits": (LIMITS, lambda limits: Robot(URDF, None, limits)),
}
FACET = "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\n"
FILES = {
    "scene.yaml": (yaml.safe_dump(full_scene(), default_flow_style=None), lambda path: load_scene(path, ROBOT)),
    "trajectory.json": (json.dumps(full_trajectory()), load_trajectory),
    "trajectory.csv": ("time,position:a,velocity:a\n0,0.5,0\n1.5,1e-3,0\n", load_trajectory),
    "export.scene": (RVIZ_SCENE, lambda path: load_scene(path, ROBOT)),
    "mesh.obj": ("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nf 1/1 2 4 -2\n", Mesh.load),
    "mesh.stl": (f"solid a\n{FACET}endsolid a\n", Mesh.load),
    "robot.urdf": (URDF, Robot.load),
    "robot.srdf": (SRDF.format(kind="fixed"), lambda path: Robot(URDF, path.read_text(errors="replace"))),
}


@pytest.mark.parametrize("kind", MESSAGES)
def test_damaged_messages(kind):
    message, read = MESSAGES[kind]
    assert_read_or_refused(read, lambda generator: damaged_message(message, generator))


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(tmp_path, monkeypatch, name):
    monkeypatch.setenv("FACTO_CACHE_DIR", str(tmp_path))
    text, load = FILES[name]

    def read(content):
        (tmp_path / name).write_bytes(content)
        load(tmp_path / name)

    assert_read_or_refused(read, lambda generator: damaged_bytes(text.encode(), generator))
