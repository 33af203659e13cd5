"""Run the benchmarks, and write raw results, tables.md and benchmarks.png."""

from __future__ import annotations

import argparse
import importlib
import importlib.util
from pathlib import Path

from benchmarks import machine
from benchmarks.arms import DESCRIPTIONS
from benchmarks.data import ARM_SETS, GENERATED, Case, cases
from benchmarks.generated import LAYOUTS, write_set
from benchmarks.plot import draw
from benchmarks.report import report
from benchmarks.runs import run_sets, save
from benchmarks.variants import VAMP, VARIANTS, Variant

MEASURES = ("situations", "growth", "startup")  # modules with `measure(case)`
PARTS = (*VARIANTS, *MEASURES)
PER_LAYOUT, PER_ARM = 50, 60  # generated problems


def main() -> None:
    args = _arguments()
    if args.only:
        save(args.output / "raw" / "machine.json", machine.describe())
    variants = _variants(args.only)
    with machine.new_processes() as judges:
        for names in _together(variants):
            if chosen := [own for name in names if (own := _cases(args, name)[:: args.every])]:
                taking_part = [variant for variant in variants if names[0] in variant.sets]
                run_sets(taking_part, chosen, args.every, args.output, judges)
    for part in (part for part in args.only if part in MEASURES):
        shelf = _cases(args, "bookshelf_small" if args.data else "shelf")[0]
        save(args.output / "raw" / f"{part}.json", importlib.import_module(f"benchmarks.{part}").measure(shelf))
    args.output.mkdir(parents=True, exist_ok=True)
    (args.output / "tables.md").write_text(report(args.output), encoding="utf-8")
    draw(args.output)
    print(f"The tables are in {args.output / 'tables.md'}.")


def _variants(parts: list[str]) -> list[Variant]:
    variants = [variant for part in dict.fromkeys(parts) for variant in VARIANTS.get(part, [])]
    if VAMP in variants and not importlib.util.find_spec("vamp"):
        print("VAMP is left out. It builds from source, with a C++ compiler and Eigen: pip install vamp-planner")
        variants.remove(VAMP)
    return variants


def _together(variants: list[Variant]) -> list[list[str]]:
    """The sets, in the groups that run side by side: each by itself, and the arms' all at once."""
    names = dict.fromkeys(name for variant in variants for name in variant.sets)
    groups = [[name] for name in names if name not in ARM_SETS]
    return [*groups, list(ARM_SETS)] if names.keys() & ARM_SETS else groups


def _cases(args: argparse.Namespace, name: str) -> list[Case]:
    """The Panda's generated sets stand in for a data folder. The other arms' are always generated."""
    generated = args.output.resolve() / "generated"
    if name in ARM_SETS:
        write_set(generated, name, ARM_SETS[name], tuple(LAYOUTS), PER_ARM)
    elif args.data:
        return cases(args.data.resolve(), name)
    elif name in GENERATED:
        write_set(generated, name, "panda", (name,), PER_LAYOUT)
    return cases(generated, name)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    text = "holds problems/, robots/ and referee.py; without it, problems are generated"
    parser.add_argument("data", type=Path, nargs="?", metavar="DATA_FOLDER", help=text)
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    text = f"run only these of {', '.join(PARTS)}; the others keep their raw results. With none, only report"
    parser.add_argument("--only", nargs="*", choices=PARTS, default=list(PARTS), metavar="PART", help=text)
    parser.add_argument("--every", type=int, default=1, metavar="K", help="take one problem in K")
    args = parser.parse_args()
    if args.every < 1:
        parser.error("--every must be 1 or more")
    wanted = ("problems/bookshelf_small", "robots", "referee.py") if args.data else ()
    if missing := [name for name in wanted if not (args.data / name).exists()]:
        parser.error(f"{args.data} lacks {', '.join(missing)}")
    if "peers" in args.only and not all(map(importlib.util.find_spec, ("ompl", "toppra", "roboplan"))):
        parser.error("the peers are not installed: pip install '.[benchmarks]'")
    if ("arms" in args.only or not args.data) and not DESCRIPTIONS.is_dir():
        parser.error("example-robot-data is not installed: pip install '.[benchmarks]'")
    return args


if __name__ == "__main__":
    main()
