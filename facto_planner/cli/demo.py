"""Plan a built-in robot through a built-in scene."""

from __future__ import annotations

import argparse

from facto_planner.cli import inputs
from facto_planner.cli.plan import plan_and_save
from facto_planner.messages import load_scene
from facto_planner.robot.resources import data_folder
from facto_planner.robot.robot import Robot

DEMOS = {
    "shelf": ("fr3", "An FR3 reaches round a post and into a shelf"),
    "cup": ("fr3", "An FR3 carries a cup upright over a box"),
    "swap": ("fr3_dual", "Two FR3s swap the places of their hands"),
    "carry": ("fr3_dual", "Two FR3s carry one bar over a barrier"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    listed = " ".join(f"{name}: {story}." for name, (_, story) in DEMOS.items())
    parser.add_argument("name", nargs="?", choices=DEMOS, default="shelf", help=f"{listed} (default: %(default)s)")
    inputs.add_output_argument(parser)
    inputs.add_option_argument(parser)


def run(args: argparse.Namespace) -> int:
    robot, story = DEMOS[args.name]
    folder = data_folder() / "config" / "demos" / args.name
    print(f"{story}.", flush=True)
    return plan_and_save(load_scene(folder / "scene.yaml", Robot.load(robot)), folder / "request.yaml", args)
