"""Makes one series, with rising times, of rows that may be unsorted or from several devices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....model.errors import InputError
from ....model.signals import Array
from . import words
from .columns import PARTS, SOURCES, takes_turns
from .layout import NO_SAMPLES, Column
from .options import ReadOptions
from .quoting import listed, quoted

MAX_DEVICES = 10_000

Series = tuple[Array, Array]
"""Times in seconds, and powers."""


def device_columns(
    frame: pl.DataFrame,
    time_s: Array | None,
    labels: Sequence[Column],
    chosen: Sequence[Column],
    warnings: list[str],
) -> list[Column]:
    """The labels that split the rows into series to be summed. `chosen` are those of --where."""
    labels = [x for x in labels if frame[x.key].ne_missing(frame[x.key][0]).any()]
    if not labels:
        return []
    keys: list[Column] = []
    count = 1
    rows = pl.DataFrame([frame[x.key] for x in labels]).with_columns(
        at=pl.int_range(pl.len()) if time_s is None else pl.lit(pl.Series(time_s))
    )
    for label in sorted(labels, key=lambda x: (x not in chosen, _rank(x))):
        spans = rows.group_by(x.key for x in (*keys, label)).agg(
            first=pl.col("at").min(), last=pl.col("at").max(), rows=pl.len()
        )
        spans = spans.filter(pl.col("rows") > 1)  # a single row is a stray entry, not a series
        if not count < spans.height <= frame.height / 2:
            continue
        spans = spans.sort("first")
        overlap = (spans["first"][1:] < spans["last"].cum_max()[:-1]).any()
        if label not in chosen and not _tells_series_apart(rows, label, keys):
            continue
        if not overlap and (time_s is not None or label not in chosen):
            continue
        values = frame[label.key].fill_null("").unique(maintain_order=True).head(MAX_DEVICES)
        if label not in chosen:
            if not (_names_parts(label) and _are_alike(values)):
                example = quoted(f"{label.name if label.named else label.number}={values[0]}")
                raise InputError(
                    f"mixes several series in {quoted(label.name)} ({listed(values)}); choose one, "
                    f"as in --where {example}, or sum some by repeating --where or with * in it"
                )
            warnings.append(
                f"summed the {len(values)} devices in {quoted(label.name)}; --where chooses some"
            )
        keys.append(label)
        count = spans.height
    if count > MAX_DEVICES:
        raise InputError(f"has more than the limit of {MAX_DEVICES:,} devices; pass --where")
    return keys


def _rank(label: Column) -> int:
    """Metrics first, as they must not be summed. A device's other labels then add nothing."""
    if words.lower_words(label.name) & (SOURCES - {"id", "name"}):
        return 0
    return 1 if _names_parts(label) else 2


def _are_alike(values: pl.Series) -> bool:
    """True of node-1 and node-2, of A and B, and of serial codes. A UPS may feed a PDU."""
    stems = values.str.replace_all(r"(?i)\b[0-9a-f]+\b|\d+", "#")
    return stems.n_unique() == 1


def _names_parts(label: Column) -> bool:
    said = words.lower_words(label.name)
    if not label.named:
        return label.kind is words.Kind.NUMBER and "0" in label.sample
    return bool(said & PARTS) and said <= PARTS | {"id", "name", "number", "no", "pci"}


def _tells_series_apart(rows: pl.DataFrame, label: Column, keys: Sequence[Column]) -> bool:
    """A state, such as P0 or Good, also varies, but one series goes through all its values."""
    if label.sample and all(words.is_unit(x) and words.power_unit(x) for x in set(label.sample)):
        return False
    said = words.lower_words(label.name)
    if said & (PARTS | SOURCES) and said.isdisjoint({"state", "status", "mode", "job", "reasons"}):
        return True
    start = rows.head(200_000)
    known = ["at", *(x.key for x in keys)]
    shares_times = start.n_unique([*known, label.key]) > 1.2 * start.n_unique(known)
    return shares_times or takes_turns(label.sample)


