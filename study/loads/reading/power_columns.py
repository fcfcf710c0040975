"""Decides which columns hold the power, or else an energy."""

from __future__ import annotations

import re

import numpy as np

from ....model.errors import InputError
from . import words
from .columns import Columns, argument_for, flags_for, named, names_of, sample_values
from .layout import Column
from .options import ReadOptions
from .quoting import quoted
from .time_columns import found_time_columns, no_time_message, rising
from .words import PARTS, SOURCES, STATES, Kind

_HOUR_OF_DAY = re.compile(r"(?i)\d\d?:\d\d|(h|hr|he|hour)[ _]?\d")
_STATISTIC = re.compile(
    r"(?i)\d+[ _]?(ms|s|secs?|seconds?|m|mins?|minutes?|h|hr|hours?)(?![a-z])|(?<![a-z])p9[059]"
)
"""A number that is the window of an average, or a percentile, and not a device's."""
_DEVICE = f"(?i){'|'.join(sorted(PARTS))}|cpu|phase"
_READINGS = {"average", "avg", "mean", "instant", "instantaneous", "filtered", "smoothed", "raw"}


def time_and_power(
    columns: Columns, where: Columns, options: ReadOptions, warnings: list[str]
) -> tuple[list[Column], list[Column]]:
    """A file with no times is asked for all that it lacks at once."""
    times = found_time_columns(columns, options)
    others = [x for x in columns if x not in times and x not in where]
    if not times and options.sample_s is None:
        refusal = no_time_message(columns)
        counts = rising(others)[:1]
        try:
            powers = power_columns([x for x in others if x not in counts] or others, options, [])
        except InputError as error:
            if str(error).startswith("has no power") and "--column" not in str(error):
                raise
            raise InputError(f"{refusal}; it also {error}") from None
        if not (options.unit or words.unit_of(powers[0].name) or powers[0].cell_unit):
            refusal += f"; also give the unit of {quoted(powers[0].name)}, as in --unit W"
        raise InputError(refusal)
    if (
        times
        and not (times[0].named or options.time_column or options.sample_s)
        and times[0].kind is Kind.NUMBER
        and not words.is_epoch(times[0].sample)
    ):
        warnings.append(f"took {quoted(times[0].name)} as the time; --time-column chooses another")
    return times, power_columns(others, options, warnings)


def power_columns(columns: Columns, options: ReadOptions, warnings: list[str]) -> list[Column]:
    """Those asked for, or the one power, or parts with or without their total. Else an energy."""
    if options.column:
        asked = (named(columns, name, "--column", many=True) for name in options.column)
        return list(dict.fromkeys(column for found in asked for column in found))
    energies = [x for x in columns if _may_be_energy(x)]
    possible = [x for x in columns if _may_be_power(x) and not (energies and _is_utilization(x))]
    numbers = [x for x in possible if x.kind is Kind.NUMBER]
    plain = [x for x in numbers if not _is_label(x)]
    if len(numbers) == 1 and not words.lower_words(numbers[0].name) <= PARTS | SOURCES:
        bare = numbers
    else:
        bare = plain if _are_numbered(plain) or len(plain) == 1 else []
        bare = [x for x in bare if len(numbers) == 1 or not _is_state(x)]
    found = (
        [x for x in possible if words.power_unit(x.name) or words.power_unit(x.cell_unit)]
        or [x for x in numbers if words.lower_words(x.name) & words.POWER]
        or [x for x in numbers if "value" in words.lower_words(x.name)]
        or (bare if words.power_unit(options.unit or "") else [])
        or [x for x in energies if words.energy_unit(f"{x.name} {x.cell_unit}".strip())]
        or energies
        or bare
    )
    if len(found) > 2 and all(_HOUR_OF_DAY.match(x.name) for x in found):
        raise InputError(
            f"has a column for each time of day ({names_of(found[:3])}...); "
            "save it with one row for each time"
        )
    if not found:
        example = [x for x in plain if not _is_state(x)][:1]
        advice = "".join(
            f"; if one is, name it, as in --column {argument_for(x)} --unit W" for x in example
        )
        raise InputError(
            f"has no power column{' among ' + names_of(columns) if columns else ''}{advice}"
        )
    if len(found) == 1 or len(_totals(found)) == 1 or _are_numbered(found):
        return found
    shortest = min(found, key=lambda x: len(x.name))
    extras = [words.lower_words(x.name) ^ words.lower_words(shortest.name) for x in found]
    if sum(bool(extra) and extra <= _READINGS for extra in extras) == len(found) - 1:
        others = names_of([x for x in found if x is not shortest])
        warnings.append(f"read {quoted(shortest.name)} and not {others}; --column chooses another")
        return [shortest]
    filled = [x for x in found if x.kind is Kind.NUMBER] or found
    first = next((x for x in _totals(filled)), filled[0])
    summable = len(filled) > 1 and not _totals(filled) and first not in energies
    raise InputError(
        f"has several power columns ({names_of(found)}); choose one, as in "
        f"{flags_for([first], columns)}, or "
        + (
            f"pass {flags_for(filled, columns)} to sum all"
            if summable
            else "repeat --column to sum some"
        )
    )


