"""Turns the time column into seconds: epochs, elapsed times, dates, and changes of the clocks."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from . import compact, words
from .dates import Stamps, read_stamps
from .layout import Column
from .numbers import NumberReader
from .options import ReadOptions
from .quoting import quoted
from .words import SECONDS_PER_UNIT, Kind, epoch_unit

HOUR_S = 3600


def read_times(
    frame: pl.DataFrame, columns: Sequence[Column], numbers: NumberReader, options: ReadOptions
) -> Array:
    """Seconds from any origin, in the order of the rows."""
    cells, lines = frame[columns[-1].key], frame["line"]
    if len(columns) > 2:  # a column for each of year, month, day, hour, minute and second
        parts = [pl.col(x.key).cast(pl.String).str.replace(r"\.0+$", "") for x in columns]
        form = {3: "{}:{}:{}", 4: "{}-{}-{} {}:00", 5: "{}-{}-{} {}:{}", 6: "{}-{}-{} {}:{}:{}"}
        cells = frame.select(pl.format(form[len(parts)], *parts)).to_series()
    elif len(columns) == 2:
        day = (
            frame[columns[0].key]
            .cast(pl.String)
            .forward_fill()
            .str.replace(r"[ T]00:00:00(\.0*)?$", "")
        )
        if (
            columns[1].kind is Kind.NUMBER
            and (clock := compact.as_times_of_day(cells, True)) is not None
        ):
            cells = clock
        cells = day + " " + cells.cast(pl.String).str.replace(r"^1899-12-3\d ", "")
    elif columns[0].sample and all(x.startswith("1899-12-3") for x in columns[0].sample):
        cells = cells.cast(pl.String).str.replace(r"^1899-12-3\d ", "")
    elif columns[0].kind is Kind.NUMBER:
        if (spelled := _spelled(cells, columns[0], options.time_unit, numbers.warnings)) is None:
            return _counted_s(frame, columns[0], numbers, options.time_unit)
        cells = spelled
    if isinstance(cells.dtype, pl.Datetime):
        start_s = int(cells.head(1).dt.epoch("s").item())
        time_s = ((cells.dt.epoch("us") - start_s * 10**6) / 1e6).to_numpy(writable=True)
        stamps = Stamps(time_s, start_s, local=cells.dtype.time_zone is None)
    else:
        stamps = read_stamps(cells.cast(pl.String), lines, options, numbers.warnings)
    if not stamps.local:
        return stamps.time_s
    if options.time_zone is not None:
        return _in_zone(stamps, lines, options.time_zone)
    _refuse_clock_change(stamps, lines)
    return stamps.time_s


def is_absolute(column: Column) -> bool:
    """False of a time since the start."""
    return (
        column.kind is not Kind.NUMBER
        or words.is_epoch(column.sample)
        or compact.spells_times(column.sample)
    )


def _spelled(
    cells: pl.Series, column: Column, unit: str | None, warnings: list[str]
) -> pl.Series | None:
    """A unit tells a count from a date only where the digits fit both."""
    unit = unit or words.time_unit(column.name)
    if (
        unit
        and words.is_epoch(column.sample)
        and unit
        == epoch_unit(float(cells.head(1).cast(pl.Float64, strict=False).fill_null(0).item()))
    ):
        return None
    if (stamps := compact.as_stamps(cells)) is not None:
        # A count from a boot may look like a short date for a while, but not throughout.
        short = not str(cells[0]).startswith(("19", "20"))
        if short and (unit or not stamps.str.contains(":", literal=True).all()):
            return None
    elif not unit or (unit in ("min", "s") and not words.time_unit(column.name)):
        stamps = compact.as_times_of_day(cells, dated=False)
        if unit and stamps is not None and stamps[0].count(":") > 1:
            return None
    if stamps is not None:
        warnings.append(
            f"read {quoted(cells[0])} in {quoted(column.name)} as {stamps[0].rstrip('.')}"
        )
    return stamps


def _counted_s(
    frame: pl.DataFrame, column: Column, numbers: NumberReader, unit: str | None
) -> Array:
    read, name = numbers.read(frame, column), quoted(column.name)
    values = read.values
    if (unread := ~(np.abs(values) < 1e20)).any():
        row = int(unread.argmax())
        raise InputError(
            f"line {frame['line'][row]}: {name} holds {quoted(frame[column.key][row])}, "
            "which is not a time; mend it"
        )
    if read.units is not None and read.units.drop_nulls().n_unique() > 1:
        raise InputError(f"{name} has times in several units; write them all in one")
    first = float(values[0])
    unit = unit or words.time_unit(column.cell_unit) or words.time_unit(column.name)
    steps = np.diff(np.unique(values[:10_000]))
    step = float(np.median(steps)) if len(steps) else 1.0
    if unit is None:
        for scale in (1, 1000):
            if step >= scale and compact.jumps_as_a_clock(values / scale):
                raise InputError(
                    f"{name} jumps at each minute, so {quoted(frame[column.key][0])} spells a time "
                    f"in an unknown form; pass --sample-s {step / scale:.4g} if its steps are even"
                )
        if unit := epoch_unit(first):
            _refuse_count_from_boot(name, first, step, unit)
    # Spreadsheets count days from 1900, and MATLAB from the year 0.
    serial = 20_000 < first < 80_000 or (720_000 < first < 770_000 and step < 0.05)
    if unit is None:
        if serial and step < 1e-3:
            unit = "d"
        elif not serial and 1e-4 <= step <= 2:
            unit = "s"
        else:
            raise InputError(
                f"{name} steps by {step:.4g} and names no unit; pass --time-unit s, ms, us, ns, "
                "min or h (or d, for serial dates)"
            )
        numbers.warnings.append(
            f"{name} names no unit, and was read in {'days' if unit == 'd' else 'seconds'}; "
            "--time-unit chooses another"
        )
    # Rounding takes off the noise of subtracting large numbers.
    digits = 3 if serial and unit == "d" else 6 if epoch_unit(first) else 9
    return np.asarray(np.round((values - first) * SECONDS_PER_UNIT[unit], digits))


def _refuse_count_from_boot(name: str, first: float, step: float, unit: str) -> None:
    """A finer count may have the size of an epoch. Its year and its step are then unlikely."""
    year, step_s = 1970 + first * SECONDS_PER_UNIT[unit] / 31_556_952, step * SECONDS_PER_UNIT[unit]
    finer = {"s": "ms", "ms": "us", "us": "ns"}.get(unit)
    in_minutes = abs(step_s - 30 * round(step_s / 30)) < 1
    if finer and not 2015 < year < 2040 and step_s > 45 and not in_minutes:
        raise InputError(
            f"{name} steps by {step_s:.4g} s in the year {int(year)}, if it is an epoch; pass "
            f"--time-unit {finer} if it counts from a start, or --time-unit {unit} if that is right"
        )


def _newest_first(time_s: Array) -> bool:
    steps_s = np.diff(time_s)
    return bool(np.count_nonzero(steps_s < 0) > 1 + np.count_nonzero(steps_s > 0))


def _refuse_clock_change(stamps: Stamps, lines: pl.Series) -> None:
    """Clocks change by an hour, on the hour, in the night, in spring and autumn."""
    steps_s = np.diff(stamps.time_s)
    usual_s = float(np.median(np.abs(steps_s[:10_000][steps_s[:10_000] != 0]).tolist() or [0]))
    if _newest_first(stamps.time_s):
        steps_s = -steps_s
    slack_s = min(max(usual_s, 2), 600)
    for row in np.flatnonzero(np.abs(np.abs(steps_s - usual_s) - HOUR_S) <= slack_s)[:1000]:
        at_s = stamps.start_s + float(stamps.time_s[row : row + 2].max())
        when = datetime(1970, 1, 1) + timedelta(seconds=min(at_s, 2e11))
        on_the_hour = min(at_s % HOUR_S, -at_s % HOUR_S) <= usual_s + slack_s
        if on_the_hour and when.hour <= 4 and when.month in (3, 4, 9, 10, 11):
            raise InputError(
                f"line {lines[int(row) + 1]}: the time jumps by an hour, as when clocks change; "
                "pass your zone, as in --time-zone Europe/Berlin, "
                "or --time-zone UTC if they did not"
            )


def _in_zone(stamps: Stamps, lines: pl.Series, zone: str) -> Array:
    """The row order resolves the hour that repeats when daylight saving time ends."""
    local = pl.Series(np.round(stamps.time_s * 1e6).astype(np.int64) + stamps.start_s * 10**6)

    def since_start_s(ambiguous: Literal["earliest", "latest"]) -> Array:
        zoned = local.cast(pl.Datetime("us")).dt.replace_time_zone(
            zone, ambiguous=ambiguous, non_existent="null"
        )
        return ((zoned.dt.epoch("us") - stamps.start_s * 10**6) / 1e6).to_numpy(writable=True)

    try:
        ZoneInfo(zone)
        time_s, later_s = since_start_s("earliest"), since_start_s("latest")
    except (KeyError, ValueError, OSError, pl.exceptions.PolarsError):
        raise InputError(
            f"--time-zone {quoted(zone)} is unknown; give a name such as America/Chicago or UTC"
        ) from None
    if (skipped := np.isnan(time_s)).any():
        raise InputError(
            f"line {lines[int(skipped.argmax())]}: the clocks of {quoted(zone)} skip this time; "
            "check --time-zone"
        )
    newest_first = _newest_first(time_s)
    twice = np.flatnonzero(later_s != time_s)
    for rows in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1):
        rows = rows[::-1] if newest_first else rows
        steps_s = np.diff(time_s[rows])
        if len(steps_s) and (steps_s.min() < -60 or not steps_s.any()):
            second = rows[int(steps_s.argmin()) + 1 :] if steps_s.any() else rows[len(rows) // 2 :]
            time_s[second] = later_s[second]
    return time_s
