"""`gmpc size`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..model.errors import InputError
from ..model.site import Site
from ..support.output_folder import output_folder
from ..support.progress import progress_bar
from .arguments import (
    add_load_arguments,
    add_output_arguments,
    add_site_argument,
    finite_number,
    load_from,
    positive_number,
    print_warnings,
)
from .notices_argument import add_notices_argument, notices_from
from .plant_argument import add_plant_argument, plant_from
from .rules_argument import add_rules_argument, site_with_rules

if TYPE_CHECKING:
    from ..study.sizing.problem import Problem

HELP = "Find the cheapest battery and supercapacitor that pass grid rules."
MAX_LOADS, MAX_JOBS, MAX_MARKET = 32, 256, 1e7
MAX_EDGE_S = 60.0
PLACEHOLDERS = {
    "battery_usd_per_kw": 150.0,
    "battery_usd_per_kwh": 250.0,
    "battery_least_s": 900.0,
    "supercap_usd_per_kw": 150.0,
    "supercap_usd_per_kwh": 10_000.0,
    "supercap_least_s": 5.0,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_argument(parser)
    add_rules_argument(parser)
    add_plant_argument(parser)
    add_notices_argument(parser)
    add_output_arguments(parser)
    add = parser.add_argument_group(
        "market",
        "Capital prices, and the least energy that a store is sold with, in seconds at full "
        "power. The defaults are placeholders, not quotes.",
    ).add_argument
    for key, value in PLACEHOLDERS.items():
        add(_flag(key), type=positive_number, metavar="X", help=f"(default: {value:g})")
    add = parser.add_argument_group(
        "search", "Repeat --load to size for several loads."
    ).add_argument
    add(
        "--margin-percent",
        type=finite_number,
        default=2.0,
        metavar="X",
        help="leave this much of each limit unused (default: 2)",
    )
    add(
        "--run-in-s",
        type=finite_number,
        default=0.0,
        metavar="T",
        help="leave the first T seconds of each run out of the rules",
    )
    add(
        "--reserve",
        action="store_true",
        help="also ride through a crash to the loads' least power, or a start to their greatest, "
        "at any moment (default: as the site's [load] says)",
    )
    add(
        "--reserve-edge-s",
        type=positive_number,
        metavar="T",
        help="such a crash or start takes this long, or less if a load has a steeper edge "
        "(default: 1)",
    )
    add("--jobs", type=int, metavar="N", help="local processes (default: one a core)")
    add("--dask", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add_load_arguments(parser, repeatable=True)


def run(args: argparse.Namespace) -> int:
    site = site_with_rules(args)
    _check_flags(args, site)

    from ..study.sizing import text
    from ..study.sizing.journal import Journal
    from ..study.sizing.outputs import (
        REPORT,
        SIZING_NAMES,
        SYNTHETIC_LOAD,
        WINNER,
        WINNER_NOTICES,
        WINNER_PLANT,
        write_load,
        write_sizing,
    )
    from ..study.sizing.sizing import size
    from ..study.sizing.workers import dask_workers, local_workers, usable_cores

    names = [*SIZING_NAMES]
    names += [] if args.plant is None else [WINNER_PLANT]
    names += [] if args.notices is None else [WINNER_NOTICES]
    with output_folder(args.out, args.force, names, owner="size") as scratch:
        journal = Journal(Path(args.out))
        problem, warnings = _problem(args, site)
        print_warnings(warnings)
        place = (
            local_workers(problem.cases, args.jobs or usable_cores())
            if args.dask is None
            else dask_workers(problem.cases, args.dask)
        )
        with place as workers, progress_bar("Searching", unit="run") as progress:
            sizing = size(problem, journal, workers, progress)
        write_sizing(scratch, sizing, warnings)
        if not args.load:
            write_load(scratch / SYNTHETIC_LOAD, problem.cases[0])
    print(text.verdict(sizing), *text.details(sizing), sep="\n")
    if comparison := text.comparison(sizing):
        print(f"\n{text.aligned(comparison)}\n")
    if sizing.winner:
        print(f"Site: {Path(args.out, WINNER)}")
    if sizing.winner and args.plant is not None:
        print(f"Its plant, for --plant: {Path(args.out, WINNER_PLANT)}")
    if sizing.winner and problem.cases[0].notices:
        print(f"Its notices, for --notices: {Path(args.out, WINNER_NOTICES)}")
    if sizing.winner and not args.load:
        print(
            "The synthetic load follows a site's ratings, so run the winner with --load "
            f"{Path(args.out, SYNTHETIC_LOAD)} --duration-s {problem.cases[0].duration_s:g}"
        )
    print(f"Report: {Path(args.out, REPORT)}")
    return 1 if sizing.impossible else 0


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _check_flags(args: argparse.Namespace, site: Site) -> None:
    if not site.rules:
        raise InputError("there are no rules to pass; give --rules, or set rules in the site file")
    if len(args.load or ()) > MAX_LOADS:
        raise InputError(f"--load may be given at most {MAX_LOADS} times")
    if (args.reserve_edge_s or 0) > MAX_EDGE_S:
        raise InputError(
            f"--reserve-edge-s must be at most {MAX_EDGE_S:g}, not {args.reserve_edge_s:g}"
        )
    if not 0 <= args.margin_percent <= 90:
        raise InputError(f"--margin-percent must be from 0 to 90, not {args.margin_percent:g}")
    if args.jobs is not None and args.dask is not None:
        raise InputError("--jobs is for local cores; leave it out with --dask")
    if args.jobs is not None and not 1 <= args.jobs <= MAX_JOBS:
        raise InputError(f"--jobs must be from 1 to {MAX_JOBS}, not {args.jobs}")
    for key, usual in PLACEHOLDERS.items():
        if not 1 / MAX_MARKET <= (getattr(args, key) or usual) <= MAX_MARKET:
            raise InputError(f"{_flag(key)} must be from {1 / MAX_MARKET:g} to {MAX_MARKET:g}")


def _problem(args: argparse.Namespace, site: Site) -> tuple[Problem, list[str]]:
    """And the warnings that go with it."""
    from ..hil.sim.notices import notice_warnings
    from ..model.rules.files import read_all
    from ..study.rules.comparison import sampling_caveat
    from ..study.sizing.design import Market
    from ..study.sizing.problem import Problem
    from ..study.sizing.reserve import USUAL_EDGE_S, reserve_for
    from ..study.sizing.trial import Case
    from ..study.sizing.tunings import enforcing, why_not_enforced

    rule_sets, cases, warnings = read_all(site.rules), [], []
    equipment, notices = plant_from(args, site), notices_from(args)
    if cause := why_not_enforced(site):
        warnings.append(f"{cause}, so the search tightens [grid_limits] instead")
    tuned = site if cause else enforcing(site)
    for path in args.load or [None]:
        load, duration_s = load_from(argparse.Namespace(**{**vars(args), "load": path}), site)
        if not 0 <= args.run_in_s <= duration_s - site.controller.step_s:
            raise InputError(
                f"a run-in of {args.run_in_s:g} s must leave a step or more of the "
                f"{duration_s:g} s run"
            )
        cases.append(Case.of(site, load, duration_s, args.run_in_s, rule_sets, equipment, notices))
        found = [*load.warnings(tuned, duration_s), sampling_caveat(rule_sets, load)]
        found += notice_warnings(notices, tuned, duration_s)
        warnings += [f"{Path(path).name}: {each}" if path else each for each in found if each]
    if args.reserve:
        site = site.replace(load=reserve_for(site, [case.unsmoothed_mw for case in cases]))
    cases = [case.with_reserve_of(site, args.reserve_edge_s or USUAL_EDGE_S) for case in cases]
    if args.reserve_edge_s and not cases[0].reserve:
        raise InputError(
            "--reserve-edge-s needs --reserve, or min_mw or max_mw in the site's [load]"
        )
    if unset := [_flag(key) for key in PLACEHOLDERS if getattr(args, key) is None]:
        warnings.append(f"placeholders, not quotes, stand in for {', '.join(unset)}")
    market = Market(**{key: getattr(args, key) or usual for key, usual in PLACEHOLDERS.items()})
    margin = args.margin_percent / 100
    return Problem(site=site, cases=tuple(cases), market=market, margin=margin), warnings
