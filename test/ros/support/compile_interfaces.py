"""Compile rosidl's generated sources into one shared library, against the ROS wheels of the running venv."""

import os
import subprocess
import sys
import sysconfig
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy

WHEEL_PREFIX = Path(sys.prefix)
RUNTIME_LIBRARIES = [
    "fastcdr",
    "rcutils",
    "rosidl_runtime_c",
    "rosidl_typesupport_c",
    "rosidl_typesupport_fastrtps_c",
    "rosidl_typesupport_introspection_c",
]
# The schema's types are made of these packages' types.
WHEEL_INTERFACES = [
    "action_msgs",
    "builtin_interfaces",
    "geometry_msgs",
    "sensor_msgs",
    "service_msgs",
    "shape_msgs",
    "std_msgs",
    "trajectory_msgs",
    "unique_identifier_msgs",
]
# These sources reuse the names of their static variables, so they cannot share a translation unit.
SEPARATE_SOURCES = ("*__description.c", "*.ep.*.c")


def translation_units(source_roots: list[Path], work: Path) -> list[Path]:
    """Merge each generator's sources where possible: compiling them apart mostly parses the same headers again."""
    separate = []
    merged = defaultdict(list)
    for root in source_roots:
        for source in sorted([*root.rglob("*.c"), *root.rglob("*.cpp")]):
            if any(source.match(pattern) for pattern in SEPARATE_SOURCES):
                separate.append(source)
            else:
                merged[work / (root.name + source.suffix)].append(source)
    for unit, sources in merged.items():
        unit.write_text("".join(f'#include "{source}"\n' for source in sources))
    return [*merged, *separate]


def compiler(suffix: str) -> list[str]:
    return [os.environ.get("CXX", "c++"), "-std=c++17"] if suffix == ".cpp" else [os.environ.get("CC", "cc")]


def compile_library(source_roots: list[Path], work: Path, library: Path) -> None:
    """Build `library` from the sources under `source_roots`, each of which is named after its generator."""
    wheel_headers = WHEEL_PREFIX / "include"
    includes = [*source_roots, sysconfig.get_path("include"), numpy.get_include(), wheel_headers]
    includes += [wheel_headers / name for name in ["rcutils", "rmw", *WHEEL_INTERFACES]]
    includes += wheel_headers.glob("rosidl_*")
    flags = ["-O0", "-w", "-fPIC", "-DNDEBUG", *(f"-I{path}" for path in includes)]

    def compile_unit(unit: Path) -> Path:
        output = unit.with_suffix(".o")
        subprocess.run([*compiler(unit.suffix), *flags, "-c", unit, "-o", output], check=True)
        return output

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compile_unit, translation_units(source_roots, work)))
    needed = RUNTIME_LIBRARIES + [f"{package}__{root.name}" for package in WHEEL_INTERFACES for root in source_roots]
    library.parent.mkdir(parents=True, exist_ok=True)
    link_flags = ["-shared", f"-L{WHEEL_PREFIX / 'lib'}", *(f"-l{name}" for name in needed)]
    subprocess.run([*compiler(".cpp"), *objects, *link_flags, "-o", library], check=True)
