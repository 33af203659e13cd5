"""PlanningScene messages, whole or as a diff, and the messages that change a part of a scene."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

from facto_planner.errors import InputError, Status
from facto_planner.messages.field_reader import SEQUENCES, Field, check_version, frame_of
from facto_planner.messages.geometry import as_matrix, is_identity, read_transform
from facto_planner.messages.repeats import MATRICES, matrix_key, read_once
from facto_planner.messages.states import apply_attached_object, apply_state
from facto_planner.messages.world import apply_collision_object, apply_world
from facto_planner.robot.robot import Robot
from facto_planner.scene.allowed import AllowedCollisions
from facto_planner.scene.scene import Scene

SCENE_KEYS = (
    "world robot_state allowed_collision_matrix fixed_frame_transforms link_padding link_scale is_diff name"
    " robot_model_name object_colors format_version"
)


def read_scene(message: Any, robot_or_scene: Robot | Scene) -> Scene:
    """The scene after a PlanningScene. A whole one replaces obstacles and allowed collisions; the rest merges."""
    scene = robot_or_scene if isinstance(robot_or_scene, Scene) else Scene(robot_or_scene)
    return _changed(scene, message, _apply_scene)


def read_collision_object(message: Any, scene: Scene) -> Scene:
    """The scene after a CollisionObject."""
    return _changed(scene, message, apply_collision_object)


def read_attached_object(message: Any, scene: Scene) -> Scene:
    """The scene after an AttachedCollisionObject."""
    return _changed(scene, message, apply_attached_object)


def read_world(message: Any, scene: Scene) -> Scene:
    """The scene with all its obstacles and its octomap replaced by a PlanningSceneWorld."""
    return _changed(scene, message, lambda world, changed: apply_world(world, changed, is_diff=False))


def _changed(scene: Scene, message: Any, apply: Callable[[Field, Scene], object]) -> Scene:
    root, changed = Field.of(message), scene.copy()
    apply(root, changed)
    changed.warnings = tuple(root.warnings)
    return changed


def _apply_scene(message: Field, scene: Scene) -> None:
    check_version(message.message(SCENE_KEYS))
    is_diff = message["is_diff"].flag()
    if (model := message["robot_model_name"].text()) not in ("", scene.robot.name):
        message["robot_model_name"].warn(f"The scene is for {model!r}, but the robot is {scene.robot.name!r}.")
    for item in message["fixed_frame_transforms"].items():
        with item.blamed(Status.FRAME_TRANSFORM_FAILURE):
            _apply_fixed_frame(item.message("header child_frame_id transform"), scene)
    apply_state(message["robot_state"], scene)
    _apply_allowed(message["allowed_collision_matrix"], scene, is_diff)
    for key in ("padding", "scale"):
        for item in message[f"link_{key}"].items():
            with item.message(f"link_name {key}").blamed():
                scene.set_padding(item["link_name"].text(), **{key: item[key].required().number()})
    apply_world(message["world"], scene, is_diff)


def _apply_fixed_frame(message: Field, scene: Scene) -> None:
    name, pose = frame_of(message).text().removeprefix("/"), as_matrix(read_transform(message["transform"]))
    planning_frame = scene.robot.planning_frame
    if not _is_planning_frame(message["child_frame_id"].text(), scene):
        raise message["child_frame_id"].error(
            f"It must be the planning frame {planning_frame!r}. Unlike in TF, header.frame_id names the new frame."
        )
    if name and name != planning_frame:
        scene.set_frame(name, pose)
    elif not is_identity(pose):
        raise frame_of(message).error("It must name the new frame; the planning frame cannot be moved.")


def _is_planning_frame(frame: str, scene: Scene) -> bool:
    try:
        return is_identity(scene.frame_pose(frame))
    except InputError:
        return False


def _apply_allowed(message: Field, scene: Scene, is_diff: bool) -> None:
    message.message("entry_names entry_values default_entry_names default_entry_values")
    allowed = read_once(MATRICES, matrix_key(message.value), message, partial(_read_allowed, message))
    has_pairs = len(message["entry_names"].sequence()) > 0
    if is_diff and not has_pairs:
        if allowed.defaults:
            message.warn("In a diff with no entry_names, default entries have no effect, as in MoveIt.")
        return
    if message.given and not has_pairs and scene.robot.semantics.allowed_pairs:
        message.warn("It lists no pairs, so even neighbouring links may not touch: it replaces the SRDF's pairs.")
    scene.allowed = allowed if message.given else Scene(scene.robot).allowed


def _read_allowed(message: Field) -> AllowedCollisions:
    names = message["entry_names"].names()
    rows = [_flags(row, len(names)) for _, row in message["entry_names"].paired_with(message["entry_values"])]
    entries = message["default_entry_names"].paired_with(message["default_entry_values"])
    by_default = AllowedCollisions({}, {name.text(): value.flag() for name, value in entries})
    pairs = {}
    for (i, first), (j, second) in combinations(enumerate(names), 2):
        if rows[j][i] and not rows[i][j]:
            message.warn(f"{second} may not touch {first}: as in MoveIt, only the upper triangle is read.")
        if rows[i][j] != (bool(entries) and by_default.allows(first, second)):
            pairs[frozenset((first, second))] = rows[i][j]
    return AllowedCollisions(pairs, by_default.defaults)


def _flags(row: Field, count: int) -> list[bool]:
    row = row if isinstance(row.value, SEQUENCES) else row.message("enabled")["enabled"]
    if len(values := row.sequence()) != count:
        raise row.error(f"It has {len(values)} entries, but entry_names has {count}.")
    return list(values) if set(map(type, values)) == {bool} else [item.flag() for item in row.items()]
