"""Plan a request or a sequence, and write the trajectory."""

from __future__ import annotations

import argparse
from pathlib import Path

from facto_planner.cli import console, inputs
from facto_planner.messages import load_request, save_trajectory
from facto_planner.messages.files import trajectory_ending
from facto_planner.request import Request
from facto_planner.scene.scene import Scene
from facto_planner.trajectory.trajectory import Trajectory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_robot_arguments(parser)
    inputs.add_scene_argument(parser)
    parser.add_argument("--request", type=Path, required=True, metavar="FILE", help=inputs.REQUEST)
    inputs.add_output_argument(parser)
    inputs.add_plot_argument(parser)
    inputs.add_option_argument(parser)


def run(args: argparse.Namespace) -> int:
    scene, request = load_request(args.request, inputs.scene_from(args))
    return console.SUCCEEDED if plan_and_save(scene, request, args) else console.FAILED


def plan_and_save(scene: Scene, request: Request | list[Request], args: argparse.Namespace) -> Trajectory | None:
    trajectory_ending(args.output)
    planner = inputs.planner_from(args, scene.robot)
    planner.warm_up(console.show_compiling)
    result = planner.plan(scene, request)
    console.show_warnings(result.warnings)
    if not result or result.trajectory is None:
        print(f"No plan ({result.status.name}): {result.message}")
        stale = [file for file in (args.output, args.plot) if file and file.exists()]
        console.show_warnings(f"{file} is from an earlier run." for file in stale)
        return None
    trajectory = result.trajectory
    save_trajectory(trajectory, args.output)
    print(f"Planned in {1e3 * result.seconds:.1f} ms: {result.iterations} iterations, {result.seed} seed.")
    legs = f" of {len(request)} legs" if isinstance(request, list) and len(request) > 1 else ""
    print(f"The motion{legs} takes {trajectory.duration:.2f} s and moves {len(trajectory.joint_names)} joints.")
    print(f"Certified within every limit, {console.clearance_words(result.clearance)}.")
    print(f"Wrote {len(trajectory.times)} points to {args.output}.")
    if args.plot:
        from facto_planner.view.plots import save_plot  # matplotlib is slow to import

        save_plot(args.plot, scene, request, planner.options, trajectory, None)
        print(f"Drew {args.plot}.")
    return trajectory
