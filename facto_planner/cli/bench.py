"""Plan every problem in folders of sceneNNNN.yaml and requestNNNN.yaml."""

from __future__ import annotations

import argparse
import multiprocessing
import re
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from facto_planner.cli import console, inputs
from facto_planner.errors import InputError
from facto_planner.messages import load_request, load_scene, save_trajectory
from facto_planner.messages.field_reader import FORMAT_VERSION
from facto_planner.request import Request
from facto_planner.result import Result
from facto_planner.scene.scene import Scene
from facto_planner.support.documents import write_document
from facto_planner.support.values import as_number

if TYPE_CHECKING:
    from facto_planner.planner import Planner

MAX_JOBS = 1024
REQUEST_FILE = re.compile(r"request(\d+)\.(yaml|yml|json)")
OUTPUT_FILE = re.compile(r"trajectory\d+\.json|results\.json")
COLUMNS = ["set", "solved", "median ms", "95% ms", "max ms", "mean motion s"]

Outcome = Result | InputError
Loaded = tuple[Scene, Request | list[Request]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sets", nargs="+", type=Path, metavar="SET_FOLDER")
    inputs.add_robot_arguments(parser)
    text = "gets a folder for each set, with trajectoryNNNN.json and results.json"
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER", help=text)
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes to plan in (default: 1)")
    inputs.add_option_argument(parser)


def run(args: argparse.Namespace) -> int:
    as_number(args.jobs, "--jobs", 1, MAX_JOBS)
    sets = {folder.resolve().name: _request_files(folder) for folder in args.sets}
    if len(sets) < len(args.sets):
        raise InputError("Two sets have the same folder name, so their results would overwrite each other.")
    planner = inputs.planner_from(args, inputs.robot_from(args))
    planner.warm_up(console.show_compiling)
    with ExitStack() as stack:
        executor = None
        if args.jobs > 1:
            executor = ProcessPoolExecutor(args.jobs, multiprocessing.get_context("spawn"))
            stack.callback(executor.shutdown, cancel_futures=True)
        outcomes = {name: _run_set(planner, files, args.output / name, executor) for name, files in sets.items()}

    everything = [outcome for results in outcomes.values() for outcome in results]
    console.show_warnings(text for outcome in everything if isinstance(outcome, Result) for text in outcome.warnings)
    total = [_table_row("all", everything)] if len(sets) > 1 else []
    console.show_table([COLUMNS, *(_table_row(name, results) for name, results in outcomes.items()), *total])
    if errors := [outcome for outcome in everything if isinstance(outcome, InputError)]:
        raise InputError(f"{len(errors)} of the problems are bad input; results.json has each. The first: {errors[0]}")
    return console.SUCCEEDED if all(everything) else console.FAILED


def _request_files(folder: Path) -> dict[str, Path]:
    """By problem number, in order."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder.")
    found = [(match[1], file) for file in folder.iterdir() if (match := REQUEST_FILE.fullmatch(file.name))]
    files = dict(sorted(found, key=lambda entry: (int(entry[0]), entry)))
    if not files:
        raise InputError(f"{folder} holds no requestNNNN.yaml files.")
    if len(files) < len(found):
        raise InputError(f"{folder} holds two requests with the same number.")
    return files


def _run_set(planner: Planner, files: dict[str, Path], output: Path, executor: Executor | None) -> list[Outcome]:
    from tqdm import tqdm

    output.mkdir(parents=True, exist_ok=True)
    for file in output.iterdir():
        if OUTPUT_FILE.fullmatch(file.name):
            file.unlink()
    reading = tqdm(files.values(), f"reading {output.name}", leave=False, disable=None)
    problems = [_read_problem(planner, file) for file in reading]
    planned = _plan_all(planner, [problem for problem in problems if isinstance(problem, tuple)], executor)
    outcomes = []
    for number, problem in zip(tqdm(files, output.name, leave=False, disable=None), problems, strict=True):
        outcomes.append(outcome := next(planned) if isinstance(problem, tuple) else problem)
        if isinstance(outcome, Result) and outcome.trajectory:
            save_trajectory(outcome.trajectory, output / f"trajectory{number}.json")
    write_document(output / "results.json", list(map(_record, files, outcomes)))
    return outcomes


def _read_problem(planner: Planner, request: Path) -> Loaded | InputError:
    try:
        scene = load_scene(request.with_name(request.name.replace("request", "scene")), planner.robot)
        return load_request(request, scene)
    except InputError as error:
        return error


def _plan_all(planner: Planner, problems: list[Loaded], executor: Executor | None) -> Iterator[Outcome]:
    """A request that the planner refuses ends its batch, so the rest are sent again."""
    done = 0
    while done < len(problems):
        try:
            for result in planner.plan_many(problems[done:], executor):
                done += 1
                yield result
        except InputError as error:
            done += 1
            yield error


def _record(number: str, outcome: Outcome) -> dict[str, Any]:
    result = outcome if isinstance(outcome, Result) else Result(outcome.status, str(outcome))
    return {
        "problem": number,
        "status": result.status.name,
        "seconds": result.seconds,
        "iterations": int(result.iterations),
        "seed": result.seed,
        "duration": result.trajectory.duration if result.trajectory else None,
        "clearance": float(result.clearance) if result and np.isfinite(result.clearance) else None,
        "message": result.message,
        "format_version": FORMAT_VERSION,
    }


def _table_row(name: str, outcomes: list[Outcome]) -> list[str]:
    """Times cover every problem that was planned, solved or not."""
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    durations = [result.trajectory.duration for result in results if result.trajectory]
    times = [f"{1e3 * np.percentile([r.seconds for r in results], p):.1f}" if results else "-" for p in (50, 95, 100)]
    return [name, f"{len(durations)}/{len(outcomes)}", *times, f"{np.mean(durations):.2f}" if durations else "-"]
