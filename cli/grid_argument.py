"""`--grid`, which `run` and `hil` share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    pass


def add_grid_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--grid",
        metavar="GRID",
        help="the grid whose frequency is reported: a state-space TOML file, or kundur, which "
        "needs ANDES and a run of up to 600 s (default: the site's [grid_model])",
    )
