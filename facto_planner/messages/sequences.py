"""What asks for a motion: a MotionPlanRequest or a MotionSequenceRequest, bare or as a service or an action has it."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from facto_planner.errors import InputError, Status
from facto_planner.messages.field_reader import Field, FieldError, as_plain, check_version
from facto_planner.messages.requests import read_leg
from facto_planner.messages.scenes import read_scene
from facto_planner.request import MAX_LEGS, Request, leg_label
from facto_planner.scene.scene import Scene

ENVELOPES = ("motion_plan_request", "request")  # the keys under which services and actions carry a request
OPTION_KEYS = (
    "planning_scene_diff plan_only look_around look_around_attempts max_safe_execution_cost replan replan_attempts"
    " replan_delay"
)


def read_request(message: Any, scene: Scene) -> tuple[Scene, Request | list[Request]]:
    """The request, and a copy of the scene in its start state, which can change attachments and the base.

    A MotionSequenceRequest gives the list of its legs, even if there is only one.
    """
    root, scene = Field.of(message), scene.copy()
    if envelope := next((key for key in ENVELOPES if _has(root, key)), None):
        check_version(root.message(f"{envelope} planning_options format_version"))
        scene = _with_scene_diff(root["planning_options"].message(OPTION_KEYS)["planning_scene_diff"], scene)
        root = root[envelope].required()
    if _has(root, "items"):
        return scene, _read_sequence(root, scene)
    request, warnings = read_leg(root, scene), (*scene.warnings, *root.warnings)
    return scene, replace(request, warnings=warnings) if warnings else request


def _has(message: Field, key: str) -> bool:
    return key in message.value if isinstance(message.value, dict) else message[key].given


def _with_scene_diff(diff: Field, scene: Scene) -> Scene:
    """An action's goal may bring a change of scene. Clients leave is_diff false in one, so the flag does not count."""
    if not diff.given:
        return scene
    is_whole = not diff["is_diff"].flag() and diff["robot_model_name"].text()
    content = diff.value if isinstance(diff.value, dict) else as_plain(diff.value)
    if not is_whole and isinstance(content, dict):
        diff = Field(content | {"is_diff": True}, diff.folder, diff.parent, diff.key)
    changed = read_scene(diff, scene)
    changed.warnings = scene.warnings  # those of the diff are with the request's
    return changed


def _read_sequence(message: Field, scene: Scene) -> list[Request]:
    """Leaves `scene` in the first leg's start state."""
    check_version(message.message("items format_version"))
    count = len(message["items"].sequence())
    if not 0 < count <= MAX_LEGS:
        cause = f"A sequence needs 1 to {MAX_LEGS:,} legs, not {count:,}."
        raise message["items"].error(cause, Status.INVALID_MOTION_PLAN)
    legs = []
    for index, item in enumerate(message["items"].items()):
        try:
            request = read_leg(item.message("req blend_radius")["req"].required(), scene, is_first=index == 0)
            legs.append(replace(request, blend_radius=_blend_radius(item["blend_radius"], is_last=index == count - 1)))
        except InputError as error:
            raise FieldError(leg_label(index, count) + str(error), error.status) from None
    legs[0] = replace(legs[0], warnings=(*scene.warnings, *_each_once(message.warnings)))
    return legs


def _blend_radius(field: Field, is_last: bool) -> float:
    with field.blamed(Status.INVALID_MOTION_PLAN):
        radius = field.number(minimum=0)
        if is_last and radius:
            raise field.error(f"It must be 0 on the last leg, which ends at rest, not {radius:g}.")
    return radius


def _each_once(warnings: list[str]) -> list[str]:
    """What many legs have in common is said of the first of them only."""
    alike: dict[str, list[str]] = {}
    for warning in warnings:
        alike.setdefault(re.sub(r"items\[\d+\]", "", warning, count=1), []).append(warning)
    return [f"{first} The same holds for {len(rest):,} more." if rest else first for first, *rest in alike.values()]
