"""The arguments that several commands share."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields
from os import PathLike
from typing import TYPE_CHECKING

from ..model.errors import InputError, ToolchainError
from ..model.site import Site, default_site

if TYPE_CHECKING:
    from ..study.loads.demand import Demand
    from ..study.loads.load import Shaping
    from ..study.loads.reading import ReadOptions
    from ..study.loads.trace import Trace

LOAD_FILE = (
    "a power log: CSV or other text, xlsx, Parquet, JSON, JSON Lines, MLPerf, Prometheus, MATLAB "
    "or COMTRADE, also in a zip or gzip file"
)


def finite_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number, such as 12.5")
    return value


def positive_number(text: str) -> float:
    if (value := finite_number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text}")
    return value


def _sine(text: str) -> tuple[float, float]:
    amplitude, _, frequency = text.partition("@")
    try:
        return finite_number(amplitude), finite_number(frequency)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is not MW@HZ, such as 20@0.5") from None


def add_site_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "site", nargs="?", metavar="SITE", help="a site file (default: the paper's site)"
    )


def site_from(args: argparse.Namespace) -> Site:
    return default_site() if args.site is None else Site.from_toml(args.site)


def compiled_solvers(chosen: str | None, target: str | None = None) -> list[str]:
    """The chosen solver, or by default each that this installation has."""
    from ..generate.targets import acados_for

    if chosen != "tailored":
        try:
            acados_for(target)
        except ToolchainError as error:
            if chosen:
                raise
            print(f"gmpc: note: {error}", file=sys.stderr)
            return ["tailored"]
    return [chosen] if chosen else ["tailored", "acados"]


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    """`args.out` and `args.force`, for `output_folder`."""
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write to")
    parser.add_argument(
        "--force", action="store_true", help="replace files even if they are not gmpc's own"
    )


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not COL=VALUE, such as meter=main")
    return column.strip(), value.strip()


def _count(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) <= 100_000):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to 100000, not {text!r}")
    return int(text)


def add_reader_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags for `trace_from`."""
    add = parser.add_argument_group(
        "reading a file", "Needed only where the file leaves a doubt. The error names the flag."
    ).add_argument
    add(
        "--column",
        action="append",
        default=[],
        metavar="NAME",
        help="the power column, by name, pattern or number from 1; repeat it to sum several",
    )
    add(
        "--unit",
        metavar="U",
        help="the unit, where the file names none: mW, W, kW, MW or GW, "
        "or for an energy uJ, mJ, J, kJ, MJ, Wh, kWh or MWh",
    )
    add(
        "--energy",
        choices=["counter", "interval"],
        help="whether an energy adds up from row to row, or is that of each row's own interval",
    )
    add("--time-column", metavar="NAME", help="the time column, by name or number from 1")
    add(
        "--sample-s",
        type=positive_number,
        metavar="T",
        help="take the samples as this far apart, whatever times the file has",
    )
    add(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COL=VALUE",
        help="keep only these rows; repeat it, or pass 'COL=*', to sum several devices",
    )
    add(
        "--channels",
        type=_count,
        metavar="N",
        help="sum each N rows, as devices that take turns with no label; "
        "1 says that there is one device",
    )
    add_notation_arguments(add)


def add_notation_arguments(add: Callable[..., object]) -> None:
    """The flags that say how a file writes its times, numbers and text."""
    add(
        "--time-unit",
        choices=["ns", "us", "ms", "s", "min", "h", "d"],
        help="the unit of times that are plain numbers",
    )
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read a date such as 01/02/03")
    add("--time-zone", metavar="ZONE", help="the zone of local times, such as Europe/Berlin")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def read_options_from(args: argparse.Namespace) -> ReadOptions:
    from ..study.loads.reading import ReadOptions

    return ReadOptions(**{field.name: getattr(args, field.name) for field in fields(ReadOptions)})


def trace_from(path: str | PathLike[str], args: argparse.Namespace) -> Trace:
    """The power in a file, read as the flags of `add_reader_arguments` say."""
    from ..study.loads.reading import read_trace

    return read_trace(path, read_options_from(args))


def add_load_arguments(parser: argparse.ArgumentParser, repeatable: bool = False) -> None:
    group = parser.add_argument_group(
        "load", "The file is scaled to --peak-mw; then --base-mw is added, then each sine."
    )
    group.add_argument(
        "--load",
        action="append" if repeatable else "store",
        metavar="FILE",
        help=f"{LOAD_FILE}; gmpc inspect shows how it is read (default: a synthetic training load)",
    )
    add_shaping_arguments(
        group,
        "the length of the run, rounded down to whole steps, up to 25 h "
        "(default: to the file's end, or 300 s of the synthetic load)",
    )
    add_reader_arguments(parser)


def add_shaping_arguments(group: argparse._ArgumentGroup, duration_help: str) -> None:
    add = group.add_argument
    add(
        "--from-s",
        type=finite_number,
        default=0.0,
        metavar="T",
        help="start this long after the first sample",
    )
    add(
        "--duration-s",
        type=positive_number,
        metavar="T",
        help=duration_help,
    )
    add("--peak-mw", type=positive_number, metavar="P", help="scale the whole file to this peak")
    add("--base-mw", type=finite_number, default=0.0, metavar="P", help="add a constant load")
    add(
        "--add-sine",
        type=_sine,
        action="append",
        default=[],
        metavar="MW@HZ",
        help="add a sine, such as 20@0.5; may be repeated",
    )


def shaping_from(args: argparse.Namespace) -> Shaping:
    from ..study.loads.demand import Sine
    from ..study.loads.load import Shaping

    return Shaping(
        from_s=args.from_s or 0.0,
        peak_mw=args.peak_mw,
        base_mw=args.base_mw,
        sines=tuple(Sine(*pair) for pair in args.add_sine),
    )


def load_from(
    args: argparse.Namespace, site: Site, synthetic: Callable[[Site], Demand] | None = None
) -> tuple[Demand, float]:
    """The load that the flags describe, and the length of the run in seconds."""
    from ..study.loads.load import plant_demand
    from ..study.loads.synthetic import Workload, synthetic_load

    shaping = shaping_from(args)
    if args.load is not None:
        load = plant_demand(trace_from(args.load, args), shaping)
    elif args.peak_mw is None:
        load = synthetic(site) if synthetic else synthetic_load(Workload.for_site(site))
        load = load.shaped(shaping.from_s, shaping.base_mw, shaping.sines)
    else:
        raise InputError("--peak-mw needs --load: the synthetic load is sized to the site")
    return load, load.run_duration_s(site.controller.step_s, args.duration_s)


def print_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"gmpc: warning: {warning}", file=sys.stderr)
