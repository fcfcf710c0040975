"""`gmpc reproduce`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.errors import InputError
from ..support.output_folder import output_folder
from ..support.progress import progress_bar
from .arguments import add_load_arguments, add_output_arguments, load_from, print_warnings

if TYPE_CHECKING:
    from ..study.loads.demand import Demand

HELP = "Run the paper's Cases 1-4, and test each of its claims."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Here a run is 300 s unless --duration-s says otherwise, and 10 s to an hour."
    add_output_arguments(parser)
    parser.add_argument(
        "--solver",
        choices=("tailored", "acados", "reference"),
        default="tailored",
        metavar="NAME",
        help="tailored (the default), acados or reference",
    )
    add_load_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..study.reports.outputs import REPORT
    from ..study.reproduction.cases import reproduce
    from ..study.reproduction.claims import judge
    from ..study.reproduction.outputs import OUTPUT_NAMES, terminal_summary, write_outputs

    with output_folder(args.out, args.force, OUTPUT_NAMES, owner="reproduce") as scratch:
        load, duration_s = _load_from(args)
        with progress_bar("Simulating") as progress:
            result = reproduce(load, duration_s, args.solver, progress)
        print_warnings(result.warnings)
        outcomes = judge(result)
        write_outputs(scratch, result, outcomes)
    print(terminal_summary(result, outcomes))
    print(f"Report: {Path(args.out, REPORT)}")
    return 1 if result.failed_steps else 0


def _load_from(args: argparse.Namespace) -> tuple[Demand, float]:
    """As for `gmpc run`, but with the paper's length, and a stand-in for its load."""
    from ..study.reproduction.built_in_load import DURATION_S, built_in_load
    from ..study.reproduction.cases import case_site

    if args.load is None and args.peak_mw is not None:
        raise InputError("--peak-mw needs --load: the built-in load has the paper's peak")
    load, duration_s = load_from(args, case_site(1), lambda _: built_in_load())
    return load, duration_s if args.duration_s else min(duration_s, DURATION_S)
