"""The point that fixes the arc of a CIRC request, which Pilz carries in `path_constraints`."""

from __future__ import annotations

from facto_planner.errors import Status, unknown_name
from facto_planner.messages.constraints import POSITION_KEYS, REGION_KEYS
from facto_planner.messages.field_reader import Field, frame_of
from facto_planner.messages.geometry import read_pose, read_vector
from facto_planner.messages.world import known_frame
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array

ARC_POINTS = {"interim": "via", "center": "centre"}  # Pilz's names, and a Request's


def read_arc_point(message: Field, scene: Scene, is_first: bool) -> dict[str, Array]:
    """A Request's `via` or `centre`, from its Constraints message. Only the first leg starts at the scene's state.

    The arc is that of the point that the goal places, with its target_point_offset.
    """
    with message.blamed(Status.INVALID_MOTION_PLAN):
        name = message["name"].text()
        if name not in ARC_POINTS:
            raise message["name"].error(unknown_name("CIRC point", name, ARC_POINTS))
        constraint = _only(message["position_constraints"]).message(POSITION_KEYS)
        pose = read_pose(_only(constraint["constraint_region"].message(REGION_KEYS)["primitive_poses"]))
        if any(read_vector(constraint["target_point_offset"])):
            constraint["target_point_offset"].warn("As in Pilz it has no effect; the goal's offset is used.")
        frame = _frame_pose(known_frame(constraint, scene), frame_of(constraint), scene, is_first)
        return {ARC_POINTS[name]: frame[:3, :3] @ pose[:3] + frame[:3, 3]}


def _only(field: Field) -> Field:
    if len(items := field.items()) != 1:
        raise field.error(f"CIRC needs exactly one entry here, for its point, not {len(items)}.")
    return items[0]


def _frame_pose(frame: str, blamed: Field, scene: Scene, is_first: bool) -> Array:
    link, _ = scene.locate(frame)
    if not is_first and link and scene.robot.links[link].joint >= 0:
        raise blamed.error(f"An earlier leg may move the frame {frame!r}; give a later leg's arc in a fixed frame.")
    return scene.frame_pose(frame)