def one_series(
    frame: pl.DataFrame,
    time_s: Array | None,
    power: Array,
    keys: Sequence[Column],
    options: ReadOptions,
    warnings: list[str],
) -> Series:
    """`time_s` is None when --sample-s stands in for it. Rows with no power become gaps."""

    def rising(rows: slice | NDArray[np.uint32]) -> Series:
        if time_s is not None:
            return _rising(time_s[rows], power[rows], options.channels is None, warnings)
        times = np.arange(len(power[rows]), dtype=np.float64) * (options.sample_s or 0.0)
        return _rising(times, power[rows], False, warnings)

    if keys:
        groups = frame.with_row_index("row").group_by([x.key for x in keys], maintain_order=True)
        rows = groups.agg("row")["row"]
        if options.channels not in (None, len(rows)):
            raise InputError(f"names {len(rows)} devices, not {options.channels}; drop --channels")
        return _summed([rising(each.to_numpy()) for each in rows], warnings)
    channels = options.channels or 1
    if channels == 1:
        return rising(slice(None))
    lines = frame["line"]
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
        if (pause_s == 0 or len(sizes) > 3) and (
            np.median(steps_s[pauses]) > 3 * np.median(steps_s[~pauses])
        ):
            return size
    return None


def _rising(time_s: Array, power: Array, may_mix: bool, warnings: list[str]) -> Series:
    if len(time_s) < 2:
        raise InputError(NO_SAMPLES)
    if (time_s[1:] < time_s[:-1]).any():
        time_s, power = _sorted(time_s, power)
        warnings.append("the rows are not in the order of their times, and were sorted")
    steps_s = np.diff(time_s)
    if may_mix and (size := _burst_size(steps_s)):
        raise InputError(
            f"its rows come {size} at a time; pass --channels {size} to sum {size} devices, "
            "--sample-s if the clock is coarser than the samples, or --channels 1 for one device"
        )
    if may_mix and np.count_nonzero((steps_s == 0) & (np.diff(power) != 0)) > 1 + len(power) / 20:
        raise InputError(
            "many rows share a time; pass --where or --channels N for several devices, --sample-s "
            "if the clock is coarser than the samples, or --channels 1 to average such rows"
        )
    if not (known := np.isfinite(power)).all():
        time_s, power = time_s[known], power[known]
    firsts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
    if len(firsts) < 2:
        raise InputError(f"{NO_SAMPLES}, at different times")
    if len(firsts) == len(time_s):
        return time_s, power
    warnings.append(f"{len(time_s) - len(firsts)} row(s) repeat a time, and were averaged")
    return time_s[firsts], np.add.reduceat(power, firsts) / np.diff(firsts, append=len(power))


def _sorted(time_s: Array, power: Array) -> Series:
    """Long stretches that cover the same time are overlapping exports, or else different logs."""
    back = np.diff(time_s) < 0
    order = np.argsort(time_s, kind="stable")
    stretch = np.append(0, np.cumsum(back))[order]
    time_s, power = time_s[order], power[order]
    if np.count_nonzero(back) > len(back) / 20:
        return time_s, power
    crossing = np.diff(stretch) != 0
    copies = crossing & (np.diff(time_s) == 0) & ~(np.abs(np.diff(power)) > 0)
    kept = np.append(True, ~copies)
    if np.count_nonzero(np.diff(stretch[kept])) > 10 + 4 * np.count_nonzero(back):
        raise InputError(
            "its times start again, with other powers; keep one log in a file, or pass "
            "--channels N to sum N devices, or --sample-s to play the logs in turn"
        )
    return time_s[kept], power[kept]


def _summed(devices: list[Series], warnings: list[str]) -> Series:
    """Round by round if they were read together, and otherwise at the fastest one's times."""
    time_s = max((times for times, _ in devices), key=len)
    step_s = float(np.median(np.diff(time_s)))
    first_s, last_s = min(x[0][0] for x in devices), max(x[0][-1] for x in devices)
    total = np.zeros(len(time_s))
    for times, power in devices:
        if len(times) == len(time_s) and np.abs(times - time_s).max() < step_s:
            total += power
            continue
        own_s = np.diff(times)
        allowed_s = 3 * float(np.median(own_s))
        absent_s = max(times[0] - first_s, last_s - times[-1])
        if absent_s > max(allowed_s, 0.02 * (last_s - first_s)):
            raise InputError(
                f"one device has no samples for {absent_s:.4g} s at an end of the file; choose "
                "the others with --where, or cut the file to the time that all of them cover"
            )
        if (longest_s := max(absent_s, float(own_s.max()))) > allowed_s:
            warnings.append(f"one device has no samples for {longest_s:.4g} s, which is bridged")
        total += np.interp(time_s, times, power)
    return time_s, total
