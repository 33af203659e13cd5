"""move_group's `compute_cartesian_path`, as a sequence of LIN legs."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from moveit_msgs.msg import MoveItErrorCodes as Codes
from moveit_msgs.msg import RobotState

from facto_planner.constraints import at_pose
from facto_planner.errors import Status
from facto_planner.geometry.transforms import as_pose, quaternion
from facto_planner.messages.constraints import read_constraints
from facto_planner.messages.requests import read_cartesian_speed, read_scaling
from facto_planner.messages.scene_writer import state_message
from facto_planner.messages.world import known_frame
from facto_planner.request import Request
from facto_planner.result import Result
from facto_planner.ros.conversions import as_message, joint_trajectory
from facto_planner.ros.outcomes import Refusal, error_code
from facto_planner.ros.queries import Query, links_or_tips, placed, without_collisions
from facto_planner.scene.scene import Scene
from facto_planner.support.values import Array

ALLOWED_TIME = 5.0  # s for each attempt, and a little more for each leg
TIME_PER_LEG = 0.05
BLEND_SHARE = 0.4  # of the shorter line at a corner, so that no two spheres meet
FINEST_SHARE = 1 / 64  # of a line that cannot be followed to its end


class CartesianPath(Query):
    """Corners are blended within `max_step`. The jump thresholds have nothing to do: a certified motion has no jump."""

    state_key = "start_state"

    def answer(self, scene: Scene, group: str | None, response: Any) -> None:
        request, frame = self.request, known_frame(self.request, scene)
        (link,) = links_or_tips([request["link_name"]], scene, group, count=1)
        poses = [scene.frame_pose(link), *(placed(item, frame, scene) for item in request["waypoints"].items())]
        if len(poses) == 1:
            raise request["waypoints"].error("It is empty.", Status.INVALID_GOAL_CONSTRAINTS)
        speed, speed_link = read_cartesian_speed(request, scene)
        largest_blend = request["max_step"].number(minimum=0)
        common: dict[str, Any] = {
            "group": group,
            "motion": "LIN",
            "path_constraints": read_constraints(request["path_constraints"], scene),
            "velocity_scaling": read_scaling(request["max_velocity_scaling_factor"]),
            "acceleration_scaling": read_scaling(request["max_acceleration_scaling_factor"]),
            "max_cartesian_speed": speed,
            "speed_link": speed_link,
        }
        judged = scene if request["avoid_collisions"].flag() else without_collisions(scene)

        def plan_as_far_as(lines: float) -> Result:
            corners = _as_far_as(poses, lines)
            seconds = ALLOWED_TIME / (len(corners) - 1) + TIME_PER_LEG
            legs = [
                Request(at_pose(link, pose), blend_radius=min(radius, largest_blend), allowed_time=seconds, **common)
                for pose, radius in zip(corners[1:], _blend_radii(corners), strict=True)
            ]
            return self.planning.planner.plan(judged, legs, self.cancel)

        count = len(poses) - 1
        whole = plan_as_far_as(count)
        lines, result = (count, whole) if whole else _longest_part(plan_as_far_as, whole, count)
        if result.trajectory is None:
            raise Refusal(whole.status, whole.message)
        response.start_state = as_message(RobotState, state_message(scene))
        response.solution.joint_trajectory = joint_trajectory(result.trajectory, scene.robot.planning_frame)
        response.fraction, response.error_code = lines / count, error_code(Codes.SUCCESS, whole.message)
        self.planning.warn(result.warnings if whole else [whole.message])
        self.planning.displays.show_plan(response.start_state, response.solution)


def _longest_part(plan_as_far_as: Callable[[float], Result], failure: Result, count: int) -> tuple[float, Result]:
    """How many lines can be followed, by bisection, and their motion."""
    good, best, bad = 0.0, failure, float(count)
    if failure.status in (Status.TIMED_OUT, Status.PREEMPTED):
        return good, best
    if failure.fault and failure.fault.leg is not None:
        bad = failure.fault.leg + 1.0
    while bad - good > FINEST_SHARE:
        lines = (good + bad) / 2
        if result := plan_as_far_as(lines):
            good, best = lines, result
        else:
            bad = lines
    return good, best


def _as_far_as(poses: list[Array], lines: float) -> list[Array]:
    """The first poses, and then one that is a share of the way to the next."""
    whole = math.ceil(lines) - 1
    return [*poses[: whole + 1], _between(poses[whole], poses[whole + 1], lines - whole)]


def _between(first: Array, second: Array, share: float) -> Array:
    one, other = quaternion(first), quaternion(second)
    other = other if one @ other >= 0 else -other
    turn = math.acos(min(float(one @ other), 1.0)) / math.pi  # sinc keeps the weights finite where it is 0
    rotation = (1 - share) * np.sinc((1 - share) * turn) * one + share * np.sinc(share * turn) * other
    position = (1 - share) * first[:3, 3] + share * second[:3, 3]
    return as_pose([*position, *rotation / np.linalg.norm(rotation)])


def _blend_radii(poses: list[Array]) -> list[float]:
    """The most that fits at each pose but the first."""
    lengths = np.linalg.norm(np.diff([pose[:3, 3] for pose in poses], axis=0), axis=1)
    return [*(BLEND_SHARE * np.minimum(lengths[:-1], lengths[1:])).tolist(), 0.0]
