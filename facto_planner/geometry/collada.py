"""The surface of a Collada file. Only geometry is read: general readers drop a part whose material is faulty."""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET

import numpy as np

from facto_planner.errors import InputError
from facto_planner.geometry.polygons import FileSurface, check_count, left_out, triangulate
from facto_planner.support.values import Array, as_array, as_positive

MAX_DEPTH = 200  # of nodes within nodes
MAX_NODES = 200_000  # counted each time that they are placed
POLYGON_TAGS = ("triangles", "polylist", "polygons", "trifans", "tristrips")


def read_collada(text: str) -> FileSurface:
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which are not supported.")
    try:
        root = ET.fromstring(text.lstrip())
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        return _Document(root).surface()
    except InputError:
        raise
    except (ET.ParseError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"it is not a readable mesh: {error}.") from None


class _Document:
    def __init__(self, root: ET.Element) -> None:
        self.root = root
        self.by_id = {(element.tag, element.get("id")): element for element in root.iterfind(".//*[@id]")}
        self.geometries: dict[ET.Element, Array] = {}  # the (m, 3, 3) corners of each one that is read
        self.placed: list[tuple[Array, Array]] = []  # corners, and their 4 x 4 transform
        self.skipped: set[str] = set()
        self.triangles = 0
        self.nodes = 0

    def surface(self) -> FileSurface:
        chosen = self.root.find("scene/instance_visual_scene")
        scene = self.root.find(".//visual_scene") if chosen is None else self._target(chosen, "url", "visual_scene")
        if scene is None:
            raise InputError("it has no visual_scene to place its geometry.")
        self._place(scene, np.eye(4), depth=0)
        if any(geometry not in self.geometries for geometry in self.root.iterfind("library_geometries/geometry")):
            self.skipped.add("geometries that no node places")
        warnings = left_out(self.skipped)
        up = self.root.findtext("asset/up_axis", "Z_UP").strip()
        if up != "Z_UP":
            warnings += (f"The mesh's file has the up_axis {up}. As in MoveIt, the mesh is not turned for that.",)
        unit = self.root.find("asset/unit")
        metres = 1.0 if unit is None else as_positive(unit.get("meter", "1").replace(",", "."), "its unit")
        moved = [corners @ transform[:3, :3].T + transform[:3, 3] for corners, transform in self.placed]
        return FileSurface(np.concatenate([np.zeros((0, 3, 3)), *moved]), unit=metres, warnings=warnings)

    def _target(self, element: ET.Element, key: str, *tags: str) -> ET.Element:
        """The element with one of these tags that an attribute refers to."""
        address = element.get(key, "")
        for tag in tags:
            if (target := self.by_id.get((tag, address.removeprefix("#")))) is not None:
                return target
        raise InputError(f"<{element.tag}> refers to {address!r}, which is no {tags[0]} in the file.")

    def _place(self, node: ET.Element, parent: Array, depth: int) -> None:
        self.nodes += 1
        if depth > MAX_DEPTH or self.nodes > MAX_NODES:
            raise InputError(f"its nodes form a loop, or pass the limit of {MAX_DEPTH} levels or {MAX_NODES:,} in all.")
        transform = parent
        for child in node:
            transform = transform @ _transform(child)
        for child in node:
            if child.tag == "node":
                self._place(child, transform, depth + 1)
            elif child.tag == "instance_node":
                self._place(self._target(child, "url", "node"), transform, depth + 1)
            elif child.tag == "instance_controller":
                raise InputError("it has a skinned or morphed mesh. Export it as a plain mesh.")
            elif child.tag == "instance_geometry":
                corners = self._geometry(self._target(child, "url", "geometry"))
                self.triangles += len(corners)
                check_count(self.triangles)
                self.placed.append((corners, transform))

    def _geometry(self, geometry: ET.Element) -> Array:
        if geometry not in self.geometries:
            self.skipped |= {f"<{child.tag}>" for child in geometry if child.tag not in ("mesh", "asset", "extra")}
            corners = [np.zeros((0, 3, 3))]
            for child in geometry.iterfind("mesh/*"):
                if child.tag in POLYGON_TAGS:
                    corners.append(self._polygons(child))
                elif child.tag not in ("source", "vertices", "extra"):
                    self.skipped.add(f"<{child.tag}>")
            self.geometries[geometry] = np.concatenate(corners)
        return self.geometries[geometry]

    def _polygons(self, element: ET.Element) -> Array:
        """Each <p> has a row for each corner, with an index for each input: the position, the normal and so on."""
        count = int(element.get("count", "0"))
        check_count(count)
        vertex = _child(element, "input[@semantic='VERTEX']")
        width = 1 + max(int(item.get("offset", "0")) for item in element.findall("input"))
        column = int(vertex.get("offset", "0"))
        runs = [_numbers(p, int).reshape(-1, width)[:, column] for p in element.iter("p")]
        if element.find("ph/h") is not None:
            self.skipped.add("holes in polygons")
        if element.tag == "tristrips":
            runs = [np.column_stack([run[:-2], run[1:-1], run[2:]]).ravel() for run in runs]
        elif element.tag == "trifans":
            runs = [np.column_stack([np.full(len(run) - 2, run[0]), run[1:-1], run[2:]]).ravel() for run in runs]
        indices = np.concatenate([np.zeros(0, int), *runs])
        if element.tag == "polylist" and len(indices):
            sizes = _numbers(_child(element, "vcount"), int)
        elif element.tag == "polygons":
            sizes = np.array([len(run) for run in runs], int)
        else:
            sizes = np.full(len(indices) // 3, 3)
        if len(sizes) < count:
            raise InputError(f"<{element.tag}> is cut short: it has {len(sizes)} of its {count} polygons.")
        return triangulate(self._positions(self._target(vertex, "source", "vertices")), indices, sizes)

    def _positions(self, vertices: ET.Element) -> Array:
        source = self._target(_child(vertices, "input[@semantic='POSITION']"), "source", "source")
        accessor = _child(source, "technique_common/accessor")
        values = _numbers(self._target(accessor, "source", "float_array"), float)
        names = [param.get("name", "").upper() for param in accessor.findall("param")]
        columns = [names.index(axis) for axis in "XYZ"] if set("XYZ") <= set(names) else [0, 1, 2]
        stride = int(accessor.get("stride", "3"))
        if stride <= max(columns):
            raise InputError(f"the positions in {source.get('id')!r} do not have three coordinates.")
        starts = np.arange(int(accessor.get("offset", "0")), len(values) - max(columns), stride)
        return values[starts[:, None] + columns]


def _child(element: ET.Element, path: str) -> ET.Element:
    child = element.find(path)
    if child is None:
        raise InputError(f"<{element.tag}> lacks {path}.")
    return child


def _numbers(element: ET.Element, kind: type) -> Array:
    return np.array((element.text or "").split(), kind)


def _transform(element: ET.Element) -> Array:
    """The 4 x 4 transform that one child of a node stands for; the identity for a child of any other kind."""

    def values(count: int) -> Array:
        return as_array((element.text or "").split(), f"<{element.tag}>", (count,))

    transform = np.eye(4)
    if element.tag == "matrix":
        return values(16).reshape(4, 4)
    if element.tag == "translate":
        transform[:3, 3] = values(3)
    elif element.tag == "scale":
        transform[:3, :3] = np.diag(values(3))
    elif element.tag == "rotate" and values(4)[:3].any():
        from scipy.spatial.transform import Rotation

        axis, angle = values(4)[:3], math.radians(values(4)[3])
        transform[:3, :3] = Rotation.from_rotvec(axis / np.linalg.norm(axis) * angle).as_matrix()
    elif element.tag == "lookat":
        eye, target, up = values(9).reshape(3, 3)
        right = np.cross(target - eye, up)
        axes = np.column_stack([right, np.cross(eye - target, right), eye - target])
        transform[:3] = np.column_stack([axes / np.linalg.norm(axes, axis=0), eye])
    elif element.tag == "skew":
        raise InputError("<skew> is not supported. Apply the transforms before exporting.")
    return transform
