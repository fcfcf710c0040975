"""Finds a column's unit: in the flag, its cells, its name or the labels of its rows."""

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
from .words import JOULES_PER_UNIT, MW_PER_UNIT

LARGEST_LIKELY_MW = 10_000.0
LARGEST_LIKELY_CHIPS_MW = 500.0
"""Tools that read a chip's sensor write mw for the milliwatt."""

_CHIPS = {"gpu", "cpu", "nvml", "soc", "vdd", "board", "package"}
_SIZES = MW_PER_UNIT | JOULES_PER_UNIT
_MILLI_OR_MEGA = ({"mW", "MW"}, {"mJ", "MJ"}, {"mWh", "MWh"})


def power_with_unit(
    numbers: Numbers,
    column: Column,
    labels: Sequence[pl.Series],
    flag: str | None,
    warnings: list[str],
) -> tuple[Array, str | None]:
    values, unit = value_with_unit(numbers, column, labels, flag, warnings)
    if unit in JOULES_PER_UNIT:
        raise InputError(f"{quoted(column.name)} is energy in {unit}, and a power is needed here")
    return values, unit


def value_with_unit(
    numbers: Numbers,
    column: Column,
    labels: Sequence[pl.Series],
    flag: str | None,
    warnings: list[str],
) -> tuple[Array, str | None]:
    """`labels` are the columns that say what each row is, such as a metric's name."""
    values, name = numbers.values, quoted(column.name)
    asked = flag and words.unit_of(words.tidy(flag))
    if flag is not None and (not asked or flag in ("mw", "mj", "mwh")):
        raise InputError(f"--unit {quoted(flag)} is not one of {', '.join(_SIZES)}")
    stated = in_name = words.unit_of(column.name)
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
            raise InputError(
                f"{name} has cells in {in_cells}; pass --unit {in_cells} or --unit {stated}"
            )
        stated = in_cells
    of_a_chip = words.lower_words(column.name) & _CHIPS and "MW" not in column.name
    likely_mw = LARGEST_LIKELY_CHIPS_MW if of_a_chip else LARGEST_LIKELY_MW
    peak = float(np.nanmax(np.abs(values)))
    too_large = stated == "MW" and peak > likely_mw
    if asked:
        # In power_mw and in ENERGY_MJ, the case does not tell milli from mega.
        caseless = not (
            column.cell_unit or set().union(*_MILLI_OR_MEGA) & set(words.words_of(column.name))
        )
        open_to_doubt = too_large or caseless or (column.name.isupper() and "_" in column.name)
        if (
            stated
            and asked not in (stated, in_name)
            and not (open_to_doubt and {stated, asked} in _MILLI_OR_MEGA)
        ):
            raise InputError(f"{name} is in {stated} by the file, not in {asked}; drop --unit")
        return values, asked
    if stated is None and (
        other := words.lower_words(column.name) & (words.NOT_POWER - {"energy"})
    ):
        raise InputError(
            f"{name} is not active power: it says {quoted(min(other))}; "
            "pass --unit W or another unit to read it as power all the same"
        )
    if too_large:
        raise InputError(
            f"{name} reaches {peak:.6g} MW, and may be in milliwatts; check the unit, "
            "and pass --unit mW or --unit MW"
        )
    unclear = stated == "MJ" and column.name.isupper() and "_" in column.name
    if unclear or (stated == "MWh" and of_a_chip and "mwh" in column.name.split("_")):
        small = f"m{stated}".replace("M", "")
        raise InputError(
            f"{name} may be in {small} or in {stated}; pass --unit {small} or --unit {stated}"
        )
    return values, stated


def _units_of_rows(labels: Sequence[pl.Series]) -> pl.Series | None:
    """From the label that names a unit of power in every row, a bare unit before any other."""
    texts = [(x.drop_nulls().unique().head(10_000).cast(pl.String).to_list(), x) for x in labels]
    for values, cells in sorted(texts, key=lambda x: not all(map(words.is_unit, x[0]))):
        units = {value: words.unit_of(value) for value in values}
        if values and all(map(words.is_unit, values)):
            return cells.cast(pl.String)
        if values and all(units.values()):
            return cells.cast(pl.String).replace_strict(units, default=None, return_dtype=pl.String)
    return None


def _in_one_unit(
    values: Array, spelled: pl.Series, name: str, preferred: str | None
) -> tuple[Array, str]:
    found = {word: words.unit_of(word) for word in spelled.drop_nulls().unique().sort()}
    units = {word: unit for word, unit in found.items() if unit}
    if others := sorted(found.keys() - units.keys()):
        raise InputError(
            f"{name} has cells in {listed(others)}, which is not a unit of active power"
        )
    if len({x in MW_PER_UNIT for x in units.values()}) > 1:
        raise InputError(f"{name} mixes powers and energies; keep the rows of one kind")
    unit = preferred if preferred in units.values() else next(iter(units.values()))
    assert unit is not None
    if len(set(units.values())) == 1:
        return values, unit
    ratios = {word: _SIZES[each] / _SIZES[unit] for word, each in units.items()}
    scale = spelled.replace_strict(ratios, default=None, return_dtype=pl.Float64).to_numpy()
    if (np.isnan(scale) & (np.abs(values) > 0)).any():
        raise InputError(f"{name} has cells in several units and cells with none; give each a unit")
    return values * np.nan_to_num(scale), unit
