"""The page of `facto view`: its controls, and replanning."""

from __future__ import annotations

import contextlib
import html
import io
import math
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import viser

from facto_planner.errors import InputError, Status
from facto_planner.planner import Planner
from facto_planner.request import Request, as_legs
from facto_planner.result import Result
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory
from facto_planner.view.goals import arm_tips, pose_goal
from facto_planner.view.overview import run_to_draw
from facto_planner.view.stage import Stage, place, positions_at

HOST = "127.0.0.1"
FRAME_TIME = 1 / 30  # s
PAUSE = 0.7  # s at the goal before playing again
DRAG_TIME = 2.0  # s allowed for a dragged goal
HANDLE_SIZE = 0.16  # m


class _LocalServer(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> NoReturn:
        """A page can ask for this even with the button hidden, and it would open a tunnel to the internet."""
        raise RuntimeError("facto view serves this computer only.")


class Viewer:
    """Shows a given trajectory with the verdict on it, or else plans the request and offers a handle for each arm.

    viser's threads only set the controls' values. `run` follows them, so all planning and drawing is in one thread.
    """

    def __init__(
        self,
        planner: Planner,
        scene: Scene,
        request: Request | list[Request] | None,
        trajectory: Trajectory | None,
        port: int,
        earlier: Sequence[tuple[Scene, Trajectory]] = (),
    ) -> None:
        """`earlier` motions, each in its own scene, are played first. The handles move a sequence's last goal."""
        self._planner, self._scene, self._legs = planner, scene.copy(), as_legs(request or Request(None))
        if trajectory:
            result = planner.check(scene, trajectory, request)
            run = run_to_draw(scene, trajectory, request)
            self._scene, trajectory = run.scene, run.trajectory
        else:
            result = planner.plan(scene, request) if request else Result(Status.SUCCESS, "Drag a handle to plan.")
            if self._legs[0].start is not None:
                self._scene.set_positions(self._legs[0].start, self._legs[0].group)
        joints = trajectory.joint_names if trajectory else scene.robot.group_joints(self._legs[-1].group)
        self._tips = arm_tips(self._scene, joints)
        self._dragged, self._closed = threading.Event(), threading.Event()

        with contextlib.redirect_stdout(io.StringIO()):  # viser's banner
            self.server = _LocalServer(HOST, port, label="FACTO", verbose=False)
        self.address = f"http://{HOST}:{self.server.get_port()}"
        self._stage = Stage(self.server, self._scene, "/stage")
        self._earlier = [(Stage(self.server, then, f"/earlier{i}"), motion) for i, (then, motion) in enumerate(earlier)]
        self._lead_in = sum(motion.duration for _, motion in earlier)  # s on the slider before the motion begins
        for stage, motion in self._earlier:
            stage.show_motion(motion, [tip.link for tip in self._tips])
        self._add_controls()
        self._show(result, trajectory)
        self.handles = [] if trajectory else self._add_handles()
        self._aim_camera()

    def run(self) -> None:
        """Follow the controls until `close`."""
        before, clock, drawn = time.monotonic(), 0.0, None
        while not self._closed.wait(FRAME_TIME):
            if self._dragged.is_set():
                self._replan()
            now = time.monotonic()
            if self._play.value and self._motion:
                end = self._lead_in + self._motion.duration
                clock = (clock + now - before) % (end + PAUSE)
                self._time.value = min(clock, end)
            else:
                clock = self._time.value
            before, wanted = now, (self.result, self._time.value, self._spheres.value, self._ghosts.value)
            if wanted != drawn:
                drawn = wanted
                self._draw()

    def close(self) -> None:
        self._closed.set()
        with contextlib.redirect_stdout(io.StringIO()):
            self.server.stop()

    def _add_controls(self) -> None:
        gui = self.server.gui
        gui.configure_theme(show_share_button=False, show_logo=False)
        self._status = gui.add_html("")
        self._time: Any = gui.add_slider("Time, s", 0.0, 1.0, 0.001, 0.0)
        self._play = gui.add_checkbox("Play", False)
        self._spheres = gui.add_checkbox("Spheres", False)
        self._ghosts = gui.add_checkbox("Ghosts and trace", True)

    def _add_handles(self) -> list[Any]:
        """They start where the motion ends, or where the fault is."""
        poses, handles = self._stage.link_poses(self._positions(np.inf)), []
        for i, tip in enumerate(self._tips):
            handle = self.server.scene.add_transform_controls(
                f"/goal{i}", HANDLE_SIZE, disable_rotations=not tip.turns, depth_test=False
            )
            place(handle, poses[tip.link])
            handle.on_update(lambda _: self._dragged.set())
            handles.append(handle)
        return handles

    def _aim_camera(self) -> None:
        ends = (self._stage.link_poses(self._positions(moment)) for moment in (0, np.inf))
        points = np.array([pose[:3, 3] for poses in ends for pose in poses.values()])
        centre, size = (points.min(axis=0) + points.max(axis=0)) / 2, np.linalg.norm(np.ptp(points, axis=0))
        if self.result.fault and self.result.fault.point:  # in the middle, or the controls could hide it
            centre = np.array(self.result.fault.point)
            size = 2 * np.linalg.norm(points - centre, axis=1).max()
        camera = self.server.initial_camera
        camera.look_at, camera.fov = centre, 0.7
        # Over one arm's shoulder, to see into what it faces; from the front, so that several do not hide each other.
        direction = (-0.5, -1.35, 0.7) if len(self._tips) < 2 else (1.35, -0.55, 0.5)
        camera.position = centre + max(float(size), 0.5) * np.array(direction)

    def _replan(self) -> None:
        """A further drag cancels the search, and the next frame starts another."""
        self._dragged.clear()
        try:
            pairs = zip(self._tips, self.handles, strict=True)
            goal = [part for tip, handle in pairs for part in pose_goal(tip, handle.position, handle.wxyz)]
            last = replace(self._legs[-1], goal=goal, alternative_goals=(), allowed_time=DRAG_TIME)
            result = self._planner.plan(self._scene, [*self._legs[:-1], last], self._dragged)
        except InputError as error:
            result = Result(error.status, str(error))
        if result.status is not Status.PREEMPTED:
            self._show(result)

    def _show(self, result: Result, given: Trajectory | None = None) -> None:
        self._motion = motion = given or result.trajectory
        if not result:
            self.summary = f"{'Not certified' if given else 'No plan'} ({result.status.name}): {result.message}"
        elif motion:
            opening = "Certified" if given else f"Planned in {1e3 * result.seconds:.1f} ms"
            room = f"at least {1e3 * result.clearance:.3g} mm clear" if result.clearance else "clear but where it rests"
            self.summary = f"{opening}: {motion.duration:.2f} s, {room}."
        else:
            self.summary = result.message
        style = f"padding: 0.3em 0.8em 0.8em; font-size: 0.85em; color: {'inherit' if result else '#c8372d'}"
        fault_time = result.fault.time if result.fault else None
        with self.server.atomic():
            self._stage.show_motion(motion, [tip.link for tip in self._tips])
            self._stage.show_fault(result.fault)
            self._time.disabled = self._play.disabled = motion is None
            if motion:
                self._time.max = end = math.ceil((self._lead_in + motion.duration) * 1e3) / 1e3
                self._time.value = end if fault_time is None else self._lead_in + fault_time
            self._status.content = f'<div id="status" style="{style}">{html.escape(self.summary)}</div>'
        self.result = result

    def _draw(self) -> None:
        shown, positions = self._staged(self._time.value)
        shown.show_positions(positions)
        shown.show_spheres(self._spheres.value)
        shown.show_ghosts(self._ghosts.value)
        for stage in (self._stage, *(stage for stage, _ in self._earlier)):
            stage.show(stage is shown)

    def _staged(self, moment: float) -> tuple[Stage, dict[str, float]]:
        """What is to be seen at a time on the slider. A refusal is shown at any time."""
        for stage, motion in self._earlier if self._motion else ():
            if moment < motion.duration:
                return stage, positions_at(motion, moment)
            moment -= motion.duration
        return self._stage, self._positions(moment)

    def _positions(self, moment: float) -> dict[str, float]:
        if self._motion:
            return positions_at(self._motion, min(moment, self._motion.duration))
        return (self.result.fault and self.result.fault.positions) or {}
