"""`gmpc run`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..support.output_folder import output_folder
from ..support.progress import progress_bar
from .arguments import (
    add_load_arguments,
    add_output_arguments,
    add_site_argument,
    finite_number,
    load_from,
    print_warnings,
)
from .grid_argument import add_grid_argument
from .notices_argument import add_notices_argument, notices_from
from .plant_argument import add_plant_argument, plant_from
from .rules_argument import add_rules_argument, site_with_rules

HELP = "Simulate the controller on a load, and write a report."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_argument(parser)
    add_output_arguments(parser)
    parser.add_argument(
        "--solver",
        default="tailored",
        metavar="NAME",
        help="tailored (the default), acados, or reference, which needs paper mode",
    )
    add_plant_argument(parser)
    add_grid_argument(parser)
    add_rules_argument(parser)
    add_notices_argument(parser)
    add_load_arguments(parser)
    add = parser.add_argument_group("trial").add_argument
    add(
        "--run-in-s",
        type=finite_number,
        default=0.0,
        metavar="T",
        help="leave the first T seconds of the run out of the scores",
    )
    add(
        "--meter-noise-mw",
        type=finite_number,
        default=0.0,
        metavar="P",
        help="rms of white noise on each power reading",
    )
    add(
        "--lag-factor",
        type=finite_number,
        default=1.0,
        metavar="F",
        help="multiply the simulated converters' lag and delay by F, from 0 to 4",
    )
    add(
        "--rivals",
        action=argparse.BooleanOptionalAction,
        help="in field mode, also run a tuned filter and the paper's controller "
        "(default: for runs of up to an hour, but not on the kundur grid)",
    )


def run(args: argparse.Namespace) -> int:
    site = site_with_rules(args)

    from ..hil.sim.loop import Conditions
    from ..study.reports.outputs import OUTPUT_NAMES, REPORT, write_outputs
    from ..study.reports.text import terminal_summary
    from ..study.simulation import run_study

    conditions = Conditions(
        meter_noise_mw=args.meter_noise_mw,
        lag_factor=args.lag_factor,
        equipment=plant_from(args, site),
        notices=notices_from(args),
    )
    with output_folder(args.out, args.force, OUTPUT_NAMES, owner="run") as scratch:
        study = run_study(
            site,
            *load_from(args, site),
            solver=args.solver,
            run_in_s=args.run_in_s,
            conditions=conditions,
            grid_name=args.grid,
            baselines=args.rivals,
            warn=print_warnings,
        )
        with progress_bar("Writing", unit="row") as progress:
            write_outputs(scratch, study, progress)
    print(terminal_summary(study))
    print(f"Report: {Path(args.out, REPORT)}")
    return 1 if study.failed_steps else 0
