"""From a path to a trace."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BufferedReader
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from ..trace import Trace
from . import columns, devices, health, table, text, workbook
from .layout import NO_SAMPLES, Column, Layout, find_layout
from .numbers import NumberReader
from .options import ReadOptions
from .quoting import listed, printable, quoted
from .times import read_times
from .units import power_with_unit
from .words import MW_PER_UNIT


def read_trace(path: str | PathLike[str], options: ReadOptions | None = None) -> Trace:
    """The power in a file. Raises InputError, naming the file, the problem and the fix."""
    with opened(path) as file:
        return _read(file, printable(Path(path).name), options or ReadOptions())


@contextmanager
def opened(path: str | PathLike[str]) -> Iterator[BufferedReader]:
    """A log to read. Whatever goes wrong with it becomes an InputError that names the file."""
    try:
        with Path(path).open("rb") as file, np.errstate(over="ignore", invalid="ignore"):
            yield file
        return
    except OSError as error:
        cause = f"cannot be read: {error.strerror}"
    except pl.exceptions.PolarsError as error:
        cause = f"is not a plain table ({quoted(error)}); save it as CSV or xlsx"
    except InputError as error:
        cause = str(error)
    raise InputError(f"{printable(str(path))}: {cause}")


def _read(file: BufferedReader, name: str, options: ReadOptions) -> Trace:
    warnings: list[str] = []
    layout, blocks = open_table(file, options, warnings)
    where: dict[Column, list[str]] = {}
    for wanted, value in options.where:
        where.setdefault(columns.named(layout.columns, wanted, "--where")[0], []).append(value)
    times = columns.time_columns(layout.columns, options)
    others = [x for x in layout.columns if x not in times and x not in where]
    powers = columns.power_columns(others, options, warnings)
    labels = [*where, *(x for x in others if x not in powers and columns.is_label(x))]

    frame = table.read_cells(blocks, layout, [*times, *powers, *labels])
    frame = table.sample_rows(table.matching_rows(frame, where), times, powers, warnings)
    if frame.height < 2:
        raise InputError(NO_SAMPLES)
    numbers = NumberReader(layout, options.decimal, warnings)
    time_s = None if options.sample_s else read_times(frame, times, numbers, options)
    for column in times:
        frame.drop_in_place(column.key)  # drop() would copy the rest
    keys = devices.device_columns(frame, time_s, labels, list(where), warnings)
    parts, unit = _powers(frame, powers, labels, numbers, options)
    if not options.column:
        parts = {x: parts[x] for x in columns.without_double_counting(parts, warnings)}
    power = _sum_of_columns(parts, time_s, bool(keys or options.channels), warnings)
    summed = " + ".join(x.name for x in parts)
    del parts
    frame = frame.select(table.LINE, *(x.key for x in keys))
    time_s, power = devices.one_series(frame, time_s, power, keys, options, warnings)

    time_s = np.round(time_s - time_s[0], 9)
    if not (np.diff(time_s).min() > 0 and time_s[-1] < 1e12 and np.abs(power).max() < 1e30):
        raise InputError("has times or powers that no meter gives; check their columns and units")
    warnings += health.health_warnings(time_s, power)
    if not keys and options.channels is None:
        warnings += health.interleaving_warnings(power)
    return Trace(
        name=name,
        column=printable(summed),
        time_s=time_s,
        power=power,
        mw_per_unit=MW_PER_UNIT[unit] if unit else None,
        warnings=tuple(dict.fromkeys(warnings)),
        time_column=None if options.sample_s else printable(" and ".join(x.name for x in times)),
    )


def open_table(
    file: BufferedReader, options: ReadOptions, warnings: list[str]
) -> tuple[Layout, Iterator[bytes]]:
    """The file type is detected from the content, not from the name."""
    if os.fstat(file.fileno()).st_size > text.MAX_BYTES:
        raise InputError(text.TOO_LARGE)
    if file.peek(4).startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old xls or a locked workbook; save it as xlsx or CSV")
    separator = None
    if file.peek(4).startswith(b"PK\x03\x04"):
        blocks = workbook.sheet_blocks(file.read(workbook.MAX_UNPACKED_BYTES), options.sheet)
        separator = "\t"
    elif options.sheet is not None:
        raise InputError("is not a workbook, so it has no --sheet")
    else:
        blocks = text.text_blocks(file, options.encoding, warnings)
    start = next(blocks, b"") + next(blocks, b"")
    return find_layout(start, options.decimal, separator), chain([start], blocks)


def _powers(
    frame: pl.DataFrame,
    powers: Sequence[Column],
    labels: Sequence[Column],
    reader: NumberReader,
    options: ReadOptions,
) -> tuple[dict[Column, Array], str | None]:
    """Each column, in the unit of the first. Its text leaves the frame, to free the memory."""
    described = [frame[x.key] for x in labels]
    parts, units = {}, []
    for column in powers:
        numbers = reader.read(frame, column)
        if (missing := np.isnan(numbers.values)).all():
            raise InputError(f"{quoted(column.name)} holds no numbers; choose another --column")
        if missing.any():
            row = int(missing.argmax())
            reader.warnings.append(
                f"{quoted(column.name)} has no value in {missing.sum()} row(s), which are bridged; "
                f"the first is {quoted(frame[column.key][row] or '')} "
                f"on line {frame[table.LINE][row]}"
            )
        values, unit = power_with_unit(numbers, column, described, options.unit, reader.warnings)
        frame.drop_in_place(column.key)
        units.append(unit)
        if unit != units[0]:
            if unit is None or units[0] is None:
                names = listed([powers[0].name, column.name])
                raise InputError(f"only one of {names} names its unit; give both with --unit")
            values = values * (MW_PER_UNIT[unit] / MW_PER_UNIT[units[0]])
        parts[column] = values
    return parts, units[0]


def _sum_of_columns(
    parts: dict[Column, Array], time_s: Array | None, interleaved: bool, warnings: list[str]
) -> Array:
    """Missing values are interpolated in each part, so the others' samples are kept."""
    first, *rest = parts.values()
    if not rest:
        return first
    at = np.arange(len(first), dtype=np.float64) if time_s is None else time_s
    total, any_known = np.zeros(len(first)), np.zeros(len(first), bool)
    for column, power in parts.items():
        known = np.isfinite(power)
        any_known |= known
        if time_s is not None and not interleaved:
            warnings += health.stuck(time_s, power, quoted(column.name))
        if not known.all() and not interleaved:
            order = np.argsort(at[known], kind="stable")
            power = np.where(known, power, np.interp(at, at[known][order], power[known][order]))
        total += power
    total[~any_known] = np.nan
    return total
