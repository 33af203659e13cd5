"""The surface of a PLY file. trimesh accepts one that is cut short, and refuses binary polygons of mixed sizes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from facto_planner.errors import InputError
from facto_planner.geometry.polygons import FileSurface, check_count, left_out, triangulate
from facto_planner.support.values import Array

BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
TYPES = {
    name: code
    for code, names in {
        "i1": "char int8",
        "u1": "uchar uint8",
        "i2": "short int16",
        "u2": "ushort uint16",
        "i4": "int int32",
        "u4": "uint uint32",
        "f4": "float float32",
        "f8": "double float64",
    }.items()
    for name in names.split()
}
DAMAGED = "it is not a whole PLY file: it is cut short or damaged."


class _Property(NamedTuple):
    name: str
    value_type: np.dtype
    length_type: np.dtype | None = None  # only a list has one


@dataclass
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


class _Column(NamedTuple):
    values: Array  # of one property, for all rows in turn
    sizes: Array  # how many of them each row has


def read_ply(content: bytes) -> FileSurface:
    end = re.search(rb"end_header[ \t]*(\r\n|\r|\n|$)", content)
    if end is None or not content.lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith(b"ply"):
        raise InputError('it is not a PLY file, which has a header in ASCII from "ply" to "end_header".')
    order, elements = _header(content[: end.start()].decode("latin-1"))
    counts = {element.name: element.count for element in elements}
    if not counts.get("face"):
        raise InputError("it holds no triangles. Cells.from_points takes a point cloud.")
    check_count(counts["face"])

    body, position = content[end.end() :], 0
    columns = {}
    try:
        if not order:  # text becomes binary, with every number a double
            body = np.array(body.rstrip(b"\0\x1a").split(), float).tobytes()
        for element in elements:
            columns[element.name], position = _read_element(element, body, position)
    except (ValueError, OverflowError):
        raise InputError(DAMAGED) from None
    if body[position:].strip(b"\0\r\n " if order else b""):
        raise InputError("it has more data than its header declares.")

    coordinates = [column.values for axis in "xyz" if (column := columns.get("vertex", {}).get(axis))]
    faces = columns["face"].get("vertex_indices") or columns["face"].get("vertex_index")
    if faces is None or len(coordinates) < 3:
        raise InputError("it needs vertices with x, y and z, and faces with vertex_indices.")
    if (faces.values % 1 != 0).any() or len({len(values) for values in coordinates}) > 1:
        raise InputError(DAMAGED)
    skipped = {f"{name} elements" for name in ("edge", "tristrips") if counts.get(name)}
    corners = triangulate(np.column_stack(coordinates), faces.values.astype(int), faces.sizes)
    return FileSurface(corners, warnings=left_out(skipped))


def _header(text: str) -> tuple[str, list[_Element]]:
    """The byte order, which is empty for text, and the elements in the order of their data."""
    order = ""
    elements: list[_Element] = []

    def dtype(name: str) -> np.dtype:
        return np.dtype(order + TYPES[name] if order else float)

    for line in re.split(r"[\r\n]+", text):
        try:
            match line.split():
                case ["format", form, *_]:
                    order = BYTE_ORDERS[form]
                case ["element", name, count] if count.isdigit():
                    elements.append(_Element(name, int(count)))
                case ["property", "list", length, kind, name]:
                    elements[-1].properties.append(_Property(name, dtype(kind), dtype(length)))
                case ["property", kind, name]:
                    elements[-1].properties.append(_Property(name, dtype(kind)))
                case ["element" | "property", *_]:
                    raise ValueError
        except (LookupError, ValueError):
            raise InputError(f"its header has the invalid line {line!r:.60}.") from None
    return order, elements


def _read_element(element: _Element, body: bytes, position: int) -> tuple[dict[str, _Column], int]:
    """The columns, and where the next element starts. Rows are read in runs whose lists have the same lengths."""
    runs: dict[str, list[Array]] = {item.name: [] for item in element.properties}
    remaining = element.count if element.properties else 0
    attempt = remaining
    while remaining:
        layout = _row_layout(element, body, position)
        rows = np.frombuffer(body, layout, min(attempt, remaining, (len(body) - position) // layout.itemsize), position)
        if not len(rows):
            raise ValueError
        for lengths in (f"{item.name} length" for item in element.properties if item.length_type is not None):
            differs = np.flatnonzero(rows[lengths] != rows[lengths][0])
            rows = rows[: differs[0]] if len(differs) else rows
        for name in runs:
            runs[name].append(rows[name])
        position += rows.nbytes
        remaining -= len(rows)
        attempt = 2 * len(rows)  # so that many short runs do not each scan the rest of the file
    columns = {
        name: _Column(
            values=np.concatenate([np.zeros(0), *(run.ravel() for run in parts)]),
            sizes=np.repeat(np.array([run.shape[1] for run in parts], int), [len(run) for run in parts]),
        )
        for name, parts in runs.items()
    }
    return columns, position


def _row_layout(element: _Element, body: bytes, position: int) -> np.dtype:
    """Of the row that starts at `position`."""
    fields: list[tuple[str, np.dtype, tuple[int, ...]]] = []
    for item in element.properties:
        length = 1
        if item.length_type is not None:
            length = int(np.frombuffer(body, item.length_type, 1, position)[0])
            fields.append((f"{item.name} length", item.length_type, ()))
            position += item.length_type.itemsize
        fields.append((item.name, item.value_type, (length,)))
        position += length * item.value_type.itemsize
    return np.dtype(fields)
