"""Finds the unit of a power column: in the flag, its cells, its name or the labels of its rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...model.errors import InputError
from ...model.signals import Array
from . import words
from .layout import Column
from .numbers import Numbers
from .quoting import listed, quoted
from .words import MW_PER_UNIT

LARGEST_LIKELY_MW = 10_000.0


def power_with_unit(
    numbers: Numbers, column: Column, labels: Sequence[str], flag: str | None, warnings: list[str]
) -> tuple[Array, str | None]:
    """`labels` are the texts that every row shares, such as a metric's name."""
    values, name = numbers.values, quoted(column.name)
    asked = flag and words.power_unit(words.tidy(flag))
    if flag is not None and (not asked or flag == "mw"):
        raise InputError(f"--unit {quoted(flag)} is not one of {', '.join(MW_PER_UNIT)}")
    stated = words.power_unit(column.name)
    if numbers.units is not None and numbers.units.count():
        values, in_cells = _in_one_unit(values, numbers.units, name, stated)
        if stated and stated != in_cells and not asked:
            raise InputError(f"{name} has cells in {in_cells}; say which is right with --unit")
        stated = in_cells
    if asked:
        if stated and stated != asked:
            warnings.append(f"{name} is in {stated} by the file, and was read in {asked} by --unit")
        return values, asked
    if stated is None:
        if other := words.lower_words(column.name) & words.NOT_POWER:
            raise InputError(
                f"{name} is not active power: it says {quoted(min(other))}; "
                "choose another --column, or pass --unit to read it as power"
            )
        in_labels = {unit for label in labels if (unit := words.power_unit(label))}
        stated = in_labels.pop() if len(in_labels) == 1 else None
    if stated == "MW" and (peak := float(np.nanmax(np.abs(values)))) > LARGEST_LIKELY_MW:
        raise InputError(
            f"{name} reaches {peak:.6g} MW, and may be in milliwatts; check the unit, "
            "and pass --unit mW or --unit MW"
        )
    return values, stated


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
