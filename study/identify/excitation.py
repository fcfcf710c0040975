"""The test signal: set points that show the equipment, and that disturb the grid little.

Each store in turn gets doublets (discharge, then an equal charge) and one slow, small triangle.
Large and small doublets tell a slew limit from a lag, uneven times show the converter's and the
meter's clocks, and the triangle shows the dead band. The spectrum of a doublet of half-length T is

    U(w) = a (1 - exp(-j w T))^2 / (j w)

so T and the rest before each doublet are chosen to keep U small at the site's modes.
"""

from __future__ import annotations

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import Site, Store

ROW_S = 0.01
LEVELS = (1.0, 0.3, 1.0, 0.6, 0.15, 1.0, 0.4, 0.8) * 2
"""Of the amplitude, one for each doublet."""
TRIANGLE_LEVEL = 0.2
TRIANGLE_QUARTER_ROWS = 200
HALF_ROWS, REST_ROWS = (70, 260), (60, 150)
QUIET_ROWS = 300
CHOICES = 24
"""Random timings tried for each doublet. More would make the times too even."""
ENERGY_SHARE = 0.5
"""How much of the way from initial_mwh to the nearer end of its window a store may go."""
AMPLITUDE_SHARE, MIN_AMPLITUDE_SHARE = 0.15, 0.01


@dataclass(frozen=True)
class Excitation:
    set_points_mw: dict[str, Array]
    """By store, a value each ROW_S."""
    warnings: list[str]

    @property
    def time_s(self) -> Array:
        return np.arange(len(self.set_points_mw["battery"]), dtype=np.float64) * ROW_S

    def amplitude_at_mw(self, frequency_hz: float) -> float:
        """Of the sine at this frequency, over the whole test."""
        total_mw = np.sum(list(self.set_points_mw.values()), axis=0)
        return float(2 * abs(np.mean(total_mw * np.exp(-2j * np.pi * frequency_hz * self.time_s))))

    def write(self, path: Path, force: bool = False) -> None:
        names = ",".join(["time_s", *(f"{name}_setpoint_mw" for name in self.set_points_mw)])
        rows = np.column_stack([self.time_s, *self.set_points_mw.values()]) + 0.0
        if (path.exists() and not path.is_file()) or not path.parent.is_dir():
            raise InputError(f"{path} is not a file in an existing folder; name another")
        if os.path.lexists(path) and not force:
            raise InputError(f"{path} already exists; name a new file, or pass --force")
        # Whole or not at all: half a signal would leave a store at power.
        with tempfile.TemporaryDirectory(prefix=".gmpc-scratch-", dir=path.parent) as scratch:
            whole = Path(scratch, "signal.csv")
            np.savetxt(whole, rows, "%.6g", ",", header=names, comments="")
            whole.replace(path)


def excitation(site: Site, amplitude_share: float = AMPLITUDE_SHARE) -> Excitation:
    """`amplitude_share` is of each store's smaller rating. The same site gives the same signal."""
    if not MIN_AMPLITUDE_SHARE <= amplitude_share <= 1:
        raise InputError(
            f"--amplitude-percent must be from {100 * MIN_AMPLITUDE_SHARE:g} to 100, "
            f"not {100 * amplitude_share:g}"
        )
    rng = np.random.default_rng(0)
    modes_hz = np.array([mode.frequency_hz for mode in site.modes])
    parts, warnings = {}, []
    for name, store in site.stores.items():
        shape = _shape(modes_hz, rng)
        rating_mw = min(store.charge_mw, store.discharge_mw)
        share = min(amplitude_share, _largest_amplitude_mw(store, shape) / rating_mw)
        if share < MIN_AMPLITUDE_SHARE:
            raise InputError(
                f"{name}.initial_mwh leaves no room for the test; "
                "set it, and the store, nearer to the middle of the energy window"
            )
        if share < amplitude_share:
            warnings.append(
                f"the {name}'s amplitude is cut to {100 * share:.3g} % of its rating, "
                "to stay within its energy window"
            )
        parts[name] = share * rating_mw * shape
    set_points_mw = {
        name: np.concatenate(
            [np.zeros(QUIET_ROWS), *(part * (each == name) for each, part in parts.items())]
        )
        for name in parts
    }
    return Excitation(set_points_mw, warnings)


def _shape(modes_hz: Array, rng: np.random.Generator) -> Array:
    """One store's test, with an amplitude of 1. It ends at rest."""
    quarter = TRIANGLE_QUARTER_ROWS
    corners = np.array([0, 1, 3, 4]) * quarter
    shape = TRIANGLE_LEVEL * np.interp(np.arange(4 * quarter + 1), corners, [0, 1, -1, 0])
    turn = -2j * np.pi * modes_hz * ROW_S  # a row, for each mode
    spectrum = np.exp(np.outer(turn, np.arange(len(shape)))) @ shape
    for level in LEVELS:
        halves = rng.integers(*HALF_ROWS, size=(CHOICES, 1))
        rests = rng.integers(*REST_ROWS, size=(CHOICES, 1))
        added = level * np.exp(turn * (len(shape) + rests)) * np.expm1(turn * halves) ** 2 / -turn
        best = int(np.argmin((np.abs(added) + np.abs(spectrum + added)).sum(axis=1)))
        spectrum = spectrum + added[best]
        rows = [rests[best, 0], halves[best, 0], halves[best, 0]]
        shape = np.concatenate([shape, np.repeat([0, level, -level], rows)])
    return np.concatenate([shape, np.zeros(QUIET_ROWS)])


def _largest_amplitude_mw(store: Store, shape: Array) -> float:
    drawn = np.where(shape > 0, shape / store.discharge_efficiency, shape * store.charge_efficiency)
    swing_mwh_per_mw = float(np.abs(np.cumsum(drawn)).max()) * ROW_S / 3600
    room_mwh = min(store.initial_mwh - store.min_mwh, store.max_mwh - store.initial_mwh)
    return ENERGY_SHARE * room_mwh / swing_mwh_per_mw
