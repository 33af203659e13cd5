"""Trajectories as CSV: a row for each point, with the columns time, position:JOINT, velocity:JOINT and so on."""

from __future__ import annotations

import csv
import re
from urllib.parse import quote, unquote

import numpy as np

from facto_planner.errors import InputError, unknown_name
from facto_planner.messages.field_reader import FORMAT_VERSION, Field, check_version
from facto_planner.messages.trajectories import UNCHECKED_EFFORTS
from facto_planner.support.values import Array, as_number
from facto_planner.trajectory.trajectory import Trajectory

QUANTITIES = ("position", "velocity", "acceleration", "effort")
DELIMITERS = ",;\t|"
HEADER = re.compile(r"position\s*:", re.IGNORECASE)


def trajectory_csv(trajectory: Trajectory) -> bytes:
    """A name never starts a cell and its separators are %-escaped, so no spreadsheet takes it for a formula."""
    names = [re.sub(r'[%,;|"\s\x00-\x1f]', lambda found: quote(found[0]), name) for name in trajectory.joint_names]
    values = trajectory.positions, trajectory.velocities, trajectory.accelerations, trajectory.efforts
    blocks = {kind: block for kind, block in zip(QUANTITIES, values, strict=True) if block is not None}
    header = ["time", *(f"{kind}:{name}" for kind in blocks for name in names), "format_version"]
    table = np.column_stack([trajectory.times, *blocks.values()])
    rows = [[*map(repr, row), str(FORMAT_VERSION)] for row in table.tolist()]
    text = "".join(",".join(row) + "\n" for row in [header, *rows])
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")  # Excel needs the mark


def parse_trajectory_csv(text: str) -> Trajectory:
    columns = _columns(text)
    check_version(Field({"format_version": max(columns.pop("format_version", []), default=0)}))
    names = [title.partition(":")[2] for title in columns if title.startswith("position:")]
    kinds = [kind for kind in QUANTITIES if any(title.startswith(f"{kind}:") for title in columns)]
    expected = ["time", *(f"{kind}:{name}" for kind in kinds for name in names)]
    for title in columns:
        if title not in expected:
            raise unknown_name("column", title, expected)
    if missing := [title for title in expected if title not in columns]:
        raise InputError(f"The column {missing[0]!r} is missing.")
    blocks = [np.transpose([columns[f"{kind}:{n}"] for n in names]) if kind in kinds else None for kind in QUANTITIES]
    trajectory = Trajectory([unquote(name) for name in names], columns["time"], *blocks)
    if trajectory.efforts is not None and trajectory.efforts.any():
        trajectory._warnings = (UNCHECKED_EFFORTS,)
    return trajectory


def _columns(text: str) -> dict[str, list[float]]:
    """Titles above the header, comment lines, empty rows and empty columns are skipped."""
    lines = text.split("\n")
    top = next((i for i, line in enumerate(lines) if HEADER.search(line)), None)
    if top is None:
        raise InputError("It needs a header row with the columns time and position:JOINT.")
    delimiter = max(DELIMITERS, key=lines[top].count)
    reader = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True)
    try:
        (_, header), *rows = [(top + reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"Line {top + reader.line_num} is not valid CSV: {error}.") from None
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith("# ") and row != header]
    titles = [_title(cell) for cell in header]
    columns: dict[str, list[float]] = {title: [] for title in titles if title}
    if len(columns) < len([title for title in titles if title]):
        raise InputError(f"The column {max(columns, key=titles.count)!r} appears twice.")
    for title in columns:
        if title not in ("time", "format_version") and title.partition(":")[0] not in QUANTITIES:
            raise unknown_name("column", title, ["time", *(f"{kind}:JOINT" for kind in QUANTITIES), "format_version"])
    if (table := _plain_table([row for _, row in rows], titles)) is not None:
        return dict(zip(titles, table.T.tolist(), strict=True))
    # Beside a decimal point, a comma could also separate thousands.
    has_points = any("." in cell for _, row in rows for cell in row)
    for line, row in rows:
        if any(row[len(titles) :]):
            raise InputError(f"Line {line} has more cells than the header.")
        for title, cell in zip(titles, row + [""] * len(titles), strict=False):
            if title and has_points and "," in cell:
                raise InputError(f"Line {line}: {cell!r} has a comma, but other numbers have a decimal point.")
            if title:
                number = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")
                columns[title].append(as_number(number, f"Line {line}: {title}"))
    return columns


def _plain_table(rows: list[list[str]], titles: list[str]) -> Array | None:
    """(rows, titles) finite numbers, or None where the cells need a closer look."""
    try:
        table = np.array(rows, dtype=float)
    except ValueError:
        return None
    return table if all(titles) and table.shape == (len(rows), len(titles)) and np.isfinite(table).all() else None


def _title(cell: str) -> str:
    kind, colon, name = cell.lstrip("# ").partition(":")
    return kind.strip().lower() + colon + name.strip()
