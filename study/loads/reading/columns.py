"""Decides which columns hold the time, the power and the names of devices."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np

from ....model.errors import InputError
from ....model.signals import Array
from . import words
from .layout import Column
from .options import ReadOptions
from .quoting import listed, quoted
from .words import Kind, epoch_unit

Columns = Sequence[Column]

PARTS = {"index", "idx", "gpu", "uuid", "bus", "serial", "device", "node", "host", "hostname"}
PARTS |= {"rack", "pdu", "server", "outlet"}
"""Labels of things that each draw a part of the load."""
SOURCES = {"metric", "meter", "sensor", "tag", "tagname", "name", "channel", "point", "id"}
SOURCES |= {"variable", "field", "measurement", "series", "signal", "parameter", "source", "unit"}
"""Labels of series that may overlap, or may not be power at all."""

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


def time_columns(columns: Columns, options: ReadOptions) -> list[Column]:
    """One column, or a date and a time of day. With --sample-s there may be none."""
    dates = [x for x in columns if x.kind is Kind.DATE or _is_compact_date(x)]
    clocks = [x for x in columns if x.kind is Kind.CLOCK]
    if options.time_column is not None:
        found = named(columns, options.time_column, "--time-column")
        return dates + found if len(dates) == 1 and found[0] in clocks else found
    stamps = [x for x in columns if x.kind is Kind.STAMP]
    if len(dates) == len(clocks) == 1 and not stamps:
        return dates + clocks
    # A spreadsheet gives a date the time 00:00:00, and a time of day a date in 1899.
    if len(stamps) == 2 and all(x.startswith("1899-12-3") for x in stamps[1].sample):
        return stamps
    numbers = [x for x in columns if x.kind is Kind.NUMBER and x not in dates]
    found = (
        [x for x in stamps if len(set(x.sample)) > 1]
        or [x for x in numbers if _is_epoch(x)]
        or [x for x in numbers if words.names_time(x.name)]
        or clocks
        or stamps
        or dates
    )
    if len(found) == 1 or options.sample_s is not None:
        return found[:1]
    if found:
        raise InputError(f"has several time columns ({_names(found)}); choose with --time-column")
    raise InputError(
        f"has no time column among {_names(columns)}; give the seconds between samples "
        "with --sample-s, or name the column with --time-column"
    )


def _is_compact_date(column: Column) -> bool:
    dated = "date" in words.lower_words(column.name)
    return dated and all(re.fullmatch(r"(?:19|20)\d{6}", cell) for cell in column.sample)


def _is_epoch(column: Column) -> bool:
    if column.named and not words.lower_words(column.name) & words.TIME:
        return False
    start = re.match(r"\d+(?:\.\d+)?(?:[eE]\+?\d+)?", "".join(column.sample[:1]))
    return bool(start and epoch_unit(float(start[0])))


def power_columns(columns: Columns, options: ReadOptions, warnings: list[str]) -> list[Column]:
    """Those asked for, or the one power, or parts with or without their total."""
    if options.column:
        asked = (named(columns, name, "--column", many=True) for name in options.column)
        return list(dict.fromkeys(column for found in asked for column in found))
    possible = [x for x in columns if _may_be_power(x)]
    numbers = [x for x in possible if x.kind is Kind.NUMBER]
    found = (
        [x for x in possible if words.power_unit(x.name) or words.power_unit(x.cell_unit)]
        or [x for x in numbers if words.lower_words(x.name) & words.POWER]
        or [x for x in numbers if "value" in words.lower_words(x.name)]
        or [x for x in numbers if len(numbers) == 1 and not is_label(x)]
    )
    if not found:
        energy = any(words.lower_words(f"{x.name} {x.cell_unit}") & words.ENERGY for x in columns)
        raise InputError(
            f"has no power column{' among ' + _names(columns) if columns else ''}; "
            + ("energy is not power, so export the power, or " if energy else "")
            + "name it with --column and give its --unit"
        )
    if len(found) == 1 or len(_totals(found)) == 1 or _are_numbered(found):
        return found
    plain = min(found, key=lambda x: len(x.name))
    extras = [words.lower_words(x.name) ^ words.lower_words(plain.name) for x in found]
    if sum(bool(extra) and extra <= _READINGS for extra in extras) == len(found) - 1:
        others = _names([x for x in found if x is not plain])
        warnings.append(f"read {quoted(plain.name)} and not {others}; --column chooses another")
        return [plain]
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


def _totals(columns: Columns) -> list[Column]:
    return [x for x in columns if words.lower_words(x.name) & words.TOTAL]


def _are_numbered(columns: Columns) -> bool:
    """Whether the names differ only in a number or a letter, as gpu-0 and gpu-1 do."""
    if not all(x.named for x in columns) or len({x.name for x in columns}) < len(columns):
        return False
    stems = {re.sub(r"\d+|(?<![^\W_])[A-Ha-h](?![^\W_])", "#", x.name) for x in columns}
    return len(stems) == 1


def _several(columns: Columns, why: str = "") -> InputError:
    return InputError(
        f"has several power columns ({_names(columns)}){why}; "
        "choose one with --column, or repeat --column to sum some"
    )


def is_label(column: Column) -> bool:
    """Whether a column may say which device or series a row belongs to."""
    if column.kind is not Kind.NUMBER:
        return column.kind is Kind.TEXT
    said = words.lower_words(column.name)
    if said and said <= PARTS | SOURCES | {"number", "no", "pci"}:
        return True
    return takes_turns(column.sample) and not column.cell_unit and not column.named


def takes_turns(cells: Sequence[str]) -> bool:
    period = len(set(cells))
    repeats = all(a == b for a, b in zip(cells, cells[period:], strict=False))
    return 1 < period <= len(cells) / 2 and repeats and all(a != b for a, b in pairwise(cells))


def _names(columns: Columns) -> str:
    return listed(x.name for x in columns)
