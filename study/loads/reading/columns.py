"""Decides which columns hold the time and the power."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from . import compact, words
from .layout import Column
from .options import ReadOptions
from .quoting import as_argument, listed, quoted
from .words import PARTS, SOURCES, STATES, Kind

Columns = Sequence[Column]

_HOUR_OF_DAY = re.compile(r"(?i)\d\d?:\d\d|(h|hr|he|hour)[ _]?\d")
_READINGS = {"average", "avg", "mean", "instant", "instantaneous", "filtered", "smoothed", "raw"}


def named(columns: Columns, wanted: str, flag: str, many: bool = False) -> list[Column]:
    """By name, then without case or unit, then by number, then by pattern."""
    folded = words.tidy(wanted).casefold()
    found = (
        [x for x in columns if x.name == wanted]
        or [x for x in columns if x.name.casefold() == folded]
        or [x for x in columns if re.sub(r" ?[\[(][^\[(]*$", "", x.name).casefold() == folded]
        or [x for x in columns if str(x.number) == folded]
    )
    if len(found) > 1:
        numbers = ", ".join(str(x.number) for x in found[:12])
        raise InputError(f"{flag} {quoted(wanted)} fits columns {numbers}; give one's number")
    if many and not found:
        found = [x for x in columns if matches(x.name, wanted)]
    if not found:
        raise InputError(f"{flag} {quoted(wanted)} is not among the columns: {_names(columns)}")
    return found


def matches(text: str, pattern: str) -> bool:
    """Only * and ? are special: brackets hold units."""
    return fnmatchcase(text.casefold(), pattern.casefold().replace("[", "[[]"))


def time_and_power(
    columns: Columns, where: Columns, options: ReadOptions, warnings: list[str]
) -> tuple[list[Column], list[Column]]:
    """A file with no times is asked for all that it lacks at once."""
    times = _time_columns(columns, options)
    others = [x for x in columns if x not in times and x not in where]
    if not times and options.sample_s is None:
        refusal = _no_time(columns)
        rising = _rising(others)[:1]
        try:
            powers = _power_columns([x for x in others if x not in rising] or others, options, [])
        except InputError as error:
            if str(error).startswith("has no power") and "--column" not in str(error):
                raise
            raise InputError(f"{refusal}; it also {str(error).removeprefix('it ')}") from None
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
    return times, _power_columns(others, options, warnings)


def time_columns(columns: Columns, options: ReadOptions) -> list[Column]:
    if not (found := _time_columns(columns, options)) and options.sample_s is None:
        raise InputError(_no_time(columns))
    return found


def _no_time(columns: Columns) -> str:
    others = "".join(
        f", or pass --time-column {_argument(x)} if that is a time" for x in _rising(columns)[:1]
    )
    return (
        f"has no time column among {_names(columns)}; give the seconds between samples, "
        f"as in --sample-s 1{others if len(columns) > 1 else ''}"
    )


def _time_columns(columns: Columns, options: ReadOptions) -> list[Column]:
    """One column, or a date and a time of day. With --sample-s there may be none."""
    dates = [x for x in columns if x.kind is Kind.DATE or _is_compact_date(x)]
    clocks = [x for x in columns if x.kind is Kind.CLOCK]
    if options.time_column is not None:
        found = named(columns, options.time_column, "--time-column")
        return dates + found if len(dates) == 1 and found[0] in clocks else found
    stamps = [x for x in columns if x.kind is Kind.STAMP]
    beside = [x for x in clocks if len(clocks) == 1 or x.number - 1 in (y.number for y in dates)]
    if len(dates) == len(beside) == 1 and not stamps:
        return dates + beside
    # A spreadsheet gives a date the time 00:00:00, and a time of day a date in 1899.
    if len(stamps) == 2 and all(x.startswith("1899-12-3") for x in stamps[1].sample):
        return stamps
    numbers = [x for x in columns if x.kind is Kind.NUMBER and x not in dates]
    timed = [x for x in numbers if words.names_time(x.name)]
    # A training log counts its epochs from 0 or 1. A Unix epoch is found by its size.
    epochs = [x for x in timed if words.lower_words(x.name) == {"epoch"}]
    timed = [x for x in timed if x not in epochs]
    if len(dates) == len(timed) == 1 and not stamps and _is_compact_clock(timed[0], dates[0]):
        return dates + timed
    counts = [x for x in numbers if words.is_epoch(x.sample)]
    found = (
        [x for x in stamps if len(set(x.sample)) > 1]
        or [x for x in counts if not x.named or words.lower_words(x.name) & words.TIME]
        or [x for x in numbers if _spells_times(x)]
        or timed
        or clocks
        or stamps
        or dates
        or [x for x in counts if re.search("(?i)time|stamp", x.name)]
        or epochs
        or [x for x in _rising(numbers) if _may_be_time(x, columns, options)]
    )
    if len(found) <= 1 or options.sample_s is not None:
        return found[:1]
    raise InputError(
        f"has several time columns ({_names(found)}); choose one, "
        f"as in --time-column {_argument((_rising(found) or found)[0])}"
    )


def _values(column: Column) -> Array:
    cells = pl.Series(column.sample, dtype=pl.String).str.replace(",", ".", literal=True)
    cells = cells.str.strip_suffix(column.cell_unit).str.strip_chars()
    return cells.cast(pl.Float64, strict=False).drop_nulls().to_numpy()


def _rising(columns: Columns) -> list[Column]:
    """Columns of numbers that go up as a clock does, but for the start of another device's."""
    steps = {
        x: np.diff(_values(x)) for x in columns if not words.unit_of(f"{x.name} {x.cell_unit}")
    }
    return [
        x
        for x, step in steps.items()
        if np.count_nonzero(step > 0) > max(8 * float((step < 0).sum()), len(step) / 20)
    ]


