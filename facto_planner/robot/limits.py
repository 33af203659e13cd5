"""MoveIt's joint_limits.yaml, laid over the URDF's limits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from facto_planner.errors import InputError, unknown_name
from facto_planner.robot.urdf import Joint, Limits
from facto_planner.values import as_number, as_positive

RATES = ("velocity", "acceleration", "jerk", "effort")
# Other programs that share the file read these; they do not describe the arm's motion.
FOREIGN_KEYS = ("has_soft_limits", "k_position", "k_velocity", "angle_wraparound")
KEYS = (
    *("has_position_limits", "min_position", "max_position", "soft_lower_limit", "soft_upper_limit"),
    *(key for rate in (*RATES, "deceleration") for key in (f"has_{rate}_limits", f"max_{rate}")),
    *FOREIGN_KEYS,
)


def apply_limits(joints: tuple[Joint, ...], document: Any, fixed_joints: list[str]) -> tuple[Joint, ...]:
    """`document` is the file's content: a mapping with the key `joint_limits`."""
    entries = {} if document is None else document.get("joint_limits") if isinstance(document, Mapping) else None
    if not isinstance(entries, Mapping):
        raise InputError("Joint limits need the key 'joint_limits', with an entry for each joint.")
    names = [joint.name for joint in joints]
    for name in entries:
        if name not in names and name not in fixed_joints:
            raise unknown_name("joint in the joint limits", name, names)
    return tuple(replace(joint, limits=_overridden(joint, entries.get(joint.name) or {})) for joint in joints)


def _overridden(joint: Joint, entry: Any) -> Limits:
    if not isinstance(entry, Mapping):
        raise InputError(f"The limits of {joint.name} must be a mapping, such as max_velocity: 1.0.")
    for key, value in entry.items():
        if key not in KEYS:
            raise unknown_name(f"limit of {joint.name}", key, KEYS)
        if key.startswith("has_") and not isinstance(value, bool):
            raise InputError(f"{joint.name}: {key} must be true or false, not {value!r}.")

    def given(key: str, switch: str) -> bool:
        return key in entry and entry.get(switch, True)

    changes = {}
    for side, key in (("lower", "min_position"), ("upper", "max_position")):
        if given(key, "has_position_limits"):
            changes[side] = changes[f"soft_{side}"] = as_number(entry[key], f"{joint.name}: {key}")
        if given(f"soft_{side}_limit", "has_soft_limits"):
            changes[f"soft_{side}"] = as_number(entry[f"soft_{side}_limit"], f"{joint.name}: soft_{side}_limit")
    for rate in RATES:
        if given(f"max_{rate}", f"has_{rate}_limits"):
            changes[rate] = as_positive(entry[f"max_{rate}"], f"{joint.name}: max_{rate}")
    if given("max_deceleration", "has_deceleration_limits"):  # Pilz's key; the smaller limit serves both ways
        slowing = abs(as_number(entry["max_deceleration"], f"{joint.name}: max_deceleration")) or math.inf
        changes["acceleration"] = min(slowing, changes.get("acceleration", math.inf))
    limits = replace(joint.limits, **changes)
    if limits.lower > limits.upper:
        raise InputError(f"{joint.name}: the lower limit {limits.lower:g} is above the upper limit {limits.upper:g}.")
    return limits
