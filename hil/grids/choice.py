"""What `--grid` and `--modes-from` name, and the modes that a site takes from it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...model.errors import InputError
from ...model.site import MAX_MODES, Site
from ...support.progress import Progress, progress_bar
from .file import read_grid
from .grid import Grid
from .kundur import KundurGrid

KUNDUR = "kundur"
WEAK_DAMPING = 0.1
"""A mode with a lower damping ratio is weakly damped."""
SLOWEST_MODE_HZ = 0.01


@dataclass(frozen=True)
class GridMode:
    """A pair of poles, -zeta w +- j w sqrt(1 - zeta^2), with w = 2 pi frequency_hz."""

    frequency_hz: float
    damping_ratio: float


def open_grid(name: str) -> Grid:
    """`kundur`, or the path of a grid file."""
    if name == KUNDUR:
        return KundurGrid()
    if not Path(name).exists():
        raise InputError(f"{name}: no such file; a grid is {KUNDUR} or a state-space TOML file")
    return read_grid(name)


def grid_for_run(name: str | None, duration_s: float) -> Grid | None:
    """None selects the site's own grid model. A run that is too long for the grid is refused."""
    if name is None:
        return None
    grid = open_grid(name)
    if duration_s > grid.longest_s:
        raise InputError(
            f"--grid {name} is limited to {grid.longest_s:g} s, and this run is "
            f"{duration_s:g} s; pass a shorter --duration-s"
        )
    return grid


@contextmanager
def grid_progress(grid: Grid | None) -> Iterator[Progress | None]:
    """A progress bar for a slow grid. It fills once per controller, and once for no storage."""
    if grid and grid.slow:
        with progress_bar("Simulating the grid", unit="s") as progress:
            yield progress
    else:
        yield None


def weak_modes(grid: Grid) -> list[GridMode]:
    """Least damped first."""
    modes = [
        GridMode(abs(pole) / (2 * math.pi), -pole.real / abs(pole))
        for pole in grid.poles()
        if pole.imag >= 2 * math.pi * SLOWEST_MODE_HZ
    ]
    weak = [mode for mode in modes if mode.damping_ratio < WEAK_DAMPING]
    return sorted(weak, key=lambda mode: mode.damping_ratio)


def with_modes_of(site: Site, grid: Grid) -> tuple[Site, list[str]]:
    """The site with the grid's weak modes in place of its own, and a line on each of those."""
    nyquist_hz = 0.5 / site.controller.step_s
    tables: list[dict[str, float]] = []
    lines = []
    for mode in weak_modes(grid):
        frequency_hz = float(f"{mode.frequency_hz:.4g}")
        line = f"{frequency_hz:g} Hz, {100 * mode.damping_ratio:.1f} % damping"
        if frequency_hz >= nyquist_hz:
            line += f" (left out: the controller's step reaches only {nyquist_hz:g} Hz)"
        elif {"frequency_hz": frequency_hz} in tables:
            line += " (shares a filter with one above)"
        elif len(tables) == MAX_MODES:
            line += f" (left out: a site has at most {MAX_MODES} modes)"
        else:
            tables.append({"frequency_hz": frequency_hz})
        lines.append(line)
    if not tables:
        raise InputError(
            f"{grid.description} has no mode from {SLOWEST_MODE_HZ:g} to {nyquist_hz:g} Hz with "
            f"under {100 * WEAK_DAMPING:g} % damping; leave out --modes-from"
        )
    return site.replace(modes=tables), lines