def _may_be_time(column: Column, columns: Columns, options: ReadOptions) -> bool:
    """A name with a word for time, or with no names the first column, unless it counts rows."""
    if column.named:
        return bool(words.lower_words(column.name) & (words.TIME - {"t", "epoch"}))
    if words.time_unit(column.cell_unit):
        return column is next(x for x in _rising(columns) if words.time_unit(x.cell_unit))
    steps = np.diff(_values(column))
    even = steps.min() > 0 and steps.max() < 3 * np.median(steps) and not (steps == 1).all()
    return column.number == 1 < len(columns) and bool(even) and not options.sample_s


def _spells_times(column: Column) -> bool:
    """With 14 digits or more, it is a time whatever its name."""
    said = words.lower_words(column.name)
    if said & words.ENERGY or len(set(column.sample)) < 2:
        return False
    return (
        bool(said & words.TIME) or not said or len(column.sample[0]) > 13
    ) and compact.spells_times(column.sample)


def _is_compact_clock(column: Column, date: Column) -> bool:
    cells = pl.Series(column.sample, dtype=pl.String)
    six_digits = cells.str.contains(r"^\d{5,6}(\.|$)").all() and date.kind is Kind.NUMBER
    seen = compact.as_times_of_day(cells, dated=six_digits) is not None
    return seen and not words.time_unit(column.name)


def _is_compact_date(column: Column) -> bool:
    dated = "date" in words.lower_words(column.name)
    return dated and all(re.fullmatch(r"(?:19|20)\d{6}", cell) for cell in column.sample)


