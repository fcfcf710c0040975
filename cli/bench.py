"""`gmpc bench`."""

from __future__ import annotations

import argparse
import json
from contextlib import nullcontext
from pathlib import Path

from ..model.errors import InputError
from ..support.output_folder import output_folder
from ..support.progress import progress_bar
from .arguments import (
    add_load_arguments,
    add_site_argument,
    load_from,
    positive_number,
    site_from,
)

HELP = "Time the deployed step, and the solvers side by side on the same problems."
NAMES = ("bench.html", "bench.json")
LONGEST_S = 3600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_argument(parser)
    parser.add_argument("--out", metavar="DIR", help="also write bench.html and bench.json there")
    parser.add_argument(
        "--force", action="store_true", help="replace files even if they are not gmpc's own"
    )
    parser.add_argument(
        "--budget-s",
        type=positive_number,
        default=5.0,
        metavar="T",
        help="about how long each solver may spend on each case (default: 5)",
    )
    parser.add_argument(
        "--scaling",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="also run horizons of 50 to 2,000 and 1 to 8 modes, which takes some minutes "
        "(default: on)",
    )
    add_load_arguments(parser)


def run(args: argparse.Namespace) -> int:
    site = site_from(args)

    from ..study.bench.presentation import as_html, as_text
    from ..study.bench.programme import bench_load, run_benchmark

    folder = (
        output_folder(args.out, args.force, NAMES, owner="bench") if args.out else nullcontext()
    )
    with folder as scratch:
        load, duration_s = load_from(args, site, synthetic=bench_load)
        if not 3 * site.controller.step_s <= duration_s <= LONGEST_S:
            raise InputError(
                f"a benchmark replays from three steps to {LONGEST_S:g} s, not {duration_s:g} s; "
                "set --duration-s"
            )
        with progress_bar("Benchmarking", unit="case") as progress:
            bench = run_benchmark(site, load, duration_s, args.budget_s, args.scaling, progress)
        if scratch:
            (scratch / NAMES[0]).write_text(as_html(bench), encoding="utf-8", errors="replace")
            (scratch / NAMES[1]).write_text(json.dumps(bench.to_dict(), indent=2) + "\n")
    print(as_text(bench))
    if args.out:
        print(f"\nReport: {Path(args.out, NAMES[0])}")
    return 0
