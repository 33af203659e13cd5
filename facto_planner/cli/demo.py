"""Plan a built-in robot through a built-in scene."""

from __future__ import annotations

import argparse
from pathlib import Path

from facto_planner.cli import console, inputs
from facto_planner.cli.plan import plan_and_save
from facto_planner.messages import load_request, load_scene, read_scene
from facto_planner.request import Request
from facto_planner.robot.resources import data_folder
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene
from facto_planner.support.documents import read_document
from facto_planner.trajectory.trajectory import Trajectory

DEMOS = {
    "shelf": ("fr3", "An FR3 reaches round a post and into a shelf"),
    "pick": ("fr3", "An FR3 picks a part off a table and places it on a stand"),
    "cup": ("fr3", "An FR3 carries a cup upright over a box"),
    "swap": ("fr3_dual", "Two FR3s swap the places of their hands"),
    "carry": ("fr3_dual", "Two FR3s carry one bar over a barrier"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    listed = " ".join(f"{name}: {story}." for name, (_, story) in DEMOS.items())
    parser.add_argument("name", nargs="?", choices=DEMOS, default="shelf", help=f"{listed} (default: %(default)s)")
    inputs.add_output_argument(parser)
    inputs.add_plot_argument(parser)
    inputs.add_option_argument(parser)


def run(args: argparse.Namespace) -> int:
    print(f"{DEMOS[args.name][1]}.", flush=True)
    scene, request_file = load_demo(args.name)
    scene, request = load_request(request_file, scene)
    motion = plan_and_save(scene, request, args)
    if motion and args.name == "pick":
        print("The hand closes on the part, which rests on the table.", flush=True)
        files = {
            name: file.with_stem(f"{file.stem}_place") for name in ("output", "plot") if (file := vars(args)[name])
        }
        motion = plan_and_save(*load_place(scene, motion), argparse.Namespace(**vars(args) | files))
    return console.SUCCEEDED if motion else console.FAILED


def load_demo(name: str) -> tuple[Scene, Path]:
    """Its scene, and the file of its request."""
    return load_scene(_folder(name) / "scene.yaml", Robot.load(DEMOS[name][0])), _folder(name) / "request.yaml"


def load_place(scene: Scene, pick: Trajectory) -> tuple[Scene, Request | list[Request]]:
    """The second motion of the demo "pick", which begins where the first ends, with the part in the hand."""
    arrived = scene.copy()
    arrived.set_positions(pick.positions[-1])
    holding = read_scene(read_document(_folder("pick") / "grasp.yaml"), arrived)
    return load_request(_folder("pick") / "place.yaml", holding)


def _folder(name: str) -> Path:
    return data_folder() / "config" / "demos" / name
