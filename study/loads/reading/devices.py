"""Makes a series with rising times of each device's rows, which may be unsorted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from ....model.errors import InputError
from ....model.signals import Array
from .counters import Rows
from .labels import MAX_DEVICES, Label
from .layout import NO_SAMPLES
from .options import ReadOptions

Series = tuple[Array, Array]
"""Times in seconds, and powers."""


def split(
    frame: pl.DataFrame, keys: Sequence[Label], level: Array, warnings: list[str]
) -> dict[tuple[str, ...], Rows]:
    """The rows of each device, under its labels."""
    if not keys:
        return {}
    names = [x.column.key for x in keys]
    rows = frame.select(names).with_row_index("row").with_columns(known=np.isfinite(level))
    groups = rows.group_by(names, maintain_order=True).agg("row", pl.col("known").sum())
    if stray := (groups["known"] == 1).sum():
        warnings.append(f"skipped {stray} row(s) of devices that have no other row")
    groups = groups.filter(pl.col("known") > 1)
    if groups.is_empty():
        raise InputError(f"{NO_SAMPLES}, of one device")
    if groups.height > MAX_DEVICES:
        raise InputError(f"has more than the limit of {MAX_DEVICES:,} devices; keep fewer")
    values = groups.select(pl.col(names).cast(pl.String).fill_null("")).rows()
    series = (each.to_numpy().astype(np.uint32, copy=False) for each in groups["row"])
    return dict(zip(values, series, strict=True))


def one_series(
    lines: pl.Series,
    time_s: Array | None,
    power: Array,
    rows: Rows | None,
    options: ReadOptions,
    warnings: list[str],
) -> Series:
    """Of one device's `rows`, or of all if they have no labels. Rows with no power become gaps.

    `time_s` is None when --sample-s stands in for it.
    """

    def rising(kept: slice | Rows) -> Series:
        if time_s is None:
            times = np.arange(len(power[kept]), dtype=np.float64) * (options.sample_s or 0.0)
            return _rising(times, power[kept], warnings)
        times, own = time_s[kept], power[kept]
        if (times[1:] < times[:-1]).any():
            times, own = _sorted(times, own, lines[kept], rows is not None, warnings)
        if options.channels is None:
            refuse_mixture(times, own, rows is not None)
        return _rising(times, own, warnings)

    channels = options.channels or 1
    if rows is not None or channels == 1:
        return rising(slice(None) if rows is None else rows)
    if time_s is not None:
        order = np.argsort(time_s, kind="stable")
        time_s, power, lines = time_s[order], power[order], lines.gather(order)
    if spare := len(power) % channels:
        warnings.append(f"dropped the last {spare} row(s), which do not fill a round of --channels")
    if time_s is not None:
        _check_rounds(time_s[: len(power) - spare].reshape(-1, channels), lines)
        time_s = time_s[: len(power) - spare : channels]
    power = power[: len(power) - spare].reshape(-1, channels).sum(axis=1)
    return rising(slice(None))


def _check_rounds(rounds_s: Array, lines: pl.Series) -> None:
    """Where devices are read in bursts, a lost row or a wrong count puts a pause inside one."""
    steps_s = np.abs(np.diff(rounds_s.ravel()))
    if len(rounds_s) < 2 or not (size := _burst_size(steps_s)):
        return
    inside_s = np.ptp(rounds_s, axis=1)
    broken = inside_s > 0.8 * np.median(np.abs(np.diff(rounds_s.ravel()[::size])))
    if size != rounds_s.shape[1]:
        raise InputError(f"its rows come in rounds of {size}; pass --channels {size}")
    if broken.mean() > 0.05:
        line = lines[int(broken.argmax()) * size]
        raise InputError(f"line {line}: a round of --channels {size} lacks a row; mend it")


def _burst_size(steps_s: Array) -> int | None:
    """How many rows come close together, if nearly all come in bursts of that many."""
    steps_s = steps_s[:20_000]
    for pause_s in (0.0, 1.5 * float(steps_s.mean()), 3 * float(np.median(steps_s))):
        pauses = steps_s > pause_s
        sizes = np.diff(np.flatnonzero(np.concatenate([[True], pauses, [True]])))
        size = int(np.median(sizes))
        if len(sizes) < 2 or not 1 < size <= MAX_DEVICES or (sizes[:-1] == size).mean() < 0.8:
            continue
        # A few bursts may be chance, unless every pause is long.
        share = 0.5 if len(sizes) > 12 else 0.0
        long = np.quantile(steps_s[pauses], share) > 3 * np.quantile(steps_s[~pauses], 1 - share)
        if long and (pause_s == 0 or len(sizes) > 3):
            return size
    return None


def refuse_mixture(time_s: Array, power: Array, labelled: bool) -> None:
    """Rows in bursts, or at one time, are several devices or a coarse clock."""
    if len(steps_s := np.diff(time_s)) < 1:
        return
    if not steps_s.any():
        raise InputError("all its rows have one time, so it holds one instant; log for longer")
    size = None if steps_s.min() > 0.7 * steps_s.max() else _burst_size(steps_s)
    shared = np.count_nonzero((steps_s == 0) & (np.diff(power) != 0)) > 1 + len(power) / 20
    if not (size or shared):
        return
    advice = [f"--channels {size} to sum {size} devices"] if size and not labelled else []
    sample_s = np.ptp(time_s) / np.count_nonzero(time_s < time_s[-1])
    advice.append(f"--sample-s {sample_s:.4g} if the clock is coarser than the samples")
    advice.append("--channels 1 to average the rows that share a time")
    cause = f"its rows come {size} at a time" if size else "many rows share a time"
    raise InputError(f"{cause}; pass {', or '.join(advice)}")


def _rising(time_s: Array, power: Array, warnings: list[str]) -> Series:
    if not (known := np.isfinite(power)).all():
        time_s, power = time_s[known], power[known]
    firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
    if len(firsts) < 2:
        raise InputError(f"{NO_SAMPLES}, at different times")
    if len(firsts) == len(time_s):
        return time_s, power
    warnings.append(f"{len(time_s) - len(firsts)} row(s) repeat a time, and were averaged")
    return time_s[firsts], np.add.reduceat(power, firsts) / np.diff(firsts, append=len(power))


def _sorted(
    time_s: Array, power: Array, lines: pl.Series, labelled: bool, warnings: list[str]
) -> Series:
    """Long stretches that cover the same time are overlapping exports, or else different logs."""
    steps_s = np.diff(time_s)
    back = np.flatnonzero(steps_s < 0)
    line, back_s = lines[int(back[0]) + 1], -float(steps_s[back[0]])
    warnings.append(
        f"the rows are not in the order of their times from line {line}, and were sorted"
    )
    order = np.argsort(time_s, kind="stable")
    stretch = np.append(0, np.cumsum(steps_s < 0))[order]
    time_s, power = time_s[order], power[order]
    restarts = (steps_s[back] < -np.ptp(time_s) / 2).all() and len(back) < len(time_s) / 2.5
    if len(back) > len(steps_s) / 20 and not restarts:
        return time_s, power
    crossing = np.diff(stretch) != 0
    copies = crossing & (np.diff(time_s) == 0) & ~(np.abs(np.diff(power)) > 0)
    kept = np.append(True, ~copies)
    allowed = 2 * len(back) if restarts else 10 + 4 * len(back)
    if np.count_nonzero(np.diff(stretch[kept])) <= allowed:
        return time_s[kept], power[kept]
    in_turn = (
        f"--sample-s {np.median(steps_s[steps_s > 0]):.4g} to take the rows in the file's order"
    )
    if not restarts:
        raise InputError(f"line {line}: the clock steps back by {back_s:.4g} s; pass {in_turn}")
    count = len(back) + 1
    even = (
        not labelled
        and np.ptp(np.bincount(stretch)) == 0
        and (
            np.diff(np.sort(stretch[: len(stretch) // count * count].reshape(-1, count))) == 1
        ).all()
    )
    summed = f"--channels {count} to sum {count} devices, or " if even else ""
    raise InputError(
        f"line {line}: its times start again, with other powers; pass {summed}{in_turn}"
    )
