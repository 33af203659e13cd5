"""What the node publishes for RViz and for other listeners."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from geometry_msgs.msg import Point, Pose, Vector3
from moveit_msgs.msg import DisplayTrajectory, RobotState, RobotTrajectory
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Header
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from facto_planner.geometry.spheres import sphere_fit
from facto_planner.result import Fault
from facto_planner.robot.robot import Robot
from facto_planner.ros.description import LATCHED

BLUE = ColorRGBA(r=0.2, g=0.6, b=1.0, a=0.35)
RED = ColorRGBA(r=1.0, g=0.1, b=0.1, a=1.0)
CONTACT_SIZE = 0.04  # m
LABEL_HEIGHT = 0.15  # m above the contact


class Displays:
    def __init__(self, node: Node, robot: Robot, prefix: str) -> None:
        self._robot, self._shows_contact = robot, False
        self._preview = node.create_publisher(DisplayTrajectory, f"{prefix}display_planned_path", 10)
        self._trajectory = node.create_publisher(JointTrajectory, f"{prefix}planned_trajectory", 10)
        self._contact = node.create_publisher(MarkerArray, f"{prefix}contact", LATCHED)
        self._spheres = node.create_publisher(MarkerArray, f"{prefix}spheres", LATCHED)
        self._spheres.publish(MarkerArray(markers=list(_sphere_markers(robot))))

    @property
    def is_watched(self) -> bool:
        """Whether anyone listens for plans."""
        return bool(self._preview.get_subscription_count() or self._trajectory.get_subscription_count())

    def show_plan(self, start: RobotState, trajectory: RobotTrajectory) -> None:
        if self._preview.get_subscription_count():
            preview = DisplayTrajectory(model_id=self._robot.name, trajectory=[trajectory], trajectory_start=start)
            self._preview.publish(preview)
        if self._trajectory.get_subscription_count():
            self._trajectory.publish(trajectory.joint_trajectory)

    def show_contact(self, fault: Fault | None) -> None:
        """Mark the contact that the latest request failed on, or clear the mark."""
        if fault and fault.point is not None:
            frame, (x, y, z) = self._robot.planning_frame, fault.point
            label = _marker(frame, "bodies", 0, (x, y, z + LABEL_HEIGHT), CONTACT_SIZE, RED)
            label.type, label.text = Marker.TEXT_VIEW_FACING, "\n".join(fault.names)
            markers = [_marker(frame, "point", 0, fault.point, CONTACT_SIZE, RED), label]
        elif self._shows_contact:
            markers = [Marker(action=Marker.DELETEALL)]
        else:
            return
        self._shows_contact = len(markers) > 1
        self._contact.publish(MarkerArray(markers=markers))


def _sphere_markers(robot: Robot) -> Iterator[Marker]:
    """Each is locked to its link's frame, so one message serves for every state."""
    for link in robot.links.values():
        spheres = [(pose, row) for shape, pose in link.parts for row in sphere_fit(shape).spheres]
        for number, (pose, row) in enumerate(spheres):
            yield _marker(link.name, link.name, number, pose[:3, :3] @ row[:3] + pose[:3, 3], 2 * row[3], BLUE)


def _marker(frame: str, group: str, number: int, centre: Sequence[float], size: float, colour: ColorRGBA) -> Marker:
    x, y, z, size = map(float, (*centre, size))
    return Marker(
        header=Header(frame_id=frame),
        ns=group,
        id=number,
        type=Marker.SPHERE,
        pose=Pose(position=Point(x=x, y=y, z=z)),
        scale=Vector3(x=size, y=size, z=size),
        color=colour,
        frame_locked=True,
    )
