"""What the commands print. Results go to stdout; progress, warnings and errors go to stderr."""

from __future__ import annotations

import sys
from collections.abc import Iterable

SUCCEEDED, FAILED, BAD_INPUT = 0, 1, 2  # exit statuses
BAR_WIDTH = 20


def show_compiling(done: int, total: int, label: str) -> None:
    line = f"Preparing the first run [{done}/{total}] {label}"
    if sys.stderr.isatty():
        bar = ("#" * (BAR_WIDTH * done // max(total, 1))).ljust(BAR_WIDTH, "-")
        print(f"\r\033[K{bar} {line}", end="\n" if done >= total else "", file=sys.stderr, flush=True)
    else:
        print(line, file=sys.stderr, flush=True)


def show_warnings(warnings: Iterable[str]) -> None:
    """Print each distinct warning once."""
    for warning in dict.fromkeys(warnings):
        print(f"warning: {warning}", file=sys.stderr)


def clearance_words(clearance: float) -> str:
    """A success has no clearance only where a held object rests."""
    if clearance <= 0:
        return "and clear of all but what a held object rests on"
    return f"with a clearance of at least {1e3 * clearance:.3g} mm"


def show_table(rows: list[list[str]]) -> None:
    """The first column is aligned left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]))
