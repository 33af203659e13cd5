"""The robot: its joints, links, groups and limits."""

from __future__ import annotations

import copy
import math
import pickle
from collections.abc import Mapping
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.geometry.sphere_files import SphereModel, load_spheres
from facto_planner.robot.files import BUILT_IN as BUILT_IN
from facto_planner.robot.files import read_description
from facto_planner.robot.frozen import FrozenDict
from facto_planner.robot.limits import apply_limits
from facto_planner.robot.notes import Notes
from facto_planner.robot.srdf import Srdf, parse_srdf
from facto_planner.robot.urdf import Joint, Link, parse_urdf
from facto_planner.support.values import Array, as_array, as_number

JointValues = Any  # a mapping from joint names, a named state, or one number for each joint of the group


class Robot:
    """A fixed-base robot. It is immutable, and holds its meshes, so it pickles without its files.

    Attributes:
        name: The URDF's robot name.
        joint_names: The independent joints; mimic joints follow them.
        link_names: Every link, parents first.
        groups: The joints that each SRDF group plans.
        planning_frame: The frame of all poses that name no other.
        warnings: What in the robot's files has no effect, or is likely a mistake.
    """

    def __init__(self, urdf: str, srdf: str | None = None, limits: Any = None, folder: str | Path | None = None):
        """Build from XML texts and the content of joint_limits.yaml. Relative mesh paths start in `folder`."""
        notes = Notes()
        parsed = parse_urdf(urdf, None if folder is None else Path(folder), notes)
        self.name = parsed.name
        self.links: dict[str, Link] = parsed.links
        self.joints: tuple[Joint, ...] = apply_limits(parsed.joints, limits, notes)
        self.semantics: Srdf = parse_srdf(srdf, parsed, notes)
        self.joint_index: dict[str, int] = FrozenDict({joint.name: i for i, joint in enumerate(self.joints)})
        self.joint_names = tuple(joint.name for joint in self.joints if not joint.source)
        self.link_names = tuple(self.links)
        self.groups = self.semantics.groups
        virtual = self.semantics.virtual_joint
        self.planning_frame = virtual.parent_frame if virtual and virtual.kind != "fixed" else self.link_names[0]
        self.warnings = notes.sentences
        self.sphere_model: SphereModel = FrozenDict()  # proved, from a file; empty for the default fit
        self._sources = (urdf, srdf, _as_dicts(limits))

    @property
    def sources(self) -> tuple[str, str | None, Any]:
        """The URDF, the SRDF and a copy of the limits as they were given, for saving a request beside its robot."""
        return copy.deepcopy(self._sources)

    @classmethod
    def load(
        cls,
        source: str | Path,
        srdf: str | Path | None = None,
        limits: str | Path | None = None,
        *,
        spheres: str | Path | None = None,
        xacro_args: Mapping[str, Any] | None = None,
    ) -> Robot:
        """Load "fr3", "fr3_dual", a URDF or xacro file, or a folder with one, an SRDF and joint_limits.yaml.

        `srdf` and `limits` name files anywhere, and win over those of the folder or the built-in robot.
        `spheres` is a model saved by `facto spheres`. It is refused unless it provably encloses the robot.
        `xacro_args` are the arguments of the URDF's and the SRDF's xacro, such as {"ur_type": "ur5e"}.
        """
        description = read_description(source, srdf, limits, xacro_args)
        try:
            robot = cls(description.urdf, description.srdf, description.limits, description.files[0].parent)
        except InputError as error:
            raise InputError(f"{', '.join(map(str, description.files))}: {error}") from None
        robot.warnings += description.warnings
        if spheres is not None:
            model = load_spheres(Path(spheres), {name: link.parts for name, link in robot.links.items()})
            frozen = {name: tuple(as_array(rows, "Spheres") for rows in shapes) for name, shapes in model.items()}
            robot.sphere_model = FrozenDict(frozen)
        return robot

    def group_joints(self, group: str | None = None) -> tuple[str, ...]:
        """The joints of a group. The default is the largest group that plans no end effector's joints."""
        name = group or self.default_group
        if name in self.semantics.broken_groups:
            raise InputError(self.semantics.broken_groups[name], Status.INVALID_GROUP_NAME)
        if name not in self.groups:
            raise unknown_name("group", name, self.groups, Status.INVALID_GROUP_NAME)
        if not self.groups[name]:
            raise InputError(f"Group {name!r} has no joint that can be planned.", Status.INVALID_GROUP_NAME)
        return self.groups[name]

    def group_warnings(self, group: str | None = None) -> tuple[str, ...]:
        """What the SRDF lists in this group that a plan will not move."""
        return self.semantics.group_warnings.get(group or self.default_group, ())

    @cached_property
    def default_group(self) -> str:
        if not self.groups:  # all are broken, and using one says why
            return next(iter(self.semantics.broken_groups))
        on_base = {joint.name for joint in self.joints if joint.parent < 0}
        hands = (self.groups.get(hand, ()) for hand in self.semantics.hands)
        fingers = {joint for hand in hands if on_base.isdisjoint(hand) for joint in hand}  # some SRDFs name the arm
        return max(self.groups, key=lambda name: (fingers.isdisjoint(self.groups[name]), len(self.groups[name])))

    def named_state(self, name: str, group: str | None = None) -> dict[str, float]:
        """An SRDF state of the group or, failing that, the states of that name of the groups inside it."""
        group, joints = group or self.default_group, set(self.group_joints(group))
        states = self.semantics.states
        if name in states.get(group, {}):
            return dict(states[group][name])
        inside = [states[g] for g in states if g == group or joints.issuperset(self.groups.get(g, [""]))]
        if not any(name in named for named in inside):
            choices = sorted({state for named in inside for state in named})
            raise unknown_name(f"named state of {group}", name, choices, Status.INVALID_ROBOT_STATE)
        return {joint: value for named in inside for joint, value in named.get(name, {}).items()}

    def joint_values(self, values: JointValues, group: str | None = None, what: str = "state") -> dict[str, float]:
        """Any form of joint values as a checked mapping from joint names."""
        if isinstance(values, str):
            return self.named_state(values, group)
        if not isinstance(values, Mapping):
            names = self.group_joints(group)
            return dict(zip(names, as_array(values, f"The {what}", (len(names),)).tolist(), strict=True))
        for name in values:
            if name not in self.joint_index:
                raise unknown_name(f"joint in the {what}", name, self.joint_index, Status.INVALID_ROBOT_STATE)
        return {
            name: value if type(value) is float and math.isfinite(value) else as_number(value, f"The {what}'s {name}")
            for name, value in values.items()
        }

    def default_positions(self) -> dict[str, float]:
        """As in MoveIt: zero, or the middle of a range that excludes zero."""
        ranges = {name: self.joints[self.joint_index[name]].limits for name in self.joint_names}
        return {name: 0.0 if r.lower <= 0 <= r.upper else (r.lower + r.upper) / 2 for name, r in ranges.items()}

    def link_poses(self, positions: JointValues) -> dict[str, Array]:
        """Every link's 4 x 4 pose in the root link's frame. Joints left out take their default."""
        values = self.default_positions() | self.joint_values(positions)
        frames: list[Array] = []
        for joint in self.joints:
            placed = joint.origin @ joint_motion(joint, values)
            frames.append(placed if joint.parent < 0 else frames[joint.parent] @ placed)
        frames.append(np.eye(4))  # index -1
        return {name: frames[link.joint] @ link.pose for name, link in self.links.items()}

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(vars(self), protocol=5)  # the first that keeps arrays read-only

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._pickled,)

    def __repr__(self) -> str:
        return f"<Robot {self.name!r}: {len(self.joint_names)} joints, groups {', '.join(self.groups)}>"


def joint_motion(joint: Joint, positions: Mapping[str, float]) -> Array:
    """The 4 x 4 displacement of a joint at these positions of the independent joints."""
    value = joint.multiplier * positions[joint.source or joint.name] + joint.offset
    if joint.kind == "prismatic":
        return np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, value], [0, 0, 0, 1.0]])
    cos, sin = math.cos(value), math.sin(value)
    return np.array([[cos, -sin, 0, 0], [sin, cos, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])


@lru_cache(maxsize=8)
def _unpickle(state: bytes) -> Robot:
    """A worker process that is sent one robot many times builds it once."""
    robot = Robot.__new__(Robot)
    vars(robot).update(pickle.loads(state), _pickled=state)
    return robot


def _as_dicts(limits: Any) -> Any:
    """A copy that shares nothing with the caller's, whatever kind of mapping that is."""
    if isinstance(limits, Mapping):
        return {key: _as_dicts(value) for key, value in limits.items()}
    return copy.deepcopy(limits)
