"""Certify a trajectory from any planner, or name its first fault."""

from __future__ import annotations

import argparse
from pathlib import Path

from facto_planner.cli import console, inputs
from facto_planner.messages import load_request, load_trajectory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_robot_arguments(parser)
    inputs.add_scene_argument(parser)
    parser.add_argument("--request", type=Path, metavar="FILE", help=f"{inputs.REQUEST} to hold it to")
    parser.add_argument("--trajectory", type=Path, required=True, metavar="FILE", help="as JSON, YAML or CSV")
    inputs.add_plot_argument(parser)
    inputs.add_option_argument(parser)


def run(args: argparse.Namespace) -> int:
    scene, trajectory = inputs.scene_from(args), load_trajectory(args.trajectory)
    scene, request = (scene, None) if args.request is None else load_request(args.request, scene)
    planner = inputs.planner_from(args, scene.robot)
    planner.warm_up(console.show_compiling)
    result = planner.check(scene, trajectory, request)
    console.show_warnings([*scene.warnings, *result.warnings])
    if result:
        print(
            f"Certified: {trajectory.duration:.2f} s within every limit, {console.clearance_words(result.clearance)}."
        )
    else:
        print(f"Not certified ({result.status.name}): {result.message}")
    if args.plot:
        from facto_planner.view.plots import save_plot  # matplotlib is slow to import

        save_plot(args.plot, scene, request, planner.options, trajectory, result.fault)
        print(f"Drew {args.plot}.")
    return console.SUCCEEDED if result else console.FAILED
