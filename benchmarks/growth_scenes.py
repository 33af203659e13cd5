"""Problems that grow while the motion stays as hard as it was."""

from __future__ import annotations

import itertools
import tempfile
from pathlib import Path

import numpy as np
import yaml
from scipy.spatial import KDTree

from facto_planner import Box, Cells, Mesh, Request, Robot, Scene, Trajectory

ROOT = Path(__file__).resolve().parents[1]
KEEP_OFF = 0.25  # m between a small obstacle's centre and the robot's skeleton
ARM_SPACING = 1.2  # m
FLOOR = -0.15  # m: the height of the large shapes' top


def add_boxes(scene: Scene, motion: Trajectory, factor: int, far: bool) -> None:
    """Multiply the obstacles with 4 cm cubes: 5 m away and more, or within reach but off the motion."""
    count = len(scene.objects) * (factor - 1)
    centres = np.random.default_rng(0).uniform((-1, -1, 0), (1, 1, 1.3), (10 * count, 3))
    if far:
        centres = 5 * centres + (10, 0, 0)
    elif count:
        centres = centres[KDTree(_skeleton(scene, motion)).query(centres)[0] > KEEP_OFF]
    for number in range(count):
        scene.add(f"extra_{number}", Box(0.04, 0.04, 0.04), centres[number])


def rippled_mesh() -> Mesh:
    """A floor of 4 by 4 m, in 100,000 triangles."""
    x, y = np.meshgrid(np.linspace(-2, 2, 251), np.linspace(-2, 2, 201), indexing="ij")
    vertices = np.stack([x, y, FLOOR + 0.02 * np.sin(9 * x) * np.sin(9 * y)], axis=-1).reshape(-1, 3)
    index = np.arange(x.size).reshape(x.shape)
    a, b, c, d = (corner.ravel() for corner in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]))
    return Mesh(vertices, np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])]))


def million_cells() -> Cells:
    """A floor of 5 by 5 m, four cells of 1 cm deep."""
    return Cells(0.01 * np.indices((500, 500, 4)).reshape(3, -1).T + (-2.5, -2.5, FLOOR - 0.04), 0.01)


def arms_problem(count: int) -> tuple[Scene, Request]:
    """FR3s in a row, each swinging past a post of its own."""
    robot = _row_of_arms(count)
    scene, ready = Scene(robot), robot.named_state("ready", "arms")
    for arm in range(count):
        scene.add(f"post_{arm}", Box(0.06, 0.06, 0.5), (ARM_SPACING * arm + 0.4, 0, 0.25))
    start, goal = (ready | {f"arm{arm}_fr3_joint1": turn for arm in range(count)} for turn in (-1.0, 1.0))
    return scene, Request(goal, start, group="arms")


def _row_of_arms(count: int) -> Robot:
    prefixes = [f"arm{arm}_" for arm in range(count)]
    mounts = (f'<xacro:fr3_arm prefix="{p}" xyz="{ARM_SPACING * arm} 0 0"/>' for arm, p in enumerate(prefixes))
    semantics = "".join(f'<xacro:fr3_semantics prefix="{prefix}"/>' for prefix in prefixes)
    groups = "".join(f'<group name="{prefix}fr3_arm"/>' for prefix in prefixes)
    one_arm = yaml.safe_load((ROOT / "config/fr3_limits.yaml").read_text())["joint_limits"]
    limits = {prefix + joint: dict(one_arm[joint]) for prefix, joint in itertools.product(prefixes, one_arm)}
    texts = {
        "arms.urdf.xacro": _xacro("urdf/fr3_arm.xacro", '<link name="base"/>' + "".join(mounts)),
        "arms.srdf.xacro": _xacro("config/fr3_semantics.xacro", f'{semantics}<group name="arms">{groups}</group>'),
        "limits.yaml": yaml.safe_dump({"joint_limits": limits}),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts.items():
            Path(folder, name).write_text(text)
        return Robot.load(*(Path(folder, name) for name in texts))


def _xacro(include: str, body: str) -> str:
    opening = '<robot name="arms" xmlns:xacro="http://www.ros.org/wiki/xacro">'
    return f'{opening}<xacro:include filename="{ROOT / include}"/>{body}</robot>'


def _skeleton(scene: Scene, motion: Trajectory) -> np.ndarray:
    """The links' origins, and points between them, along a motion."""
    points = []
    for q in motion.positions:
        poses = scene.robot.link_poses(scene.positions | dict(zip(motion.joint_names, q, strict=True)))
        origins = np.array([pose[:3, 3] for pose in poses.values()])
        points += [origins, (origins[1:] + origins[:-1]) / 2]
    return np.vstack(points)
