"""From a path to a trace."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from ..trace import Trace
from . import columns, devices, health, labels, table
from .layout import NO_SAMPLES, Column
from .numbers import NumberReader, Numbers
from .opening import Opened, open_table, opened
from .options import ReadOptions
from .power_columns import time_and_power
from .powers import Powers
from .quoting import printable, quoted
from .summing import Sum
from .times import is_absolute, read_times
from .words import MW_PER_UNIT


def read_trace(path: str | PathLike[str], options: ReadOptions | None = None) -> Trace:
    """The power in a file. Raises InputError, naming the file, the problem and the fix."""
    with opened(path) as log:
        return _read(log, printable(Path(path).name), options or ReadOptions())


def _read(log: Opened, name: str, options: ReadOptions) -> Trace:
    warnings: list[str] = []
    layout, rows = open_table(log, options, warnings)
    where: dict[Column, list[str]] = {}
    for wanted, value in options.where:
        where.setdefault(columns.named(layout.columns, wanted, "--where")[0], []).append(value)
    times, powers = time_and_power(layout.columns, list(where), options, warnings)
    others = [x for x in layout.columns if x not in (*times, *powers, *where)]
    free = [x for x in layout.series if x in others] if layout.series else labels.candidates(others)

    frame = table.read_cells(rows, layout, [*times, *powers, *where], free)
    frame = table.sample_rows(table.matching_rows(frame, where), times, powers, warnings)
    if frame.height < 2:
        raise InputError(NO_SAMPLES)
    numbers = NumberReader(layout, options.decimal, warnings)
    clock = _clock(frame, times, numbers, options)
    time_s = None if options.sample_s else clock.time_s
    for column in times:
        frame.drop_in_place(column.key)  # drop() would copy the rest
    chosen = [x for x in where if x not in (*times, *powers)]
    read, keys = _numbers_and_labels(frame, clock, powers, chosen, free, numbers, options)
    series = devices.split(frame, keys, _level(read), warnings)
    unchosen = [x.column.name for x in keys if x.column not in (*where, *layout.series)]
    if unchosen and options.channels not in (None, 1, len(series)):
        raise InputError(f"names {len(series)} devices, not {options.channels}; drop --channels")
    found = Powers(frame, time_s, list(series.values()), [*chosen, *free], options, warnings)
    by_column, unit = found.in_one_unit(read)
    lines, summed = frame[table.LINE], Sum(keys, where, layout.columns, options, warnings)
    del found, frame, clock
    time_s, power, name_of_power = summed.of(lines, time_s, by_column, series)

    time_s = np.round(time_s - time_s[0], 9)
    if not (np.diff(time_s).min() > 0 and time_s[-1] < 1e12 and np.abs(power).max() < 1e30):
        raise InputError("has times or powers that no meter gives; check their columns and units")
    warnings += health.health_warnings(time_s, power)
    if not series and options.channels is None:
        warnings += health.interleaving_warnings(power)
    return Trace(
        name=name,
        column=printable(name_of_power),
        time_s=time_s,
        power=power,
        mw_per_unit=MW_PER_UNIT[unit] if unit else None,
        warnings=tuple(dict.fromkeys(map(log.worded, warnings))),
        time_column=None if options.sample_s else printable(" and ".join(x.name for x in times)),
    )


def _clock(
    frame: pl.DataFrame, times: Sequence[Column], numbers: NumberReader, options: ReadOptions
) -> labels.Clock:
    if not options.sample_s:
        return labels.Clock(read_times(frame, times, numbers, options), is_absolute(times[-1]))
    # --sample-s replaces the times, but times that start again still show devices in blocks.
    with suppress(InputError):
        if times:
            quiet, any_unit = replace(numbers, warnings=[]), replace(options, time_unit="s")
            time_s = read_times(frame, times, quiet, any_unit)
            if (np.diff(time_s) < -np.ptp(time_s) / 2).any():
                return labels.Clock(time_s, is_absolute(times[-1]))
    return labels.Clock(None)


def _numbers_and_labels(
    frame: pl.DataFrame,
    clock: labels.Clock,
    powers: Sequence[Column],
    where: Sequence[Column],
    free: Sequence[Column],
    numbers: NumberReader,
    options: ReadOptions,
) -> tuple[dict[Column, Numbers], list[labels.Label]]:
    chosen, searched = [*where], [*where, *free]
    if series := numbers.layout.series:
        if series[0] not in where:
            labels.refuse_several_metrics(frame, series[0])
        chosen = searched = [*series]

    def keys(level: Array) -> list[labels.Label]:
        return labels.device_labels(frame, clock, level, searched, chosen, options.channels)

    try:
        read = {x: numbers.read(frame, x) for x in powers}
    except InputError:
        keys(np.zeros(frame.height))  # Rows of another metric would be the true cause.
        raise
    if empty := [x for x in powers if np.isnan(read[x].values).all()]:
        if options.column or len(empty) == len(powers):
            raise InputError(f"{quoted(empty[0].name)} holds no numbers")
        numbers.warnings.extend(f"left out {quoted(x.name)}, which has no numbers" for x in empty)
        read = {x: read[x] for x in powers if x not in empty}
    return read, keys(_level(read))


def _level(read: dict[Column, Numbers]) -> Array:
    """A rough power of each row, before its unit is known. NaN only if no column has one."""
    level, *rest = (x.values for x in read.values())
    for values in rest:
        level = np.fmax(level, values)
    return level
