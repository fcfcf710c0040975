"""The grid that the site is connected to: from a change in its power to a change in frequency."""

from __future__ import annotations

import numpy as np

from ..model.signals import Array
from ..model.site import GridModel
from .state_space import StateSpace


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


def frequency_deviation_hz(plant: StateSpace, grid_mw: Array, tick_s: float) -> Array:
    """The plant's response, from rest, to grid power less its mean."""
    return plant.response(grid_mw - grid_mw.mean(), tick_s)
