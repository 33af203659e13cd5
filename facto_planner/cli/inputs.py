"""The arguments that several commands share, and what they name."""

from __future__ import annotations

import argparse
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from facto_planner.errors import InputError
from facto_planner.messages import load_scene
from facto_planner.options import Options
from facto_planner.robot.robot import BUILT_IN, Robot
from facto_planner.scene.scene import Scene

if TYPE_CHECKING:
    from facto_planner.planner import Planner

PLOT_ENDINGS = (".png", ".svg", ".pdf")
REQUEST = "a MotionPlanRequest or a MotionSequenceRequest"


def add_robot_arguments(parser: argparse.ArgumentParser, required: bool = True, spheres: bool = True) -> None:
    source = parser.add_mutually_exclusive_group(required=required)
    source.add_argument("--robot", help=f"{', '.join(BUILT_IN)}, or a folder with a URDF, SRDF and joint_limits.yaml")
    source.add_argument("--urdf", type=Path, metavar="FILE", help="a URDF or xacro file")
    parser.add_argument("--srdf", type=Path, metavar="FILE", help="groups, named states and allowed collisions")
    parser.add_argument("--limits", type=Path, metavar="FILE", help="MoveIt's joint_limits.yaml")
    text = "an argument of the URDF's and the SRDF's xacro; may be repeated"
    parser.add_argument("--xacro-arg", action="append", default=[], metavar="NAME:=VALUE", help=text)
    parser.set_defaults(spheres=None)
    if spheres:
        parser.add_argument("--spheres", type=Path, metavar="FILE", help="a model saved by `facto spheres`")


def add_scene_argument(parser: argparse.ArgumentParser) -> None:
    text = "a PlanningScene as YAML or JSON, or RViz's .scene (default: no obstacles)"
    parser.add_argument("--scene", type=Path, metavar="FILE", help=text)


def add_output_argument(parser: argparse.ArgumentParser) -> None:
    text = "the trajectory to write: .json, .yaml or .csv (default: %(default)s)"
    parser.add_argument("--output", type=Path, default=Path("trajectory.json"), metavar="FILE", help=text)


def add_plot_argument(parser: argparse.ArgumentParser) -> None:
    text = f"draw the motion against its limits: {', '.join(PLOT_ENDINGS)}"
    parser.add_argument("--plot", type=_plot_file, metavar="FILE", help=text)


def add_option_argument(parser: argparse.ArgumentParser) -> None:
    text = f"a planner option; may be repeated. Names: {', '.join(option.name for option in fields(Options))}"
    parser.add_argument("--option", action="append", default=[], metavar="NAME=VALUE", help=text)


def robot_from(args: argparse.Namespace) -> Robot:
    source = args.robot if args.urdf is None else args.urdf
    xacro_args = dict(map(_xacro_arg, args.xacro_arg))
    return Robot.load(source, args.srdf, args.limits, spheres=args.spheres, xacro_args=xacro_args)


def scene_from(args: argparse.Namespace) -> Scene:
    robot = robot_from(args)
    return Scene(robot) if args.scene is None else load_scene(args.scene, robot)


def planner_from(args: argparse.Namespace, robot: Robot) -> Planner:
    options = Options(**dict(map(_option, args.option)))
    from facto_planner.planner import Planner  # numba is slow to import, and --help does without it

    return Planner(robot, **asdict(options))


def _plot_file(name: str) -> Path:
    if Path(name).suffix.lower() not in PLOT_ENDINGS:
        raise argparse.ArgumentTypeError(f"{name} must end in one of {', '.join(PLOT_ENDINGS)}")
    return Path(name)


def _xacro_arg(setting: str) -> tuple[str, str]:
    name, equals, value = setting.partition("=")
    name = name.removesuffix(":").strip()
    if not equals or not name:
        raise InputError(f"--xacro-arg needs NAME:=VALUE, not {setting!r}.")
    return name, value


def _option(setting: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in setting.partition("="))
    if not equals:
        raise InputError(f"--option needs NAME=VALUE, not {setting!r}.")
    return name.replace("-", "_"), {"true": True, "false": False}.get(value.lower(), value)
