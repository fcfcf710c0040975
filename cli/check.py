"""`gmpc check`."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from .arguments import add_reader_arguments, add_shaping_arguments, trace_from
from .rules_argument import add_rules_argument

if TYPE_CHECKING:
    from ..study.rules.series import Series

HELP = "Check a power trace, or a run's grid power, against grid rules."
FORMAT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="FILE|RUN_DIR", help="a power trace, or a run's folder or timeseries.csv"
    )
    add_rules_argument(parser, required=True)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    group = parser.add_argument_group(
        "shaping", "The file is scaled to --peak-mw; then --base-mw is added, then each sine."
    )
    add_shaping_arguments(group, "how much to check (default: to the file's end)")
    parser.set_defaults(from_s=None)
    add_reader_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from ..study.rules.assess import Verdict, assess
    from ..study.rules.files import read_all
    from ..study.rules.text import listing, outcome

    rule_sets = read_all(args.rules)
    series, column = _series(args)
    assessments = assess(rule_sets, series)
    verdict = Verdict.worst(each.verdict for each in assessments)
    if args.json:
        tree = {
            "format": FORMAT,
            "source": args.source,
            "column": column,
            "simulated": series.simulated,
            "from_s": series.start_s,
            "duration_s": round(series.duration_s, 6),
            "sample_s": round(series.resolution_s, 9),
            "verdict": verdict.value,
            "rules": [each.to_dict() for each in assessments],
        }
        print(json.dumps(tree, indent=2, allow_nan=False))
    else:
        kind = "simulated" if series.simulated else "measured"
        print(
            f"{column}, {kind}: {series.duration_s:.6g} s from {series.start_s:g} s, "
            f"a sample every {series.resolution_s:.3g} s",
            *map(listing, assessments),
            f"It {outcome(assessments)}.",
            sep="\n\n",
        )
    return 1 if verdict is Verdict.FAIL else 0


def _series(args: argparse.Namespace) -> tuple[Series, str]:
    """What to check, and the name of its column."""
    from ..study.load import Sine
    from ..study.rules.sources import run_in_of, run_timeseries, series_of

    sines, from_s = [Sine(*pair) for pair in args.add_sine], args.from_s
    if timeseries := run_timeseries(Path(args.source)):
        args.column, args.time_column = args.column or ["grid_mw"], "time_s"
        from_s = run_in_of(timeseries) if from_s is None else from_s
    trace = trace_from(timeseries or args.source, args)
    for warning in () if timeseries else trace.warnings:
        print(f"gmpc: warning: {warning}", file=sys.stderr)
    series = series_of(
        trace,
        from_s=from_s or 0.0,
        duration_s=args.duration_s,
        peak_mw=args.peak_mw,
        base_mw=args.base_mw,
        sines=sines,
        simulated=timeseries is not None,
    )
    return series, trace.column
