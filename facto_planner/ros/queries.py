"""move_group's questions about one state: where are these links, which joints reach this pose, is it valid."""

from __future__ import annotations

from collections.abc import Sequence
from threading import Event
from typing import Any

from geometry_msgs.msg import Point, PoseStamped
from moveit_msgs.msg import ConstraintEvalResult, ContactInformation, PlanningScene, RobotState
from moveit_msgs.msg import MoveItErrorCodes as Codes

from facto_planner.constraints import Constraint, at_pose
from facto_planner.errors import InputError, Status
from facto_planner.geometry.transforms import as_pose, inverse
from facto_planner.messages.constraints import carried_frame, read_constraints
from facto_planner.messages.field_reader import Field
from facto_planner.messages.geometry import read_pose
from facto_planner.messages.scene_writer import pose_message, state_message
from facto_planner.messages.states import apply_state
from facto_planner.messages.world import known_frame
from facto_planner.problem.legs import group_tips
from facto_planner.request import Request
from facto_planner.result import Fault
from facto_planner.ros.conversions import as_message
from facto_planner.ros.outcomes import Refusal, error_code
from facto_planner.ros.planning import Planning
from facto_planner.scene.allowed import AllowedCollisions
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array
from facto_planner.trajectory.trajectory import Trajectory

EXPLAINING_TIME = 0.2  # s for the planner to say why a pose has no solution


class Query:
    """One call of a service. `answer` runs on a thread, and fills in the response or raises."""

    state_key = "robot_state"  # of the RobotState that the request lays over the node's scene

    def __init__(self, planning: Planning, request: Any, cancel: Event) -> None:
        self.planning, self.request, self.cancel = planning, Field(request), cancel

    @classmethod
    async def serve(cls, planning: Planning, request: Any, response: Any, cancel: Event) -> None:
        query = cls(planning, getattr(request, "ik_request", request), cancel)
        state, group = query.request[cls.state_key], query.request["group_name"]
        with group.blamed():
            needed = planning.robot.group_joints(group.text()) if group.given else ()

        def work(scene: Scene) -> None:
            apply_state(state, scene, is_start=True)
            query.answer(scene, group.text() or None, response)
            planning.warn(query.request.warnings)

        await planning.in_scene(work, PlanningScene(), cancel, needed, stated=set(state.value.joint_state.name))

    def answer(self, scene: Scene, group: str | None, response: Any) -> None:
        raise NotImplementedError


class ForwardKinematics(Query):
    def answer(self, scene: Scene, group: str | None, response: Any) -> None:
        frame = known_frame(self.request, scene) or scene.robot.planning_frame
        into_frame = inverse(scene.frame_pose(frame))
        links = [carried_frame(item, scene) for item in self.request["fk_link_names"].items()]
        for link in links:
            content = {"header": {"frame_id": frame}, "pose": pose_message(into_frame @ scene.frame_pose(link))}
            response.pose_stamped.append(as_message(PoseStamped, content))
        response.fk_link_names, response.error_code = links, error_code(Codes.SUCCESS, "")


class InverseKinematics(Query):
    """The solution that is nearest to the given state."""

    def answer(self, scene: Scene, group: str | None, response: Any) -> None:
        goal = read_constraints(self.request["constraints"], scene) + self._poses(scene, group)
        judged = scene if self.request["avoid_collisions"].flag() else without_collisions(scene)
        if not (solutions := self.planning.planner.solutions(judged, goal, group=group)):
            result = self.planning.planner.plan(judged, Request(goal, group=group, allowed_time=EXPLAINING_TIME))
            is_about_goal = result.status in (Status.NO_IK_SOLUTION, Status.GOAL_IN_COLLISION)
            raise Refusal(Codes.NO_IK_SOLUTION, result.message if is_about_goal else "The pose has no valid solution.")
        scene.set_positions(solutions[0])
        response.solution = as_message(RobotState, state_message(scene))
        response.error_code = error_code(Codes.SUCCESS, "")

    def _poses(self, scene: Scene, group: str | None) -> list[Constraint]:
        request = self.request
        if poses := request["pose_stamped_vector"].items():
            named = request["ik_link_names"].items()
        else:
            poses, named = [request["pose_stamped"]], request["ik_link_names"].items() or [request["ik_link_name"]]
        links = links_or_tips(named, scene, group, count=len(poses))
        targets = [placed(pose["pose"], known_frame(pose, scene), scene) for pose in poses]
        return [constraint for pair in zip(links, targets, strict=True) for constraint in at_pose(*pair)]


class StateValidity(Query):
    """The response has no error code, so a request that cannot be read is invalid, and the log has the cause."""

    def answer(self, scene: Scene, group: str | None, response: Any) -> None:
        constraints = read_constraints(self.request["constraints"], scene)
        # With no group, MoveIt asks about the whole robot.
        groups: Sequence[str | None] = (
            [group] if group else [name for name, joints in scene.robot.groups.items() if joints]
        )
        results = [self.planning.planner.check_state(scene, group=name) for name in groups or [None]]
        faults = {frozenset(result.fault.names): result.fault for result in results if result.fault}
        response.contacts = [_contact(fault, scene) for fault in faults.values() if len(fault.names) == 2]
        response.constraint_result = [ConstraintEvalResult(result=self._meets(scene, item)) for item in constraints]
        response.valid = all(results) and all(item.result for item in response.constraint_result)

    def _meets(self, scene: Scene, constraint: Constraint) -> bool:
        still = Trajectory(list(scene.positions), [0, 1], [list(scene.positions.values())] * 2)
        bare = without_collisions(scene)
        bare.velocities.clear()
        return bool(self.planning.planner.check(bare, still, Request([constraint])))


def without_collisions(scene: Scene) -> Scene:
    bare = scene.copy()
    bare.objects.clear()
    bare.frames |= {name: item.pose for name, item in scene.objects.items()}
    bare.allowed = AllowedCollisions({}, dict.fromkeys([*scene.robot.links, *scene.attached], True))
    return bare


def links_or_tips(named: Sequence[Field], scene: Scene, group: str | None, count: int) -> list[str]:
    """The links that a request names for its `count` poses or, if it names none, the group's tips."""
    links = [carried_frame(item, scene) for item in named if item.text()]
    links = links or [tip.link for tip in group_tips(scene, group)]
    if len(links) != count:
        words = f"Name one link for each pose: there are {count} poses for {', '.join(links) or 'no link'}."
        raise InputError(words, Status.INVALID_LINK_NAME)
    return links


def placed(pose: Field, frame: str, scene: Scene) -> Array:
    """(4, 4) in the planning frame. A link's frame counts where it is now."""
    return scene.frame_pose(frame) @ as_pose(read_pose(pose))


def _contact(fault: Fault, scene: Scene) -> ContactInformation:
    def kind(name: str) -> int:
        if name in scene.attached:
            return int(ContactInformation.ROBOT_ATTACHED)
        return int(ContactInformation.WORLD_OBJECT if name in scene.objects else ContactInformation.ROBOT_LINK)

    contact = ContactInformation(depth=float(fault.depth or 0.0))
    contact.header.frame_id = scene.robot.planning_frame
    contact.position = as_message(Point, dict(zip("xyz", fault.point or (0, 0, 0), strict=True)))
    contact.contact_body_1, contact.contact_body_2 = fault.names
    contact.body_type_1, contact.body_type_2 = map(kind, fault.names)
    return contact
