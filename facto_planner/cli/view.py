"""Show the robot, the scene and the motion in a browser, and replan as the goal is dragged."""

from __future__ import annotations

import argparse
import importlib.util
from pathlib import Path

from facto_planner.cli import console, demo, inputs
from facto_planner.errors import InputError
from facto_planner.messages import load_request, load_trajectory
from facto_planner.request import Request
from facto_planner.scene.scene import Scene
from facto_planner.support.values import as_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", choices=demo.DEMOS, help="a demo, in place of the files (default: shelf)")
    inputs.add_robot_arguments(parser, required=False)
    inputs.add_scene_argument(parser)
    parser.add_argument("--request", type=Path, metavar="FILE", help=inputs.REQUEST)
    parser.add_argument("--trajectory", type=Path, metavar="FILE", help="check and show this in place of planning")
    parser.add_argument("--port", type=int, default=8080, help="or the next free one (default: %(default)s)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    inputs.add_option_argument(parser)


def run(args: argparse.Namespace) -> int:
    if importlib.util.find_spec("viser") is None:
        raise InputError("facto view needs viser, which is the optional extra 'view': pip install viser")
    as_number(args.port, "--port", 1, 65535)
    scene, request = _problem(args)
    trajectory = None if args.trajectory is None else load_trajectory(args.trajectory)
    planner = inputs.planner_from(args, scene.robot)
    planner.warm_up(console.show_compiling)
    import webbrowser

    from facto_planner.view.viewer import Viewer

    earlier = []
    if args.name == "pick" and request and not trajectory and (pick := planner.plan(scene, request).trajectory):
        earlier.append((scene, pick))
        scene, request = demo.load_place(scene, pick)
    viewer = Viewer(planner, scene, request, trajectory, args.port, earlier)
    try:
        console.show_warnings([*scene.warnings, *viewer.result.warnings])
        print(f"{viewer.summary}\nShowing {viewer.address}. Ctrl-C ends it.", flush=True)
        if not args.no_browser:
            webbrowser.open(viewer.address)
        viewer.run()
    except KeyboardInterrupt:
        pass
    finally:
        viewer.close()
    return console.SUCCEEDED


def _problem(args: argparse.Namespace) -> tuple[Scene, Request | list[Request] | None]:
    if args.name is None and (args.robot or args.urdf):
        scene = inputs.scene_from(args)
        return (scene, None) if args.request is None else load_request(args.request, scene)
    for name in ("robot", "urdf", "srdf", "limits", "spheres", "scene", "request"):
        if getattr(args, name):
            needed = "cannot be given with a demo's name" if args.name else "needs --robot or --urdf"
            raise InputError(f"--{name} {needed}.")
    scene, request_file = demo.load_demo(args.name or "shelf")
    return load_request(request_file, scene)
