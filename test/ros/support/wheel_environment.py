"""A cached venv with ROS 2's PyPI wheels, this project, and the interface packages that no wheel provides."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

SUPPORT = Path(__file__).resolve().parent
REPOSITORY = SUPPORT.parents[2]
PYTHON_NAME = f"python{sys.version_info.major}.{sys.version_info.minor}"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "facto_planner" / f"ros-{PYTHON_NAME}"
VENV = CACHE / "venv"
PYTHON = VENV / "bin" / "python"
INTERFACES = CACHE / "interfaces"

REQUIREMENTS = SUPPORT / "requirements.txt"
PROJECT_FILES = [REPOSITORY / name for name in ("pyproject.toml", "setup.py", "setup.cfg")]
INTERFACE_FILES = [SUPPORT / name for name in ("wire_formats.ini", "generate_interfaces.py", "compile_interfaces.py")]


def variables() -> dict[str, str]:
    """The environment of a process in the venv. It hides any ROS installation that the shell has sourced."""
    bundled_libraries = sorted((VENV / "lib" / PYTHON_NAME / "site-packages").glob("ros_*.libs"))
    return os.environ | {
        # The wheels' own start-up hook would reorder the library path and start every Python twice.
        "_ROS_WHEELS_BOOTSTRAP_COMPLETE": "1",
        "AMENT_PREFIX_PATH": str(VENV),
        "LD_LIBRARY_PATH": os.pathsep.join(map(str, [INTERFACES / "lib", VENV / "lib", *bundled_libraries])),
        "PATH": os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", os.defpath)]),
        # The repository comes first because checkouts share the venv.
        "PYTHONPATH": os.pathsep.join(map(str, [REPOSITORY, INTERFACES / "python"])),
        "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
        "ROS_DISTRO": "jazzy",
        "VIRTUAL_ENV": str(VENV),
    }


def prepare() -> None:
    """Bring the cache up to date. With nothing to do it needs no network."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        wheels = _digest([REQUIREMENTS]) + sys.base_prefix
        _refresh(VENV / "wheels.stamp", wheels, "Installing the ROS wheels", _install_wheels)
        project = _digest(PROJECT_FILES) + str(REPOSITORY)
        _refresh(VENV / "project.stamp", project, "Installing facto_planner", _install_project)
        interfaces = _digest(INTERFACE_FILES) + wheels
        _refresh(INTERFACES / "interfaces.stamp", interfaces, "Generating the ROS interfaces", _generate_interfaces)


def _digest(paths: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths if path.exists())).hexdigest()


def _refresh(stamp: Path, inputs: str, activity: str, build: Callable[[], None]) -> None:
    """Run `build` unless it has already run to its end on these inputs."""
    if stamp.exists() and stamp.read_text() == inputs:
        return
    print(f"{activity} in {CACHE}", flush=True)
    stamp.unlink(missing_ok=True)
    build()
    stamp.write_text(inputs)


def _run_python(*arguments: str | Path) -> None:
    subprocess.run([PYTHON, *arguments], env=variables(), stdout=subprocess.DEVNULL, check=True)


def _pip_install(*arguments: str | Path) -> None:
    _run_python("-m", "pip", "install", "--quiet", "--quiet", "--no-compile", *arguments)


def _install_wheels() -> None:
    subprocess.run([sys.executable, "-m", "venv", "--clear", VENV], env=variables(), check=True)
    _pip_install("--requirement", REQUIREMENTS)


def _install_project() -> None:
    _pip_install("--editable", REPOSITORY)


def _generate_interfaces() -> None:
    shutil.rmtree(INTERFACES, ignore_errors=True)
    _run_python(SUPPORT / "generate_interfaces.py", INTERFACES)
