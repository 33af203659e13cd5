"""The `facto` command. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

from facto_planner.cli import bench, check, demo, plan, spheres, view
from facto_planner.cli.console import BAD_INPUT, FAILED
from facto_planner.errors import InputError

COMMANDS = {"demo": demo, "plan": plan, "bench": bench, "check": check, "view": view, "spheres": spheres}
INTERRUPTED = 130  # what shells report for Ctrl-C


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # users' names need not fit the terminal's encoding
    args = _parser().parse_args(arguments)
    try:
        status: int = COMMANDS[args.command].run(args)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # the reader has left; keep Python's last flush quiet too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (OSError, ImportError) as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except Exception as error:
        if os.environ.get("FACTO_DEBUG"):
            raise
        print(f"internal error: {error!r}. Please report it; FACTO_DEBUG=1 shows where it happens.", file=sys.stderr)
        return FAILED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="facto",
        description="Certified, timed motions for robot arms.",
        epilog="Exit status: 0 for success, 1 for no plan or a faulty trajectory, 2 for bad input.",
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    return parser
