"""The planning scene: obstacles, held objects and the robot's current state."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from facto_planner.errors import InputError, Status, unknown_name
from facto_planner.geometry.shapes import Cells, Part, Plane, as_parts
from facto_planner.geometry.transforms import IDENTITY, PoseLike, as_pose, inverse
from facto_planner.robot.robot import JointValues, Robot
from facto_planner.scene.allowed import AllowedCollisions
from facto_planner.support.values import Array, as_number, as_positive

MAX_OBJECTS = 100_000


@dataclass(frozen=True, eq=False)
class SceneObject:
    """An obstacle, or an object that a link holds."""

    name: str
    parts: tuple[Part, ...]
    pose: Array  # (4, 4) in the planning frame, or in the frame of `link`
    subframes: dict[str, Array] = field(default_factory=dict)  # (4, 4) in the object's frame
    link: str = ""  # empty for an obstacle
    touch_links: frozenset[str] = frozenset()  # links and other held objects
    mass: float = 0.0  # kg
    touch_obstacles: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        """Copies of a scene share their objects, and the planner remembers them."""
        self.pose.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for pose in (self.pose, *self.subframes.values(), *(part.pose for part in self.parts)):
            pose.flags.writeable = False


class Scene:
    """What surrounds a robot, with MoveIt's meanings. A call that raises leaves the scene as it was.

    A pose is (x, y, z), (x, y, z, qx, qy, qz, qw) or a 4 x 4 matrix. `shapes` is a shape, a (shape, pose) pair, or
    a list of either. A frame is the planning frame (also "" and "world"), a link, an object, "object/subframe" or a
    fixed frame. Objects are placed once and do not follow their frame. One name may be both held and standing;
    `append` and `remove` then mean the obstacle.

    Attributes, to read only:
        objects, attached: Obstacles and held objects by name.
        positions: The current position of every independent joint.
        velocities: Of the joints that a message reported as moving. A request read from a message starts with them.
        base_pose: The root link in the planning frame.
        frames: Fixed frames in the planning frame.
        padding, scale: By link name.
        warnings: What had no effect, or not the likely one, in the last message read into the scene.
    """

    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.objects: dict[str, SceneObject] = {}
        self.attached: dict[str, SceneObject] = {}
        self.positions = robot.default_positions()
        self.velocities: dict[str, float] = {}
        self.base_pose = IDENTITY
        self.frames: dict[str, Array] = {}
        self.padding: dict[str, float] = {}
        self.scale: dict[str, float] = {}
        self.allowed = AllowedCollisions(robot.semantics.allowed_pairs, robot.semantics.allowed_by_default)
        self.warnings: tuple[str, ...] = ()

    def copy(self) -> Scene:
        """An independent scene. It shares the immutable shapes, so it is cheap."""
        twin = object.__new__(type(self))
        vars(twin).update({name: value.copy() if type(value) is dict else value for name, value in vars(self).items()})
        return twin

    def add(
        self, name: str, shapes: Any, pose: PoseLike = None, frame: str = "", subframes: Mapping[str, Any] | None = None
    ) -> None:
        """Add an obstacle, or replace the one of that name."""
        self.objects[name] = self._new_object(name, shapes, self.frame_pose(frame), pose, subframes)

    def append(self, name: str, shapes: Any) -> None:
        """Add shapes, placed in the object's own frame, to an obstacle or a held object."""
        owners = self._owners(name)
        old = self._find(name, owners)
        new = replace(old, parts=old.parts + as_parts(shapes, f"Object {name!r}"))
        owners[name] = _holdable(new) if new.link else new

    def move(self, name: str, pose: PoseLike, frame: str = "") -> None:
        """Give an obstacle a new pose."""
        placed = self.frame_pose(frame) @ as_pose(pose, f"The pose of {name!r}")
        self.objects[name] = replace(self._find(name, self.objects), pose=placed)

    def remove(self, name: str) -> None:
        """Remove an obstacle or a held object, and its entries in the matrix, but for a default entry that forbids."""
        owners = self._owners(name)
        del owners[self._find(name, owners).name]
        self.allowed = self.allowed.without(name, keep_default=not self.allowed.defaults.get(name))

    def attach(
        self,
        name: str,
        link: str,
        shapes: Any = None,
        pose: PoseLike = None,
        *,
        touch_links: Iterable[str] | None = None,
        mass: float = 0.0,
        subframes: Mapping[str, Any] | None = None,
    ) -> None:
        """Let a link hold new shapes, at `pose` in its frame, or with no shapes the obstacle of that name.

        Only `touch_links`, which may also name objects, may touch it; the default is `link` alone. `mass`, in kg,
        counts in the torques. As in MoveIt, an obstacle of the same name leaves the world.
        """
        self._check_link(link)
        touching = [link] if touch_links is None else [touch_links] if isinstance(touch_links, str) else [*touch_links]
        for other in touching:
            if other not in self.objects and other not in self.attached and other != name:
                self._check_link(other)
        if shapes is not None:
            held = self._new_object(name, shapes, IDENTITY, pose, subframes)
        elif pose is not None or subframes:
            raise InputError(f"Attaching {name!r} without shapes takes it as it stands; give no pose or subframes.")
        else:
            held = self._find(name, self.objects)
            held = replace(held, pose=inverse(self.frame_pose(link)) @ held.pose)
        mass = as_number(mass, f"The mass of {name!r}", 0)
        obstacles = frozenset(touching) & self.objects.keys() - self.robot.links.keys() - {name}
        held = replace(
            held, link=link, touch_links=frozenset(touching), touch_obstacles=frozenset(obstacles), mass=mass
        )
        self.attached[name] = _holdable(held)
        self.objects.pop(name, None)

    def detach(self, name: str) -> None:
        """Leave a held object in the world, where it now is."""
        held = self._find(name, self.attached, "attached object")
        if name in self.objects:
            message = f"An obstacle is also named {name!r}; remove it before detaching the held one."
            raise InputError(message, Status.INVALID_OBJECT_NAME)
        self.objects[name] = SceneObject(name, held.parts, self.frame_pose(held.link) @ held.pose, held.subframes)
        del self.attached[name]

    def allow_collision(self, first: str, second: str | None = None, allowed: bool = True) -> None:
        """Let two links or objects touch or, with one name, set its default entry and all its pairs."""
        known = ChainMap[str, Any](self.objects, self.attached, self.robot.links)
        for name in (first, second):
            if name is not None and name not in known:
                raise unknown_name("link or object", name, known, Status.INVALID_OBJECT_NAME)
        self.allowed = self.allowed.with_entry(first, second, allowed)

    def set_positions(self, positions: JointValues, group: str | None = None) -> None:
        """Set some joints of the current state, at rest. Mimic joints always follow their source."""
        values = self.robot.joint_values(positions, group)
        self.positions.update({name: value for name, value in values.items() if name in self.positions})
        self.velocities = {name: speed for name, speed in self.velocities.items() if name not in values}

    def set_base_pose(self, pose: PoseLike) -> None:
        """Place the root link in the planning frame, as a planar or floating virtual joint does."""
        self.base_pose = as_pose(pose, "The base pose")

    def set_frame(self, name: str, pose: PoseLike) -> None:
        """Define a fixed frame by its pose in the planning frame."""
        self.frames[name] = as_pose(pose, f"The pose of frame {name!r}")

    def set_padding(self, link: str, padding: float | None = None, scale: float | None = None) -> None:
        """Enlarge a link, and what it holds, against obstacles: scale it, then offset it by `padding` all round.

        As in MoveIt, it keeps its true size against links and held objects.
        """
        self._check_link(link)
        padding = as_number(self.padding.get(link, 0) if padding is None else padding, f"The padding of {link}", 0)
        scale = as_positive(self.scale.get(link, 1) if scale is None else scale, f"The scale of {link}")
        self.padding[link], self.scale[link] = padding, scale

    def frame_pose(self, frame: str) -> Array:
        """A frame's 4 x 4 pose in the planning frame, at the current state."""
        link, pose = self.locate(frame)
        if link == self.robot.link_names[0]:
            return self.base_pose @ pose
        return self.base_pose @ self.robot.link_poses(self.positions)[link] @ pose if link else pose.copy()

    def locate(self, frame: str) -> tuple[str, Array]:
        """The link that carries a frame (empty if none does), and the frame's pose on it."""
        name = frame.removeprefix("/")
        if name in self.robot.links:
            return name, IDENTITY
        if name in ("", self.robot.planning_frame):
            return "", IDENTITY
        owner, _, subframe = name.rpartition("/")
        for objects in (self.attached, self.objects):
            if name in objects:
                return objects[name].link, objects[name].pose
            if owner in objects and subframe in objects[owner].subframes:
                return objects[owner].link, objects[owner].pose @ objects[owner].subframes[subframe]
        if name in self.frames:
            return "", self.frames[name]
        virtual = self.robot.semantics.virtual_joint
        if name == (virtual.parent_frame if virtual else "world"):
            return "", IDENTITY
        everything = [*self.attached.values(), *self.objects.values()]
        subframes = [f"{item.name}/{sub}" for item in everything for sub in item.subframes]
        known = [self.robot.planning_frame, *self.robot.links, *self.frames, *self.attached, *self.objects, *subframes]
        raise unknown_name("frame", frame, dict.fromkeys(known), Status.FRAME_TRANSFORM_FAILURE)

    def _new_object(
        self, name: str, shapes: Any, frame: Array, pose: PoseLike, subframes: Mapping[str, Any] | None
    ) -> SceneObject:
        # Allowed collisions go by name, so an object named like a solid link would inherit that link's exemptions.
        if not isinstance(name, str) or not name or (name in self.robot.links and self.robot.links[name].parts):
            message = f"An object needs a name that no link with collision shapes has, not {name!r}."
            raise InputError(message, Status.INVALID_OBJECT_NAME)
        if len(self.objects) >= MAX_OBJECTS and name not in self.objects:
            raise InputError(f"A scene holds at most {MAX_OBJECTS:,} objects.")
        placed = {key: as_pose(at, f"Subframe {name}/{key}") for key, at in (subframes or {}).items()}
        parts = as_parts(shapes, f"Object {name!r}")
        return SceneObject(name, parts, frame @ as_pose(pose, f"The pose of {name!r}"), placed)

    def _owners(self, name: str) -> dict[str, SceneObject]:
        return self.attached if name in self.attached and name not in self.objects else self.objects

    def _check_link(self, link: str) -> None:
        if link not in self.robot.links:
            raise unknown_name("link", link, self.robot.links, Status.INVALID_LINK_NAME)

    @staticmethod
    def _find(name: str, owners: dict[str, SceneObject], kind: str = "object") -> SceneObject:
        if name not in owners:
            raise unknown_name(kind, name, owners, Status.INVALID_OBJECT_NAME)
        return owners[name]


def _holdable(held: SceneObject) -> SceneObject:
    if any(isinstance(part.shape, Plane | Cells) for part in held.parts):
        raise InputError(f"Object {held.name!r} cannot be attached: a link holds only primitives and meshes.")
    return held
