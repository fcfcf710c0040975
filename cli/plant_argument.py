"""`--plant`, for the commands that simulate the equipment."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from ..model.site import Site

if TYPE_CHECKING:
    from ..hil.sim.equipment import Equipment


def add_plant_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plant",
        metavar="FILE",
        help="a TOML file of how the true meters and stores differ from the site "
        "(default: they are as the site says)",
    )


def plant_from(args: argparse.Namespace, site: Site) -> Equipment | None:
    from ..hil.sim.plant_file import read_plant

    return None if args.plant is None else read_plant(args.plant, site)
