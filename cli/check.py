"""`gmpc check`."""

from __future__ import annotations

import argparse
import json

from .arguments import (
    add_reader_arguments,
    add_shaping_arguments,
    print_warnings,
    read_options_from,
    shaping_from,
)
from .rules_argument import add_rules_argument

HELP = "Check a power trace, or a run's grid power, against grid rules."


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
    from ..study.rules.check import check_file

    found = check_file(
        args.source,
        args.rules,
        read_options_from(args),
        shaping_from(args),
        duration_s=args.duration_s,
        skip_run_in=args.from_s is None,
        warn=print_warnings,
    )
    print(json.dumps(found.to_dict(), indent=2, allow_nan=False) if args.json else found)
    return 1 if found.verdict == "fail" else 0
