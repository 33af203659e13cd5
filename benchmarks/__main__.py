"""Run the benchmarks, and write raw results, tables.md and benchmarks.png."""

from __future__ import annotations

import argparse
import importlib
import importlib.util
import time
from pathlib import Path

from benchmarks import machine
from benchmarks.plot import draw
from benchmarks.report import report
from benchmarks.runs import run_variant, save
from benchmarks.variants import VARIANTS

PARTS = (*VARIANTS, "growth", "startup")


def main() -> None:
    args = _arguments()
    if args.only:
        save(args.output / "raw" / "machine.json", machine.describe())
    for part in args.only:
        began = time.perf_counter()
        _run_part(part, args.data.resolve(), args.every, args.output)
        print(f"Part {part} took {time.perf_counter() - began:.0f} s.", flush=True)
    args.output.mkdir(parents=True, exist_ok=True)
    (args.output / "tables.md").write_text(report(args.output), encoding="utf-8")
    draw(args.output)
    print(f"The tables are in {args.output / 'tables.md'}.")


def _run_part(part: str, data: Path, every: int, output: Path) -> None:
    if part in VARIANTS:
        with machine.new_processes() as judges:
            for variant in VARIANTS[part]:
                run_variant(variant, data, every, output, judges)
    else:
        save(output / "raw" / f"{part}.json", importlib.import_module(f"benchmarks.{part}").measure(data))


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA_FOLDER", help="holds problems/, robots/ and referee.py")
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    text = f"run only these of {', '.join(PARTS)}; the others keep their raw results. With none, only report"
    parser.add_argument("--only", nargs="*", choices=PARTS, default=list(PARTS), metavar="PART", help=text)
    parser.add_argument("--every", type=int, default=1, metavar="K", help="take one problem in K")
    args = parser.parse_args()
    if args.every < 1:
        parser.error("--every must be 1 or more")
    if missing := [name for name in ("problems", "robots", "referee.py") if not (args.data / name).exists()]:
        parser.error(f"{args.data} lacks {', '.join(missing)}")
    if "peers" in args.only and not all(map(importlib.util.find_spec, ("ompl", "toppra", "roboplan"))):
        parser.error("the peers are not installed: pip install '.[benchmarks]'")
    return args


if __name__ == "__main__":
    main()
