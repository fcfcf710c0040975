"""Finds the unit of a power column: in the flag, its cells, its name or the labels of its rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from . import words
from .layout import Column
from .numbers import Numbers
from .quoting import listed, quoted
from .words import MW_PER_UNIT

LARGEST_LIKELY_MW = 10_000.0
LARGEST_LIKELY_CHIPS_MW = 500.0
"""Tools that read a chip's sensor write mw for the milliwatt."""

_CHIPS = {"gpu", "cpu", "nvml", "soc", "vdd", "board", "package"}


def power_with_unit(
    numbers: Numbers,
    column: Column,
    labels: Sequence[pl.Series],
    flag: str | None,
    warnings: list[str],
) -> tuple[Array, str | None]:
    """`labels` are the columns that say what each row is, such as a metric's name."""
    values, name = numbers.values, quoted(column.name)
    asked = flag and words.power_unit(words.tidy(flag))
    if flag is not None and (not asked or flag == "mw"):
        raise InputError(f"--unit {quoted(flag)} is not one of {', '.join(MW_PER_UNIT)}")
    stated = words.power_unit(column.name)
    spelled = numbers.units
    if spelled is not None and spelled.count():
        if spelled[-1] is None and spelled.tail(11).count() == 10 and abs(values[-1]) > 0:
            values[-1] = np.nan
            warnings.append(f"dropped the last cell of {name}, which was cut off before its unit")
    else:
        spelled = None if stated else _units_of_rows(labels)
    if spelled is not None:
        values, in_cells = _in_one_unit(values, spelled, name, stated)
        if stated and stated != in_cells and not asked:
            raise InputError(f"{name} has cells in {in_cells}; say which is right with --unit")
        stated = in_cells
    if asked:
        if stated and stated != asked:
            warnings.append(f"{name} is in {stated} by the file, and was read in {asked} by --unit")
        return values, asked
    if stated is None and (other := words.lower_words(column.name) & words.NOT_POWER):
        raise InputError(
            f"{name} is not active power: it says {quoted(min(other))}; "
            "choose another --column, or pass --unit to read it as power"
        )
    of_a_chip = words.lower_words(column.name) & _CHIPS and "MW" not in column.name
    likely_mw = LARGEST_LIKELY_CHIPS_MW if of_a_chip else LARGEST_LIKELY_MW
    if stated == "MW" and (peak := float(np.nanmax(np.abs(values)))) > likely_mw:
        raise InputError(
            f"{name} reaches {peak:.6g} MW, and may be in milliwatts; check the unit, "
            "and pass --unit mW or --unit MW"
        )
    return values, stated


def _units_of_rows(labels: Sequence[pl.Series]) -> pl.Series | None:
    """From the label that names a unit of power in every row, a bare unit before any other."""
    texts = [(cells.drop_nulls().unique().head(10_000).to_list(), cells) for cells in labels]
    for values, cells in sorted(texts, key=lambda x: not all(map(words.is_unit, x[0]))):
        units = {value: words.power_unit(value) for value in values}
        if values and all(map(words.is_unit, values)):
            return cells
        if values and all(units.values()):
            return cells.replace_strict(units, default=None, return_dtype=pl.String)
    return None


def _in_one_unit(
    values: Array, spelled: pl.Series, name: str, preferred: str | None
) -> tuple[Array, str]:
    found = {word: words.power_unit(word) for word in spelled.drop_nulls().unique().sort()}
    units = {word: unit for word, unit in found.items() if unit}
    if others := sorted(found.keys() - units.keys()):
        raise InputError(
            f"{name} has cells in {listed(others)}, which is not a unit of active power; "
            "choose the power with --column or --where"
        )
    unit = preferred if preferred in units.values() else next(iter(units.values()))
    assert unit is not None
    if len(set(units.values())) == 1:
        return values, unit
    ratios = {word: MW_PER_UNIT[each] / MW_PER_UNIT[unit] for word, each in units.items()}
    scale = spelled.replace_strict(ratios, default=None, return_dtype=pl.Float64).to_numpy()
    if (np.isnan(scale) & (np.abs(values) > 0)).any():
        raise InputError(f"{name} has cells in several units and cells with none; give each a unit")
    return values * np.nan_to_num(scale), unit
