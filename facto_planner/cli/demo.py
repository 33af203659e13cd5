"""Plan a built-in robot through a built-in scene."""

from __future__ import annotations

import argparse
from pathlib import Path

from facto_planner.cli import inputs
from facto_planner.cli.plan import plan_and_save
from facto_planner.messages import load_scene
from facto_planner.robot.resources import data_folder
from facto_planner.robot.robot import Robot
from facto_planner.scene.scene import Scene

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
    inputs.add_plot_argument(parser)
    inputs.add_option_argument(parser)


def run(args: argparse.Namespace) -> int:
    print(f"{DEMOS[args.name][1]}.", flush=True)
    return plan_and_save(*load_demo(args.name), args)


def load_demo(name: str) -> tuple[Scene, Path]:
    """Its scene, and the file of its request."""
    folder = data_folder() / "config" / "demos" / name
    return load_scene(folder / "scene.yaml", Robot.load(DEMOS[name][0])), folder / "request.yaml"
