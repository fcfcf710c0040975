"""Finds a column by what the user calls it, and names it in messages."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from . import words
from .layout import Column
from .quoting import as_argument, listed, quoted

Columns = Sequence[Column]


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
        raise InputError(f"{flag} {quoted(wanted)} is not among the columns: {names_of(columns)}")
    return found


def matches(text: str, pattern: str) -> bool:
    """Only * and ? are special: brackets hold units."""
    return fnmatchcase(text.casefold(), pattern.casefold().replace("[", "[[]"))


def sample_values(column: Column) -> Array:
    cells = pl.Series(column.sample, dtype=pl.String).str.replace(",", ".", literal=True)
    cells = cells.str.strip_suffix(column.cell_unit).str.strip_chars()
    return cells.cast(pl.Float64, strict=False).drop_nulls().to_numpy()


def argument_for(column: Column) -> str:
    return (
        as_argument(column.name)
        if column.named and column.name.isprintable()
        else str(column.number)
    )


def flags_for(wanted: Columns, columns: Columns) -> str:
    """The flags that choose these columns and no others."""
    name = wanted[0].name
    patterns = [re.sub(r"\d+", "*", name), *(f"*{x}*" for x in words.words_of(name)[:9])]
    for pattern in patterns if len(wanted) > 2 else ():
        if [x for x in columns if matches(x.name, pattern)] == list(wanted):
            return f"--column {as_argument(pattern)}"
    counts = Counter(x.name for x in columns)
    return " ".join(
        f"--column {x.number if counts[x.name] > 1 else argument_for(x)}" for x in wanted
    )


def names_of(columns: Columns) -> str:
    return listed(x.name for x in columns)
