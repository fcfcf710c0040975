"""`gmpc identify`."""

from __future__ import annotations

import argparse
from itertools import product
from pathlib import Path

from ..model.errors import InputError
from ..model.site import Site
from ..support.output_folder import output_folder
from .arguments import (
    add_notation_arguments,
    add_site_argument,
    positive_number,
    print_warnings,
    site_from,
)

HELP = "Write a test signal for the converters, or find their signs, gains and delays from its log."
READ_FLAGS = (
    "unit",
    "time_column",
    "sample_s",
    "time_unit",
    "date_order",
    "time_zone",
    "decimal",
    "encoding",
    "sheet",
)


def _mapping(text: str) -> tuple[str, str]:
    role, equals, column = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=COLUMN, such as grid_mw=P_main")
    return role.strip(), column.strip()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_argument(parser)
    job = parser.add_mutually_exclusive_group(required=True).add_argument
    job("--write-signal", type=Path, metavar="FILE", help="write set points to play with gmpc off")
    job(
        "--log", metavar="FILE", help="the logged test: a CSV, TSV or xlsx file of up to 20 minutes"
    )
    parser.add_argument(
        "--amplitude-percent",
        type=positive_number,
        metavar="P",
        help="the signal's largest set point, in percent of each store's rating (default: 15)",
    )
    parser.add_argument("--out", metavar="DIR", help="the folder to write to, with --log")
    parser.add_argument(
        "--force", action="store_true", help="replace files even if they are not gmpc's own"
    )
    add = parser.add_argument_group(
        "reading the log", "Needed only where the file leaves a doubt. The error names the flag."
    ).add_argument
    add(
        "--map",
        type=_mapping,
        action="append",
        default=[],
        metavar="ROLE=COLUMN",
        help="the column, by name or number from 1, of battery_setpoint_mw, battery_mw, "
        "supercap_setpoint_mw, supercap_mw, load_mw or grid_mw; may be repeated",
    )
    add("--unit", metavar="U", help="the unit of every power: W, kW or MW")
    add("--time-column", metavar="NAME", help="the time column, by name or number from 1")
    add("--sample-s", type=positive_number, metavar="T", help="take the rows as this far apart")
    add_notation_arguments(add)


def run(args: argparse.Namespace) -> int:
    site = site_from(args)
    return _write_signal(site, args) if args.log is None else _identify(site, args)


def _refuse_inputs(outputs: list[Path], inputs: list[str | None]) -> None:
    """Not even --force replaces them."""
    for output, given in product(outputs, inputs):
        if given and output.exists() and Path(given).exists() and output.samefile(given):
            raise InputError(f"{output} is an input of this command; write to another place")


def _write_signal(site: Site, args: argparse.Namespace) -> int:
    from ..study.identify.excitation import excitation

    if args.out is not None:
        raise InputError("--out goes with --log; --write-signal names its own file")
    _refuse_inputs([args.write_signal], [args.site])
    percent = args.amplitude_percent
    test = excitation(site) if percent is None else excitation(site, percent / 100)
    test.write(args.write_signal, args.force)
    print_warnings(test.warnings)
    print(f"Wrote {args.write_signal}: {test.time_s[-1]:.0f} s, one store at a time.")
    for name, set_point_mw in test.set_points_mw.items():
        peak_mw = set_point_mw.max()
        print(f"The {name} goes to +/-{peak_mw:.3g} MW, in steps of up to {2 * peak_mw:.3g} MW.")
    for mode in site.modes:
        amplitude_mw = test.amplitude_at_mw(mode.frequency_hz)
        print(f"At the {mode.frequency_hz:g} Hz mode, its amplitude is {amplitude_mw:.2g} MW.")
    print("Play it with gmpc off, and log it. Then: gmpc identify [SITE] --log FILE --out DIR")
    return 0


def _identify(site: Site, args: argparse.Namespace) -> int:
    from ..study.identify.identification import identify
    from ..study.identify.log import read_log
    from ..study.identify.outputs import OUTPUT_NAMES, write_outputs
    from ..study.identify.summary import summary
    from ..study.identify.text import terminal_text
    from ..study.loads.reading import ReadOptions

    if args.out is None:
        raise InputError("--log needs --out DIR, the folder to write to")
    if args.amplitude_percent is not None:
        raise InputError("--amplitude-percent goes with --write-signal")
    _refuse_inputs([Path(args.out, name) for name in OUTPUT_NAMES], [args.site, args.log])
    options = ReadOptions(**{name: getattr(args, name) for name in READ_FLAGS})
    with output_folder(args.out, args.force, OUTPUT_NAMES, owner="identify") as folder:
        found = identify(site, read_log(args.log, list(site.stores), dict(args.map), options))
        figures = summary(found)
        write_outputs(folder, found, figures)
    print_warnings(figures["warnings"])
    print(terminal_text(figures))
    print(f"Wrote {', '.join(OUTPUT_NAMES)} in {args.out}.")
    return 1 if figures["problems"] else 0
