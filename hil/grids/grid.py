"""The grid that the site is connected to: from a change in its power to a change in frequency."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg

from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import GridModel
from ...support.progress import Progress
from .state_space import StateSpace

SITE_GRID = "the site's grid model"
HIDDEN = 1e-10
"""A pole with less relative coupling than this to the input and output is ignored."""


class Grid(Protocol):
    """The controller never sees frequency, so a grid is run after the loop, on the whole series."""

    @property
    def description(self) -> str: ...

    @property
    def longest_s(self) -> float:
        """The longest run that it accepts."""

    @property
    def slow(self) -> bool:
        """Whether it takes far longer than the closed loop."""

    def poles(self) -> list[complex]:
        """Per second, at the steady state."""

    def response(self, load_mw: Array, tick_s: float, progress: Progress | None = None) -> Array:
        """The frequency deviation in Hz at the start of each tick, from rest, for extra load."""


@dataclass(frozen=True)
class LinearGrid:
    description: str
    plant: StateSpace
    longest_s = math.inf
    slow = False

    def poles(self) -> list[complex]:
        return visible_poles(self.plant)

    def response(self, load_mw: Array, tick_s: float, progress: Progress | None = None) -> Array:
        frequency_hz = self.plant.response(load_mw, tick_s)
        if not np.abs(frequency_hz).max() < 1e100:
            raise InputError(f"the response of {self.description} overflows; check its units")
        return frequency_hz


def visible_poles(plant: StateSpace) -> list[complex]:
    """The poles that are both controllable and observable.

    With left and right eigenvectors w and v, a pole's residue is (c v) (w* b) / (w* v).
    """
    a, (scale, _) = linalg.matrix_balance(plant.a, permute=False, separate=True)
    b, c = plant.b / scale, plant.c * scale
    poles, left, right = linalg.eig(a, left=True)
    reach = np.abs((c @ right) * (left.conj().T @ b))
    overlap = np.abs((left.conj() * right).sum(axis=0))
    least = HIDDEN * np.linalg.norm(b) * np.linalg.norm(c) * overlap
    # A repeated pole with too few eigenvectors has no such residue, so it is kept.
    return [complex(pole) for pole in poles[(reach > least) | (overlap < math.sqrt(HIDDEN))]]


def swing_grid(grid: GridModel) -> StateSpace:
    """One equivalent generator, from dPg in MW to df in Hz. The state is (df, dPm).

    M df' = dPm - dPg / P_base - D df
    T dPm' = -dPm - df / R
    """
    inertia, governor_s = grid.inertia_s2, grid.governor_s
    return StateSpace(
        a=np.array(
            [
                [-grid.damping_s / inertia, 1 / inertia],
                [-1 / (grid.droop_hz * governor_s), -1 / governor_s],
            ]
        ),
        b=np.array([-1 / (grid.base_mw * inertia), 0.0]),
        c=np.array([1.0, 0.0]),
    )


def frequency_deviation_hz(
    grid: Grid | StateSpace, grid_mw: Array, tick_s: float, progress: Progress | None = None
) -> Array:
    """The grid's response, from rest, to grid power minus its mean."""
    if isinstance(grid, StateSpace):
        grid = LinearGrid(SITE_GRID, grid)
    return grid.response(grid_mw - grid_mw.mean(), tick_s, progress)
