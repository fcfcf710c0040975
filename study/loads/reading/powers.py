"""Turns the numbers of the chosen columns into powers in one unit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from . import counters, words
from .counters import Rows
from .devices import refuse_mixture
from .layout import Column
from .numbers import Numbers
from .options import ReadOptions
from .quoting import listed, quoted
from .table import LINE
from .units import value_with_unit
from .words import JOULES_PER_UNIT, MW_PER_UNIT

_COUNTS = {"energy", "counter", "cumulative", "accumulated", "energie"}
_ENERGY_UNITS = "--unit J, mJ, uJ, Wh, kWh or MWh"


@dataclass(frozen=True)
class Powers:
    frame: pl.DataFrame
    time_s: Array | None
    series: Sequence[Rows]
    """Each device's rows. Empty if the rows have no labels."""
    labels: Sequence[Column]
    options: ReadOptions
    warnings: list[str]

    def in_one_unit(self, read: dict[Column, Numbers]) -> tuple[dict[Column, Array], str | None]:
        """In the unit of the first. `read` and the frame are emptied, to free the memory."""
        described = [self.frame[x.key] for x in self.labels if x.kind is not words.Kind.NUMBER]
        parts: dict[Column, Array] = {}
        units: list[str | None] = []
        for column in list(read):
            numbers = read.pop(column)
            self._warn_of_missing(numbers.values, column)
            self.frame.drop_in_place(column.key)
            found = value_with_unit(numbers, column, described, self.options.unit, self.warnings)
            values, unit = self._as_power(*found, column)
            units.append(unit)
            if unit != units[0]:
                if unit is None or units[0] is None:
                    names = listed([next(iter(parts)).name, column.name])
                    raise InputError(
                        f"only one of {names} names its unit; if both are in {unit or units[0]}, "
                        f"pass --unit {unit or units[0]}"
                    )
                values = values * (MW_PER_UNIT[unit] / MW_PER_UNIT[units[0]])
            parts[column] = values
        return parts, units[0]

    def _warn_of_missing(self, values: Array, column: Column) -> None:
        missing = np.flatnonzero(np.isnan(values))
        if len(missing) and self.series:
            missing = missing[np.isin(missing, np.concatenate(self.series))]
        if len(missing):
            row = int(missing[0])
            self.warnings.append(
                f"{quoted(column.name)} has no value in {len(missing)} row(s); "
                f"the first is {quoted(self.frame[column.key][row] or '')} "
                f"on line {self.frame[LINE][row]}"
            )

    def _as_power(
        self, values: Array, unit: str | None, column: Column
    ) -> tuple[Array, str | None]:
        name, kind = quoted(column.name), self.options.energy
        if unit not in JOULES_PER_UNIT:
            self._refuse_hidden_energy(values, unit, column)
            return values, unit
        assert unit is not None
        devices = self._devices()
        doubted = kind is None and words.lower_words(column.name) & {"interval", "delta"}
        if doubted or (kind != "interval" and not counters.is_counter(values, devices)):
            if self.time_s is not None and not self.options.channels:
                refuse_mixture(self.time_s[devices[0]], values[devices[0]], bool(self.series))
            if kind is None:
                raise InputError(
                    f"{name} is energy, but may not be one counter; pass --energy "
                    "interval if each row holds the energy of its own interval, or --energy counter"
                )
            self.warnings.append(f"{name} often falls, and may not be one counter")
        notes: list[str] = []
        time_s = self._times_s(devices)
        if kind == "interval":
            how = "divided by each interval"
            power_w = counters.power_of_intervals(values * JOULES_PER_UNIT[unit], time_s, devices)
        else:  # A counter's range is round in its own unit.
            how = "a counter, whose slope was taken"
            power_w = counters.power_of_counter(values, time_s, devices, notes)
            power_w *= JOULES_PER_UNIT[unit]
        self.warnings.append(f"{name} is energy in {unit}, {how} for the power")
        self.warnings.extend(f"{name} {note}" for note in notes[:3])
        return power_w, "W"

    def _refuse_hidden_energy(self, values: Array, unit: str | None, column: Column) -> None:
        """A column that states no unit, and that only rises, may be a counter."""
        name, said = quoted(column.name), words.lower_words(column.name)
        if self.options.energy:
            advice = "drop --energy" if unit else f"pass {_ENERGY_UNITS}"
            raise InputError(f"{name} is not in a unit of energy; {advice}")
        if words.unit_of(column.name) or column.cell_unit or (unit and not self.options.unit):
            return
        rises = counters.is_counter(values, self._devices())
        if said & _COUNTS and (rises or not unit):
            other = "" if rises else " and --energy interval, or --unit W if it is a power"
            raise InputError(f"{name} is energy, and names no unit; pass {_ENERGY_UNITS}{other}")
        if not rises or np.count_nonzero(np.isfinite(values)) < 5:
            return
        if unit or said & words.POWER:
            self.warnings.append(f"{name} only rises; if it counts energy, pass {_ENERGY_UNITS}")
        else:
            raise InputError(
                f"{name} only rises, as an energy counter does, and names no unit; pass "
                f"{_ENERGY_UNITS}, or --unit W or another if it is a power"
            )

    def _devices(self) -> list[Rows]:
        time_s, count = self.time_s, self.options.channels or 1

        def ordered(rows: Rows) -> Rows:
            return rows if time_s is None else rows[np.argsort(time_s[rows], kind="stable")]

        if self.series:
            return list(map(ordered, self.series))
        rows = ordered(np.arange(self.frame.height, dtype=np.uint32))
        return [rows[n::count] for n in range(count)]

    def _times_s(self, devices: Sequence[Rows]) -> Array:
        if self.time_s is not None:
            return self.time_s
        time_s = np.zeros(self.frame.height)
        for rows in devices:
            time_s[rows] = np.arange(len(rows)) * (self.options.sample_s or 0.0)
        return time_s
