"""Hardware, versions, and measuring in a process of its own."""

from __future__ import annotations

import multiprocessing
import os
import platform
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from pathlib import Path
from typing import Any

from benchmarks.data import Record

PACKAGES = ("numpy", "scipy", "numba", "pin", "coal", "osqp", "ompl", "toppra", "roboplan", "vamp-planner")


def describe() -> list[Record]:
    installed = {package.name.replace("_", "-"): package.version for package in metadata.distributions()}
    facts = {
        "Processor": f"{_proc('cpuinfo', 'model name') or platform.machine()}, {os.cpu_count()} cores",
        "Memory": f"{_megabytes('meminfo', 'MemTotal') / 1024:.0f} GB",
        "System": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "Packages": ", ".join(f"{name} {installed[name]}" for name in PACKAGES if name in installed),
    }
    return [{"Item": item, "Value": value} for item, value in facts.items()]


def peak_memory() -> float:
    """In MB. Unlike getrusage, this leaves out the parent's peak."""
    return _megabytes("self/status", "VmHWM")


def new_processes(count: int | None = None) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def in_new_process(function: Callable[..., Record], *arguments: Any) -> Record:
    with new_processes(1) as pool:
        return pool.submit(function, *arguments).result()


def _megabytes(file: str, key: str) -> float:
    return float((_proc(file, key) or "nan").split()[0]) / 1024


def _proc(file: str, key: str) -> str:
    path = Path("/proc", file)
    match = re.search(rf"^{key}\s*:\s*(.*)", path.read_text(), re.MULTILINE) if path.exists() else None
    return match[1] if match else ""
