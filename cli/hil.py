"""`gmpc hil`."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.errors import InputError
from ..model.site.cautions import site_warnings
from ..support.output_folder import output_folder
from ..support.progress import progress_bar
from .arguments import (
    add_load_arguments,
    add_site_argument,
    finite_number,
    load_from,
    print_warnings,
)
from .grid_argument import add_grid_argument
from .notices_argument import add_notices_argument, notices_from
from .plant_argument import add_plant_argument, plant_from
from .rules_argument import add_rules_argument, site_with_rules

if TYPE_CHECKING:
    from ..hil.harness.pacing import Stop
    from ..hil.harness.replay import Comparison
    from ..hil.harness.scenario import Scenario
    from ..hil.links.link import Link, LinkOptions
    from ..model.site import Site

HELP = "Run the plant in real time against a controller on a target, or replay such a run."
INTERRUPTED = 130
REPLAY = "replay.json"
_NOT_FOR_REPLAY = (
    "rules",
    "scenario",
    "plant",
    "notices",
    "load",
    "from_s",
    "duration_s",
    "peak_mw",
    "base_mw",
    "add_sine",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_argument(parser)
    add = parser.add_argument
    add(
        "--target",
        metavar="NAME",
        help="host, cortex-m7, cortex-m4, aarch64, modbus, plc, fmu, dll, in-process, "
        "serial:PORT or modbus://HOST:PORT (default: host, or in-process for a replay)",
    )
    add("--out", metavar="DIR", help="the folder to write to; a replay needs none")
    add("--force", action="store_true", help="replace files even if they are not gmpc's own")
    add(
        "--solver",
        choices=("tailored", "acados", "reference"),
        default="tailored",
        metavar="NAME",
        help="tailored (the default), acados, or reference, which needs in-process and paper mode",
    )
    add("--lockstep", action="store_true", help="wait for each answer, so the run is repeatable")
    add("--scenario", metavar="FILE", help="a TOML file of faults, and of limits to keep")
    add(
        "--baud",
        type=int,
        default=115_200,
        metavar="N",
        help="the speed of serial:PORT (default: 115200)",
    )
    add_plant_argument(parser)
    add_grid_argument(parser)
    add_rules_argument(parser)
    add_notices_argument(parser)
    add_load_arguments(parser)
    add = parser.add_argument_group("replay").add_argument
    add(
        "--replay",
        metavar="RECORDING",
        help="send the requests of a run's recording.npz again, and compare commands",
    )
    add(
        "--tolerance-mw",
        type=finite_number,
        metavar="P",
        help="the difference allowed (default: 1e-4 plus the links' resolution)",
    )


def run(args: argparse.Namespace) -> int:
    from ..hil.harness.pacing import Stop
    from ..hil.links.link import TargetGone
    from ..hil.links.targets import IN_PROCESS, link_module

    if args.target is None:
        args.target = "host" if args.replay is None else IN_PROCESS
    link_module(args.target)
    if args.solver == "reference" and args.target != IN_PROCESS:
        raise InputError("--solver reference is written in Python, so it needs --target in-process")
    if not 0 < args.baud <= 100_000_000:
        raise InputError(f"--baud must be from 1 to 100000000, not {args.baud}")
    stop = Stop()
    try:
        with stop.listening():
            return _run_plant(args, stop) if args.replay is None else _replay(args)
    except TargetGone as error:
        print(f"gmpc: error: the target was lost: {error}", file=sys.stderr)
        return 1


def _run_plant(args: argparse.Namespace, stop: Stop) -> int:
    if args.out is None:
        raise InputError("--out is required, except with --replay")
    if args.tolerance_mw is not None:
        raise InputError("--tolerance-mw needs --replay")
    site = site_with_rules(args)

    from ..hil.grids.choice import grid_for_run, grid_progress
    from ..hil.harness.runner import Harness, check_length
    from ..hil.harness.scenario import Scenario
    from ..hil.links.link import LinkOptions
    from ..hil.links.targets import ALWAYS_LOCKSTEP, is_ours, open_target
    from ..hil.sim.notices import notice_warnings
    from ..study.reports.hil_outputs import HIL_OUTPUT_NAMES, write_hil_outputs
    from ..study.reports.hil_section import hil_summary
    from ..study.reports.outputs import REPORT
    from ..study.reports.text import terminal_summary
    from ..study.scoring.hil_results import HilStudy

    equipment, notices = plant_from(args, site), notices_from(args)
    scenario = Scenario() if args.scenario is None else Scenario.from_toml(args.scenario)
    args.duration_s = args.duration_s or scenario.duration_s
    load, duration_s = load_from(args, site)
    check_length(site, duration_s)
    grid = grid_for_run(args.grid, duration_s)
    try:
        scenario.check_fits(site, duration_s)
        if scenario.restart and not is_ours(args.target):
            raise InputError(f"restart: gmpc did not start {args.target}, so cannot restart it")
    except InputError as error:
        raise InputError(f"{args.scenario}: {error}") from None
    lockstep = args.lockstep or args.target in ALWAYS_LOCKSTEP
    options = LinkOptions(
        solver=args.solver, lockstep=lockstep, baud=args.baud, notices=bool(notices)
    )

    with output_folder(args.out, args.force, HIL_OUTPUT_NAMES, owner="run") as scratch:
        with open_target(args.target, site, options) as link:
            warnings = [
                *site_warnings(site),
                *load.warnings(site, duration_s),
                *notice_warnings(notices, site, duration_s),
                *_link_warnings(site, link, options),
                *_line_warnings(args.target, site, scenario, options),
            ]
            print_warnings(warnings)
            harness = Harness(
                site,
                load,
                duration_s,
                link,
                options,
                scenario,
                equipment=equipment,
                notices=notices,
                stop=stop,
            )
            with progress_bar("Running") as progress:
                stop.deferred = True
                result = harness.run(args.target, progress)
        with grid_progress(grid) as on_grid:
            hil = HilStudy.of(result, load, warnings, grid, on_grid)
        with progress_bar("Writing", unit="row") as progress:
            write_hil_outputs(scratch, hil, progress)
    print(terminal_summary(hil.study))
    print(hil_summary(hil))
    print(f"Report: {Path(args.out, REPORT)}")
    return INTERRUPTED if result.interrupted else 1 if hil.broken else 0


def _link_warnings(site: Site, link: Link, options: LinkOptions) -> list[str]:
    found = []
    if site.controller.mode == "paper" and not link.carries_forecast:
        found.append(
            "this link carries no forecast, so paper mode holds the last load, and does much "
            "worse than in `gmpc run`"
        )
    if not options.lockstep and site.controller.trims_per_step == 1:
        found.append(
            "a step is reported in the answer to a later request, so with one trim a step, each "
            "counts as missed; shorten controller.trim_s"
        )
    return found


def _line_warnings(target: str, site: Site, scenario: Scenario, options: LinkOptions) -> list[str]:
    if options.lockstep or not target.startswith("serial:"):
        return []
    from ..hil.links.serial.line_time import slow_line_warning

    limits = bool(scenario.derate or scenario.trip)
    found = slow_line_warning(site, options.baud, limits=limits, notices=options.notices)
    return [found] if found else []


def _replay(args: argparse.Namespace) -> int:
    given = ["SITE"] if args.site else []
    given += [f"--{name.replace('_', '-')}" for name in _NOT_FOR_REPLAY if getattr(args, name)]
    if given:
        raise InputError(f"a recording holds its own site and readings; leave out {given[0]}")
    if Path(args.replay).is_dir():
        raise InputError(f"--replay takes a file, such as {Path(args.replay, 'recording.npz')}")
    if args.grid is not None:
        raise InputError("a replay simulates no grid; leave out --grid")
    if args.tolerance_mw is not None and args.tolerance_mw < 0:
        raise InputError(f"--tolerance-mw must be 0 or more, not {args.tolerance_mw:g}")

    from ..study.reports.summary import strict

    if args.out is None:
        comparison = _compare(args)
    else:
        with output_folder(args.out, args.force, [REPLAY], owner="replay") as scratch:
            comparison = _compare(args)
            text = json.dumps(strict(asdict(comparison)), indent=2)
            (scratch / REPLAY).write_text(text + "\n", encoding="utf-8")
    print(comparison)
    return 1 if comparison.differing else 0


def _compare(args: argparse.Namespace) -> Comparison:
    from ..hil.harness.recording import read_recording, with_recorded_rules
    from ..hil.harness.replay import replay
    from ..hil.links.link import LinkOptions
    from ..hil.links.targets import open_target

    stored = read_recording(args.replay)
    notices = bool(stored.periods["now"]["notice_mw"].any())
    options = LinkOptions(solver=args.solver, lockstep=True, baud=args.baud, notices=notices)
    with (
        with_recorded_rules(stored) as recording,
        open_target(args.target, recording.header.site, options) as link,
        progress_bar("Replaying") as progress,
    ):
        return replay(recording, link, args.solver, args.tolerance_mw, progress)