def _is_utilization(column: Column) -> bool:
    """True of cpu_load and load_avg, which are seldom powers."""
    said = words.lower_words(column.name)
    of_work = said & words.POWER == {"load"} and said & (STATES | {"cpu", "gpu", "avg", "core"})
    return bool(of_work) and not words.unit_of(f"{column.name} {column.cell_unit}".strip())


def _may_be_power(column: Column) -> bool:
    said = words.lower_words(re.sub(r"(?i)\d ?min\b", "", column.name))
    other_unit = column.cell_unit and not words.power_unit(column.cell_unit)
    not_power = words.NOT_POWER - {"energy"} if words.power_unit(column.name) else words.NOT_POWER
    is_value = column.kind in (Kind.NUMBER, Kind.EMPTY, Kind.TEXT)
    return is_value and not other_unit and not said & (words.NOT_DRAWN | not_power)


def _may_be_energy(column: Column) -> bool:
    said = words.lower_words(f"{column.name} {column.cell_unit}")
    other = words.NOT_DRAWN | (words.NOT_POWER - words.ENERGY) | {"kvarh", "varh", "kvah", "vah"}
    is_energy = "energy" in said or words.energy_unit(f"{column.name} {column.cell_unit}".strip())
    return column.kind is Kind.NUMBER and bool(is_energy) and not said & other


def _totals(columns: Columns) -> list[Column]:
    return [x for x in columns if words.lower_words(x.name) & words.TOTAL]


def _are_numbered(columns: Columns) -> bool:
    """Whether the names differ only in a number or a letter, as gpu-0 and gpu-1 do."""
    if not all(x.named for x in columns) or len({x.name for x in columns}) < len(columns):
        return False
    if len({found[0] for x in columns if (found := _STATISTIC.search(x.name))}) > 1:
        return False
    # A list with no word for a device may hold the samples of one interval.
    if any(re.search(r"\.\d+$", x.name) and not re.search(_DEVICE, x.name) for x in columns):
        return False
    stems = {re.sub(r"\d+|(?<![^\W_])[A-Ha-h](?![^\W_])", "#", x.name) for x in columns}
    return len(stems) == 1


def _is_label(column: Column) -> bool:
    """Whether a column of numbers only says which device a row belongs to, or counts the rows."""
    said = words.lower_words(column.name)
    if said and said <= PARTS | SOURCES | {"number", "no", "pci"}:
        return True
    values = np.unique(sample_values(column))
    return (
        len(values) > 1
        and values[0] in (0, 1)
        and bool((np.diff(values) == 1).all())
        and (len(values) <= len(column.sample) / 2)
    )


def _is_state(column: Column) -> bool:
    return bool(words.lower_words(column.name) & STATES)
