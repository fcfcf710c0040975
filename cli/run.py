"""`gmpc run`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from ..model.errors import InputError
from ..model.output_folder import output_folder
from .arguments import (
    add_load_arguments,
    add_output_arguments,
    add_site_argument,
    load_from,
    progress_bar,
    site_from,
)

HELP = "Simulate the controller on a load, and write a report."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_argument(parser)
    add_output_arguments(parser)
    parser.add_argument(
        "--solver",
        default="tailored",
        metavar="NAME",
        help="tailored (the default), acados or reference",
    )
    add_load_arguments(parser)


def run(args: argparse.Namespace) -> int:
    site = site_from(args)

    from ..bindings.controller import SOLVERS, Controller
    from ..hil.loop import run_closed_loop
    from ..study.outputs import OUTPUT_NAMES, REPORT, write_outputs
    from ..study.report_text import terminal_summary
    from ..study.results import Study

    if args.solver not in SOLVERS:
        raise InputError(f"--solver must be one of {', '.join(SOLVERS)}, not {args.solver!r}")
    with output_folder(args.out, args.force, OUTPUT_NAMES, owner="run") as scratch:
        load, duration_s = load_from(args, site)
        warnings = load.warnings(site, duration_s)
        for warning in warnings:
            print(f"gmpc: warning: {warning}", file=sys.stderr)
        controller = Controller(site, solver=args.solver)
        with progress_bar("Simulating") as progress:
            record = run_closed_loop(controller, load, duration_s, progress)
        study = Study.of(site, load, {"With storage": record}, args.solver, warnings=warnings)
        with progress_bar("Writing", unit="row") as progress:
            write_outputs(scratch, study, progress)
    print(terminal_summary(study))
    print(f"Report: {Path(args.out, REPORT)}")
    return 1 if study.failed_steps else 0
