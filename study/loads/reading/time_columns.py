"""Decides which columns hold the time."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from ....model.errors import InputError
from . import compact, words
from .columns import Columns, argument_for, named, names_of, sample_values
from .layout import Column
from .options import ReadOptions
from .words import Kind


def time_columns(columns: Columns, options: ReadOptions) -> list[Column]:
    if not (found := found_time_columns(columns, options)) and options.sample_s is None:
        raise InputError(no_time_message(columns))
    return found


def no_time_message(columns: Columns) -> str:
    others = "".join(
        f", or pass --time-column {argument_for(x)} if that is a time" for x in rising(columns)[:1]
    )
    return (
        f"has no time column among {names_of(columns)}; give the seconds between samples, "
        f"as in --sample-s 1{others if len(columns) > 1 else ''}"
    )


def found_time_columns(columns: Columns, options: ReadOptions) -> list[Column]:
    """One column, a date and a time of day, or their parts. With --sample-s there may be none."""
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
    by_part = {words.time_unit(x.name) or x.name.lower(): x for x in numbers if x.name.isalpha()}
    calendar = ["year", "month", "d", "h", "min", "s"]
    for parts in (calendar, calendar[:5], calendar[:4], calendar[3:]):
        if by_part.keys() >= set(parts) and not (
            stamps or clocks or dates or counts or set(timed) - {by_part[x] for x in parts}
        ):
            return [by_part[x] for x in parts]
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
        or [x for x in rising(numbers) if _may_be_time(x, columns, options)]
    )
    if len(found) <= 1 or options.sample_s is not None:
        return found[:1]
    raise InputError(
        f"has several time columns ({names_of(found)}); choose one, "
        f"as in --time-column {argument_for((rising(found) or found)[0])}"
    )


def rising(columns: Columns) -> list[Column]:
    """Columns of numbers that go up as a clock does, but for the start of another device's."""
    steps = {
        x: np.diff(sample_values(x))
        for x in columns
        if not words.unit_of(f"{x.name} {x.cell_unit}")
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
        return column is next(x for x in rising(columns) if words.time_unit(x.cell_unit))
    steps = np.diff(sample_values(column))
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
