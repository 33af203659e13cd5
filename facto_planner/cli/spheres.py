"""Fit a robot's sphere model, save it, and report its overshoot."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from facto_planner.cli import console, inputs
from facto_planner.errors import InputError
from facto_planner.geometry.shapes import Shape, Sphere
from facto_planner.geometry.sphere_files import save_spheres
from facto_planner.geometry.sphere_proof import MAX_SPHERES, proved_spheres, with_overshoot
from facto_planner.support.values import Array, as_number

USUAL_COUNT, COUNT_FOR_OVERSHOOT, EFFORT = 64, 512, 6
OVERSHOOT_RANGE = 0.002, 0.5  # m


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_robot_arguments(parser, spheres=False)
    text = "how far a sphere should stand off its shape, in m; it grows until --count spheres suffice"
    parser.add_argument("--overshoot", type=float, metavar="METRES", help=text)
    text = f"the most spheres for one shape (default: {USUAL_COUNT}, or {COUNT_FOR_OVERSHOOT} with --overshoot)"
    parser.add_argument("--count", type=int, metavar="N", help=text)
    text = "the model to write (default: %(default)s)"
    parser.add_argument("--output", type=Path, default=Path("spheres.json"), metavar="FILE", help=text)


def run(args: argparse.Namespace) -> int:
    if args.overshoot is not None:
        as_number(args.overshoot, "--overshoot", *OVERSHOOT_RANGE)
    if args.count is not None:
        as_number(args.count, "--count", 1, MAX_SPHERES)
    if args.output.suffix.lower() != ".json":
        raise InputError(f"{args.output}: a sphere model's name ends in .json.")
    count = args.count or (COUNT_FOR_OVERSHOOT if args.overshoot else USUAL_COUNT)
    robot = inputs.robot_from(args)
    links = {name: link.parts for name, link in robot.links.items() if link.parts}
    if not links:
        raise InputError(f"Robot {robot.name!r} has no collision shapes.")
    from facto_planner.kernels.jit import compile_all  # numba is slow to import

    compile_all(console.show_compiling)
    shapes = {shape.key: shape for parts in links.values() for shape, _ in parts}
    fits = {key: _fit(shape, args.overshoot, count) for key, shape in shapes.items()}
    model = {name: tuple(fits[shape.key] for shape, _ in parts) for name, parts in links.items()}
    save_spheres(model, args.output)

    by_link = {name: np.vstack(spheres) for name, spheres in model.items()}
    rows = [[name, str(len(spheres)), f"{1e3 * spheres[:, 4].max():.1f}"] for name, spheres in by_link.items()]
    console.show_table([["link", "spheres", "overshoot mm"], *rows])
    print(f"Wrote {sum(map(len, by_link.values()))} spheres to {args.output}.")
    return console.SUCCEEDED


def _fit(shape: Shape, overshoot: float | None, count: int) -> Array:
    from facto_planner.geometry.spheres import fit_spheres, sphere_fit

    spheres = sphere_fit(shape).spheres if isinstance(shape, Sphere) else fit_spheres(shape, overshoot, count, EFFORT)
    return proved_spheres(shape, with_overshoot(shape, spheres))
