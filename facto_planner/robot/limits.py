"""MoveIt's joint_limits.yaml, laid over the URDF's limits."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from facto_planner.errors import InputError, unknown_name
from facto_planner.robot.notes import Notes
from facto_planner.robot.urdf import Joint, Limits
from facto_planner.support.values import as_number, as_positive

RATES = ("velocity", "acceleration", "jerk", "effort")
# Other programs that share the file read these; they do not describe the arm's motion.
FOREIGN_KEYS = ("has_soft_limits", "k_position", "k_velocity", "angle_wraparound")
KEYS = (
    *("has_position_limits", "min_position", "max_position", "soft_lower_limit", "soft_upper_limit"),
    *(key for rate in (*RATES, "deceleration") for key in (f"has_{rate}_limits", f"max_{rate}")),
    *FOREIGN_KEYS,
)
# The keys beside joint_limits that MoveIt reads: the value that changes nothing, and what serves instead.
DEFAULTS = {
    "default_velocity_scaling_factor": (1, "set the scaling in each request"),
    "default_acceleration_scaling_factor": (1, "set the scaling in each request"),
    "default_robot_padding": (0, "set padding and scale in the scene"),
    "default_robot_scale": (1, "set padding and scale in the scene"),
}


def has_joint_limits(document: Any) -> bool:
    """Whether a file's content is in MoveIt's form."""
    return isinstance(document, Mapping) and "joint_limits" in document


def apply_limits(joints: tuple[Joint, ...], document: Any, notes: Notes) -> tuple[Joint, ...]:
    """`document` is the file's content: a mapping with the key `joint_limits`."""
    if document is None:
        document = {"joint_limits": {}}
    if not has_joint_limits(document) or not isinstance(entries := document["joint_limits"] or {}, Mapping):
        raise InputError("Joint limits need the key 'joint_limits', with an entry for each joint.")
    for key, value in document.items():
        if key in DEFAULTS:
            neutral, advice = DEFAULTS[key]
            if value != neutral:
                notes.add(f"In the joint limits, {{}} will not be applied; {advice}.", key)
        elif key != "joint_limits":
            notes.add("These keys of the joint limits have no effect: {}.", str(key))
    names = [joint.name for joint in joints]
    unlisted = [name for name in names if name not in entries]
    for name in entries:
        if name not in names:
            nearest = difflib.get_close_matches(str(name), unlisted, n=1, cutoff=0.8)
            hint = f" (did you mean {nearest[0]}?)" if nearest else ""
            notes.add("The limits of {} have no effect: the URDF has no such moving joint.", f"{name}{hint}")
    return tuple(replace(joint, limits=_overridden(joint, entries.get(joint.name) or {}, notes)) for joint in joints)


def _overridden(joint: Joint, entry: Any, notes: Notes) -> Limits:
    if not isinstance(entry, Mapping):
        raise InputError(f"The limits of {joint.name} must be a mapping, such as max_velocity: 1.0.")
    for key, value in entry.items():
        if key not in KEYS:
            raise unknown_name(f"limit of {joint.name}", key, KEYS)
        if key.startswith("has_") and not isinstance(value, bool):
            raise InputError(f"{joint.name}: {key} must be true or false, not {value!r}.")

    def given(key: str, switch: str) -> bool:
        if entry.get(key) and entry.get(switch) is False:
            notes.add(f"{key} has no effect for {{}}, because {switch} is false.", joint.name)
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
        changes["acceleration"] = min(slowing, changes.get("acceleration", joint.limits.acceleration))
    if entry.get("has_effort_limits") is False:  # as for a joint with a spring that the URDF does not model
        changes["effort"] = math.inf
    limits = replace(joint.limits, **changes)
    if limits.lower > limits.upper:
        raise InputError(f"{joint.name}: the lower limit {limits.lower:g} is above the upper limit {limits.upper:g}.")
    if math.isinf(limits.lower) != math.isinf(limits.upper):
        raise InputError(f"{joint.name} is continuous, so it needs both min_position and max_position, or neither.")
    _note_idle_switches(joint, entry, limits, notes)
    return limits


def _note_idle_switches(joint: Joint, entry: Mapping[str, Any], limits: Limits, notes: Notes) -> None:
    """A switch that is on with no value to keep, or off against a limit of the URDF that stays."""
    for kind in ("position", *RATES):
        field = "upper" if kind == "position" else kind
        switch, is_limited = f"has_{kind}_limits", math.isfinite(getattr(limits, field))
        if entry.get(switch) is True and not is_limited:
            notes.add(f"{switch} is true for {{}}, but no max_{kind} is given.", joint.name)
        if entry.get(switch) is False and is_limited and math.isfinite(getattr(joint.limits, field)):
            notes.add(f"{switch} is false for {{}}, but the URDF's limit is kept; max_{kind} replaces it.", joint.name)
