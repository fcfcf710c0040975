"""`--grid`, which `run` and `hil` share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..model.errors import InputError
from .arguments import progress_bar

if TYPE_CHECKING:
    from ..hil.grid import Grid


def add_grid_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--grid",
        metavar="GRID",
        help="the grid whose frequency is reported: a state-space TOML file, or kundur, which "
        "needs ANDES and a run of up to 600 s (default: the site's [grid_model])",
    )


def grid_from(args: argparse.Namespace, duration_s: float) -> Grid | None:
    """None is the site's own."""
    from ..hil.grid_choice import open_grid

    if args.grid is None:
        return None
    grid = open_grid(args.grid)
    if duration_s > grid.longest_s:
        raise InputError(
            f"--grid {args.grid} is limited to {grid.longest_s:g} s, and this run is "
            f"{duration_s:g} s; pass a shorter --duration-s"
        )
    return grid


@contextmanager
def grid_progress(grid: Grid | None) -> Iterator[Callable[[int, int], None] | None]:
    """A bar for a slow grid. It fills once for each controller, and once for no storage."""
    if grid and grid.slow:
        with progress_bar("Simulating the grid", unit="s") as progress:
            yield progress
    else:
        yield None
