"""Turn wire_formats.ini into importable ROS interface packages: `generate_interfaces.py PREFIX`.

Runs in the venv of the ROS wheels. It calls rosidl's generators itself, because their CMake rules take many times
longer and also build the C++ types, which rclpy does not use.
"""

import configparser
import functools
import json
import multiprocessing
import shutil
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import rosidl_generator_c
import rosidl_parser.parser
import rosidl_typesupport_c
import rosidl_typesupport_fastrtps_c
import rosidl_typesupport_introspection_c
from compile_interfaces import compile_library
from rosidl_adapter import convert_to_idl
from rosidl_generator_py.generate_py_impl import generate_py
from rosidl_generator_type_description import generate_type_hash

SCHEMA = Path(__file__).with_name("wire_formats.ini")
WHEEL_SHARE = Path(sys.prefix) / "share"
TYPE_SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
GENERATORS: dict[str, Callable[[str], object]] = {
    "rosidl_generator_c": rosidl_generator_c.generate_c,
    "rosidl_generator_py": functools.partial(generate_py, typesupport_impls=["rosidl_typesupport_c"]),
    "rosidl_typesupport_c": functools.partial(rosidl_typesupport_c.generate_c, type_supports=TYPE_SUPPORTS),
    "rosidl_typesupport_fastrtps_c": rosidl_typesupport_fastrtps_c.generate_typesupport_fastrtps_c,
    "rosidl_typesupport_introspection_c": rosidl_typesupport_introspection_c.generate_c,
}


def read_schema() -> dict[str, dict[str, str]]:
    """Map each package to its types, such as `msg/RobotState`, and each type to its declarations."""
    schema = configparser.ConfigParser(delimiters=":", interpolation=None)
    schema.optionxform = str
    schema.read_string(SCHEMA.read_text())
    return {package: dict(schema[package]) for package in schema.sections()}


def interface_text(declarations: str) -> str:
    """Expand a type of the schema into the text of a .msg, .srv or .action file."""
    parts = []
    for part in declarations.split("|"):
        groups = [declaration.split() for declaration in part.split(";")]
        parts.append("".join(f"{field_type} {name}\n" for field_type, *names in groups for name in names))
    return "---\n".join(parts)


def write_arguments(path: Path, **arguments: object) -> str:
    path.write_text(json.dumps(arguments, default=str))
    return str(path)


def describe_package(package: str, types: dict[str, str], work: Path) -> None:
    """Write the package's IDL files and type hashes under `work/share`."""
    share = work / "share" / package
    for name, declarations in types.items():
        interface = Path(f"{name}.{Path(name).parent}")
        (share / interface).parent.mkdir(parents=True, exist_ok=True)
        (share / interface).write_text(interface_text(declarations))
        convert_to_idl(share, package, interface, share)
    known_packages = [*WHEEL_SHARE.iterdir(), *share.parent.iterdir()]
    arguments = write_arguments(
        share / "arguments.json",
        package_name=package,
        output_dir=share,
        idl_tuples=[f"{share}:{name}.idl" for name in types],
        include_paths=[f"{path.name}:{path}" for path in known_packages],
    )
    generate_type_hash(arguments)


def run_generator(generator: str, package: str, type_names: list[str], work: Path) -> None:
    """Write one generator's sources for one package under `work/<generator>`."""
    share = work / "share" / package
    output = work / generator / package
    templates = WHEEL_SHARE / generator / "resource"
    (output / "msg").mkdir(parents=True)
    for template in templates.glob("*__visibility_control.h.in"):
        text = template.read_text().replace("@PROJECT_NAME@", package).replace("@PROJECT_NAME_UPPER@", package.upper())
        (output / "msg" / template.stem).write_text(text)
    arguments = write_arguments(
        output / "arguments.json",
        package_name=package,
        output_dir=output,
        template_dir=templates,
        target_dependencies=[],
        idl_tuples=[f"{share}:{name}.idl" for name in type_names],
        type_description_tuples=[f"{name}.idl:{share / name}.json" for name in type_names],
    )
    GENERATORS[generator](arguments)


def install_package(package: str, work: Path, library: Path, prefix: Path) -> None:
    """Install the Python modules, and give the one library every name that ROS loads for this package."""
    modules = prefix / "python" / package
    shutil.copytree(work / "rosidl_generator_py" / package, modules, ignore=shutil.ignore_patterns("*.c", "*.json"))
    (modules / "__init__.py").touch()
    (modules / f"{package}_s__rosidl_typesupport_c.so").symlink_to(library)
    for generator in GENERATORS:
        (library.parent / f"lib{package}__{generator}.so").symlink_to(library)


def main(prefix: Path) -> None:
    # Every generator parses every IDL file again, and parsing is slow. Forked workers inherit this cache.
    rosidl_parser.parser.parse_idl_string = functools.cache(rosidl_parser.parser.parse_idl_string)
    schema = read_schema()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        for package, types in schema.items():
            describe_package(package, types, work)
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as pool:
            jobs = [
                pool.submit(run_generator, generator, package, list(types), work)
                for package, types in reversed(schema.items())
                for generator in GENERATORS
            ]
        for job in jobs:
            job.result()
        library = prefix / "lib" / "libwire_formats.so"
        compile_library([work / generator for generator in GENERATORS], work, library)
        for package in schema:
            install_package(package, work, library, prefix)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
