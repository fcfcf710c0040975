"""`--notices`, for the commands that run the closed loop."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..hil.sim.notices import Notice


def add_notices_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--notices",
        metavar="FILE",
        help="a TOML file of a scheduler's notices of coming changes of load",
    )


def notices_from(args: argparse.Namespace) -> tuple[Notice, ...]:
    from ..hil.sim.notices import read_notices

    return () if args.notices is None else read_notices(args.notices)
