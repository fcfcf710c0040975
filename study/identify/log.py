"""Reads a logged test: finds its columns, and puts them on an even time base."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import polars as pl
from scipy import ndimage

from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import MAX_MW
from ..loads.reading import ReadOptions, columns, table, words
from ..loads.reading.layout import Column
from ..loads.reading.numbers import NumberReader
from ..loads.reading.opening import Opened, open_table, opened
from ..loads.reading.quoting import listed, printable, quoted
from ..loads.reading.time_columns import time_columns
from ..loads.reading.times import read_times
from ..loads.reading.units import power_with_unit

ROLES = (
    "battery_setpoint_mw",
    "battery_mw",
    "supercap_setpoint_mw",
    "supercap_mw",
    "load_mw",
    "grid_mw",
)
MAX_BYTES = 200 << 20
MIN_DURATION_S, MAX_DURATION_S = 10.0, 1200.0
MAX_ROW_S = 0.1
MAX_GAP_S = 0.5
SPIKE_S = 0.5
FINE_ROW_S = 0.01
"""A faster log is resampled to this."""

_SUBJECTS = {
    "battery": {"battery", "batt", "bat", "bess"},
    "supercap": {"supercap", "supercapacitor", "sc", "ultracap", "cap", "capacitor"},
    "load": {"load"},
    "grid": {"grid", "poc", "poi", "pcc"},
}
_SET_POINT = {"setpoint", "set", "sp", "command", "cmd", "ref", "reference"}
_FILLERS = {"p", "power", "active", "point", "super", "meter", "reading", "measured", "meas"}
_FILLERS |= {"actual", "feedback"}


@dataclass(frozen=True)
class Log:
    """A row has the readings at its time, and the set points that hold from then on."""

    name: str
    row_s: float
    columns: Mapping[str, Array]
    """By role, in MW."""
    warnings: Sequence[str] = ()

    @property
    def duration_s(self) -> float:
        return len(self.columns["battery_mw"]) * self.row_s


def read_log(
    path: str | PathLike[str],
    stores: Sequence[str],
    mapped: Mapping[str, str] | None = None,
    options: ReadOptions | None = None,
) -> Log:
    """`mapped` gives the file's column for a role. Raises InputError, naming the file."""
    with opened(path) as file:
        if Path(path).stat().st_size > MAX_BYTES:
            raise InputError(f"is over the limit of {MAX_BYTES >> 20} MiB; cut it to the test")
        name = printable(Path(path).name)
        return _read(file, name, stores, mapped or {}, options or ReadOptions())


def _read(
    file: Opened,
    name: str,
    stores: Sequence[str],
    mapped: Mapping[str, str],
    options: ReadOptions,
) -> Log:
    warnings: list[str] = []
    layout, blocks = open_table(file, options, warnings)
    times = time_columns(layout.columns, options)
    found = _columns_by_role(
        [x for x in layout.columns if x not in times], stores, mapped, layout.columns
    )
    powers = list(found.values())
    frame = table.read_cells(blocks, layout, [*times, *powers])
    frame = table.sample_rows(frame, times, powers, warnings)
    if frame.height < 2:
        raise InputError("is too short: it has fewer than two rows")
    numbers = NumberReader(layout, options.decimal, warnings)
    if options.sample_s:
        time_s = np.arange(frame.height) * options.sample_s
    else:
        time_s = read_times(frame, times, numbers, options)
    order = np.argsort(time_s, kind="stable")
    time_s = time_s[order] - time_s.min()
    row_s = _row_period_s(time_s, frame[table.LINE].to_numpy()[order])
    values = {}
    for role, column in found.items():
        if (power_mw := _megawatts(frame, column, numbers, options.unit)) is not None:
            values[role] = _filled(power_mw[order], column, warnings)
        elif role in ("load_mw", "grid_mw"):
            warnings.append(f"{quoted(column.name)} holds no numbers, and is left out")
        else:
            raise InputError(f"{quoted(column.name)} holds no numbers")
    row_s, values = _resampled(time_s, row_s, values)
    tested_mw = max(float(np.ptp(values[f"{store}_setpoint_mw"])) for store in stores)
    for role, read_mw in values.items():
        if "setpoint" not in role:
            values[role] = _without_spikes(read_mw, row_s, tested_mw, found[role], warnings)
    return Log(name, row_s, values, tuple(dict.fromkeys(warnings)))


def _columns_by_role(
    powers: Sequence[Column],
    stores: Sequence[str],
    mapped: Mapping[str, str],
    every: Sequence[Column],
) -> dict[str, Column]:
    if unknown := [role for role in mapped if role not in ROLES]:
        raise InputError(f"--map {quoted(unknown[0])} is not one of {', '.join(ROLES)}")
    found = {role: columns.named(every, name, "--map")[0] for role, name in mapped.items()}
    if len(set(found.values())) < len(found):
        raise InputError("--map gives one column two roles")
    free = [x for x in powers if x not in found.values()]
    for role in ROLES:
        subject = role.partition("_")[0]
        if subject not in (*stores, "load", "grid"):
            found.pop(role, None)
        elif role not in found:
            fitting = [x for x in free if _role_of(x.name) == role]
            if len(fitting) > 1:
                raise InputError(
                    f"has several columns for {role} ({listed(x.name for x in fitting)}); "
                    f"choose one with --map {role}=COLUMN"
                )
            if fitting:
                found[role] = fitting[0]
            elif subject in stores:
                raise InputError(
                    f"has no column {role} among {listed(x.name for x in every)}; name it with "
                    f"--map {role}=COLUMN"
                    + (", or give a SITE with no [supercap]" if subject == "supercap" else "")
                )
    return found


