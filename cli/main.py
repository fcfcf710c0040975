"""The `gmpc` command.

A command is a module with `HELP`, `add_arguments(parser)` and `run(args)`, which returns the exit
code. It imports what is slow to load inside `run`, so that `--help` is quick.
"""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from ..model.errors import InputError, ToolchainError
from . import bench, check, generate, hil, identify, init, inspect, reproduce, run, size, validate

COMMANDS = (init, run, generate, validate, hil, inspect, reproduce, check, size, bench, identify)
BAD_INPUT = 2
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"gmpc: error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gmpc",
        description="Grid-mode-aware MPC for the battery and supercapacitor of an AI data center.",
        epilog="Exit codes: 0 done, 1 a check failed, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gmpc {version('gmpc')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.HELP, description=module.HELP, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run_command=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A user's own words may have letters that the terminal lacks. They are shown as \xf8.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        args = build_parser().parse_args(argv)
        return int(args.run_command(args))
    except (InputError, ToolchainError, OSError) as error:
        print(f"gmpc: error: {_message(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("gmpc: interrupted", file=sys.stderr)
        return INTERRUPTED


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