def _power_columns(columns: Columns, options: ReadOptions, warnings: list[str]) -> list[Column]:
    """Those asked for, or the one power, or parts with or without their total. Else an energy."""
    if options.column:
        asked = (named(columns, name, "--column", many=True) for name in options.column)
        return list(dict.fromkeys(column for found in asked for column in found))
    possible = [x for x in columns if _may_be_power(x)]
    numbers = [x for x in possible if x.kind is Kind.NUMBER]
    plain = [x for x in numbers if not _is_label(x)]
    energies = [x for x in columns if _may_be_energy(x)]
    found = (
        [x for x in possible if words.power_unit(x.name) or words.power_unit(x.cell_unit)]
        or [x for x in numbers if words.lower_words(x.name) & words.POWER]
        or [x for x in energies if words.energy_unit(f"{x.name} {x.cell_unit}".strip())]
        or energies
        or [x for x in numbers if "value" in words.lower_words(x.name)]
        or (plain if len(plain) == 1 and (len(numbers) == 1 or not _is_state(plain[0])) else [])
        or (
            numbers
            if len(numbers) == 1 and not words.lower_words(numbers[0].name) <= PARTS | SOURCES
            else []
        )
        or (plain if _are_numbered(plain) and not _is_state(plain[0]) else [])
    )
    if len(found) > 2 and all(_HOUR_OF_DAY.match(x.name) for x in found):
        raise InputError(
            f"has a column for each time of day ({_names(found[:3])}...); "
            "save it with one row for each time"
        )
    if not found:
        example = [x for x in plain if not _is_state(x)][:1]
        advice = "".join(
            f"; if one is, name it, as in --column {_argument(x)} --unit W" for x in example
        )
        raise InputError(
            f"has no power column{' among ' + _names(columns) if columns else ''}{advice}"
        )
    if len(found) == 1 or len(_totals(found)) == 1 or _are_numbered(found):
        return found
    shortest = min(found, key=lambda x: len(x.name))
    extras = [words.lower_words(x.name) ^ words.lower_words(shortest.name) for x in found]
    if sum(bool(extra) and extra <= _READINGS for extra in extras) == len(found) - 1:
        others = _names([x for x in found if x is not shortest])
        warnings.append(f"read {quoted(shortest.name)} and not {others}; --column chooses another")
        return [shortest]
    raise _several(found)


def without_double_counting(powers: dict[Column, Array], warnings: list[str]) -> list[Column]:
    """Of auto-detected power columns in one unit: the total if there is one, or else all."""
    columns = list(powers)
    if len(columns) == 1:
        return columns
    whole = np.sum([power[:100_000] for power in powers.values()], axis=0)
    sums = [x for x in columns if _are_close(powers[x][:100_000], whole - powers[x][:100_000])]
    if totals := _totals(columns):
        if len(totals) > 1 or totals[0] not in sums:
            raise _several(columns, f", and {quoted(totals[0].name)} is not the sum of the rest")
        warnings.append(f"read {quoted(totals[0].name)} alone: it is the sum of the other powers")
        return totals
    if len(sums) == 1:
        raise _several(columns, f", and {quoted(sums[0].name)} may be the sum of the rest")
    warnings.append(f"summed {_names(columns)}; --column chooses among them")
    return columns


def _are_close(one: Array, other: Array) -> bool:
    return bool(np.nansum(np.abs(one - other)) <= 0.02 * np.nansum(np.abs(one + other)) / 2)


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
    stems = {re.sub(r"\d+|(?<![^\W_])[A-Ha-h](?![^\W_])", "#", x.name) for x in columns}
    return len(stems) == 1


def _several(columns: Columns, why: str = "") -> InputError:
    filled = [x for x in (*_totals(columns), *columns) if x.kind is Kind.NUMBER] or columns
    example = (
        _argument(filled[0])
        if [x.name for x in columns].count(filled[0].name) == 1
        else filled[0].number
    )
    return InputError(
        f"has several power columns ({_names(columns)}){why}; "
        f"choose one, as in --column {example}, or repeat --column to sum some"
    )


def _is_label(column: Column) -> bool:
    """Whether a column of numbers only says which device a row belongs to, or counts the rows."""
    said = words.lower_words(column.name)
    if said and said <= PARTS | SOURCES | {"number", "no", "pci"}:
        return True
    values = np.unique(_values(column))
    return (
        len(values) > 1
        and values[0] in (0, 1)
        and bool((np.diff(values) == 1).all())
        and (len(values) <= len(column.sample) / 2)
    )


def _is_state(column: Column) -> bool:
    return bool(words.lower_words(column.name) & STATES)


def _argument(column: Column) -> str:
    return (
        as_argument(column.name)
        if column.named and column.name.isprintable()
        else str(column.number)
    )


def _names(columns: Columns) -> str:
    return listed(x.name for x in columns)