def _role_of(name: str) -> str | None:
    said = {word for word in words.lower_words(name) if not words.power_unit(word)} - _FILLERS
    for subject, spellings in _SUBJECTS.items():
        if said & spellings and said <= spellings | _SET_POINT:
            return f"{subject}_setpoint_mw" if said & _SET_POINT else f"{subject}_mw"
    return None


def _megawatts(
    frame: pl.DataFrame, column: Column, numbers: NumberReader, asked: str | None
) -> Array | None:
    read, name = numbers.read(frame, column), quoted(column.name)
    if np.isnan(read.values).all():
        return None
    values, unit = power_with_unit(read, column, [], asked, numbers.warnings)
    if unit is None:
        raise InputError(f"{name} names no unit; give it with --unit, such as --unit kW")
    power_mw = values * words.MW_PER_UNIT[unit]
    if np.nanmax(np.abs(power_mw)) > MAX_MW:
        raise InputError(f"{name} has powers that no meter gives; check its unit")
    return power_mw


def _filled(values: Array, column: Column, warnings: list[str]) -> Array:
    """An empty cell repeats the value above it, as in a log of changes only."""
    if missing := int(np.isnan(values).sum()):
        warnings.append(f"{quoted(column.name)} has no value in {missing} row(s); the last is held")
    return _held(values)


def _without_spikes(
    read_mw: Array, row_s: float, tested_mw: float, column: Column, warnings: list[str]
) -> Array:
    """A spike is short, and far larger than the test and than all else that the meter reads."""
    usual_mw = ndimage.median_filter(read_mw, 2 * round(SPIKE_S / row_s) + 1, mode="mirror")
    spikes = np.abs(read_mw - usual_mw) > 1.5 * max(float(np.ptp(usual_mw)), tested_mw)
    # More than a few are the signal itself, in another unit than its set point.
    if not 0 < spikes.mean() < 0.01:
        return read_mw
    warnings.append(
        f"{quoted(column.name)} has spikes, which are left out; the first is "
        f"{spikes.argmax() * row_s:.2f} s into the log; check the meter and its link"
    )
    return _held(np.where(spikes, np.nan, read_mw))


def _held(values: Array) -> Array:
    return pl.Series(values).fill_nan(None).forward_fill().backward_fill().to_numpy()


def _row_period_s(time_s: Array, lines: Array) -> float:
    steps_s = np.diff(time_s)
    if np.count_nonzero(steps_s == 0) > 0.2 * len(steps_s):
        raise InputError(
            "has many rows with the same time; log the time with more digits, "
            "or give the seconds between rows with --sample-s"
        )
    usual_s = float(np.median(steps_s))
    if usual_s > MAX_ROW_S * 1.01:
        raise InputError(
            f"is too coarse: its rows are {usual_s:.3g} s apart, and the limit is {MAX_ROW_S:g} s; "
            "log every 0.01 s if you can"
        )
    if steps_s.max() > MAX_GAP_S:
        row = int(steps_s.argmax()) + 1
        raise InputError(
            f"has a gap of {steps_s.max():.3g} s before line {lines[row]}, and the limit is "
            f"{MAX_GAP_S:g} s; cut it to a part with no gap, or log the test again"
        )
    if time_s[-1] < MIN_DURATION_S:
        raise InputError(
            f"is too short: it lasts {time_s[-1]:.3g} s, and {MIN_DURATION_S:g} s are needed"
        )
    if time_s[-1] > MAX_DURATION_S:
        raise InputError(
            f"is too long: it lasts {time_s[-1]:.6g} s, and the limit is {MAX_DURATION_S:g} s; "
            "cut it to the test"
        )
    # The median is not exact where the times have jitter. A lost row counts here as a row.
    return float(time_s[-1] / np.round(steps_s / usual_s).sum())


def _resampled(
    time_s: Array, row_s: float, values: dict[str, Array]
) -> tuple[float, dict[str, Array]]:
    merged = max(round(FINE_ROW_S / row_s), 1)
    count = (round(time_s[-1] / row_s) + 1) // merged * merged
    rows = np.searchsorted(time_s, (np.arange(count) + 0.5) * row_s) - 1
    even = {role: each[rows].reshape(-1, merged) for role, each in values.items()}
    # The mean of a set point keeps the time of a step that falls between two new rows.
    return round(merged * row_s, 9), {
        role: each.mean(axis=1) if "setpoint" in role else each[:, 0] for role, each in even.items()
    }
