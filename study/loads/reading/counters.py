"""Turns energy into power: P = dE / dt, over the interval that ends at each reading."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ....model.signals import Array

Rows = NDArray[np.uint32]
"""One device's rows, in the order of their times."""


def is_counter(values: Array, devices: Sequence[Rows]) -> bool:
    """Whether the values only rise, but for wraps, resets and rare glitches."""
    rises = falls = dips = steps = 0
    for rows in devices:
        own = values[rows]
        own = own[np.isfinite(own)]
        change = np.diff(own)
        steps += len(change)
        rises += int((change > 0).sum())
        falls += int((change < 0).sum())
        dips += int(((change < 0) & (own[1:] > 0.6 * own[:-1])).sum())
    return rises >= max(min(2, steps), 2 * falls, 20 * dips, 1)


def power_of_counter(
    count: Array, time_s: Array, devices: Sequence[Rows], notes: list[str]
) -> Array:
    """NaN where no power is known. `notes` are told what was mended."""
    power = np.full(len(count), np.nan)
    for rows in devices:
        rows = rows[np.isfinite(count[rows])]
        rows = rows[np.diff(time_s[rows], append=np.inf) > 0]
        if len(rows) > 1:
            power[rows[1:]] = _slopes(count[rows], time_s[rows], notes)
            power[rows[0]] = power[rows[1]]
    power[~np.isfinite(power)] = np.nan
    return power


def power_of_intervals(energy: Array, time_s: Array, devices: Sequence[Rows]) -> Array:
    """Each row holds the energy of its own interval. NaN where no power is known."""
    power = np.full(len(energy), np.nan)
    for rows in devices:
        if len(rows) > 1:
            power[rows] = energy[rows] / _intervals_s(time_s[rows])
    power[~np.isfinite(power)] = np.nan
    return power


def _intervals_s(time_s: Array) -> Array:
    """The first row, and one after lost rows, still hold the energy of one usual interval."""
    steps_s = np.diff(time_s)
    usual_s = float(np.median(steps_s))
    return np.append(usual_s, np.where(steps_s > 1.9 * usual_s, usual_s, steps_s))


def _slopes(count: Array, time_s: Array, notes: list[str]) -> Array:
    """A counter that is read faster than it moves has its slope taken from step to step."""
    moved = np.flatnonzero(np.diff(count)) + 1
    if not len(moved):
        return np.zeros(len(count) - 1)
    edges = np.append(0, moved)
    spans_s = np.diff(time_s[edges])
    steps = _unwrapped(count[edges], spans_s, notes)
    slopes = steps / spans_s
    if (lost := np.isnan(slopes)).all():
        return np.full(len(count) - 1, np.nan)
    at_s = time_s[moved]
    slopes[lost] = np.interp(at_s[lost], at_s[~lost], slopes[~lost])
    if count_size := _count_size(np.diff(count), float(np.abs(count).max())):
        hidden_s = count_size * np.ptp(time_s) / np.abs(slopes * spans_s).sum()
        notes.append(
            f"counts in steps of {count_size:.3g}, one every {hidden_s:.3g} s; the power is the "
            "steadiest that fits them, and hides swings of less energy than one step"
        )
        mended = np.zeros(len(count))
        mended[moved] = slopes * spans_s
        return _steadiest(np.cumsum(mended) / count_size, time_s) * count_size
    if len(moved) < 0.8 * (len(count) - 1):
        notes.append(f"moves only every {np.median(spans_s):.3g} s, and hides faster changes")
        # The log starts partway through a step.
        slopes[0] = slopes[:2].min()
    # After the last step, less than one more step was drawn.
    tail_s = max(time_s[-1] - at_s[-1], 1e-9)
    last = min(slopes[-1], np.nanmin(steps) / tail_s) if tail_s > spans_s[-1] else slopes[-1]
    return np.repeat(np.append(slopes, last), np.diff(edges, append=len(count) - 1))


def _count_size(steps: Array, largest: float) -> float:
    """The counter's resolution, if its steps flicker by it and it is over 1 % of them. Else 0."""
    steps = steps[steps >= 0][:1_000_000]
    changes = np.abs(np.diff(steps))
    changed = changes > 1e-13 * largest
    if changed.sum() < 4 or (changed[1:] & changed[:-1]).sum() < 0.3 * changed.sum():
        return 0.0
    size = float(np.quantile(changes[changed], 0.01, method="lower"))
    whole = np.abs(steps / size - np.round(steps / size)) < 0.02
    return size if whole.mean() > 0.95 and size > 0.01 * np.median(steps) else 0.0


def _steadiest(counts: Array, time_s: Array) -> Array:
    """The slopes of a taut string that stays within half a count of each reading.

    Unlike a moving average, it takes out only what rounding can explain, and keeps real swings.
    """
    half, last = 0.5001, len(counts) - 1
    knots = [(float(time_s[0]), float(counts[0]))]
    hulls: dict[int, deque[tuple[float, float]]] = {1: deque(knots), -1: deque(knots)}

    def turn(a: tuple[float, float], b: tuple[float, float], at_s: float, y: float) -> float:
        return (y - a[1]) * (b[0] - a[0]) - (b[1] - a[1]) * (at_s - a[0])

    for n in range(1, last + 1):
        at_s, count = time_s.item(n), counts.item(n)
        for side in (1, -1):  # The hulls of the upper and of the lower bounds form a funnel.
            own, other, y = hulls[side], hulls[-side], count + side * half * (n < last)
            while len(own) > 1 and side * turn(own[-2], own[-1], at_s, y) <= 0:
                own.pop()
            while len(own) == 1 < len(other) and side * turn(other[0], other[1], at_s, y) < 0:
                other.popleft()
                own[0] = other[0]
                knots.append(other[0])
            own.append((at_s, y))
    xs, ys = np.array(list(dict([*knots, (time_s.item(last), counts.item(last))]).items())).T
    # The ends were pinned to rounded readings. A bend that only this explains is taken out.
    for _ in range(2):
        while len(xs) > 2:
            line = ys[1] + (ys[2] - ys[1]) / (xs[2] - xs[1]) * (time_s - xs[1])
            if np.abs(line - counts)[time_s <= xs[1]].max() > half * 1.001:
                break
            xs, ys = np.delete(xs, 1), np.append(line[0], ys[2:])
        xs, ys, time_s, counts = -xs[::-1], ys[::-1], -time_s[::-1], counts[::-1]
    return np.asarray(np.diff(np.interp(time_s, xs, ys)) / np.diff(time_s))


def _unwrapped(count: Array, spans_s: Array, notes: list[str]) -> Array:
    """The steps. A fall is a wrap if a round range makes its slope usual, and else unknown."""
    steps = np.diff(count)
    fell, slopes = steps < 0, steps / spans_s
    if len(steps) > 10 and slopes[0] > 100 * slopes[1:].max() > 0:
        steps[0] = np.nan
        notes.append("starts with a reading far below the rest, which was left out")
    # A net meter runs back while the site exports. A wrap or a reset is a far larger fall.
    back = fell & (count[1:] > 0.6 * count[:-1]) & (-slopes <= 2 * np.median(np.abs(slopes)))
    fell &= ~back if (back[1:] & back[:-1]).any() else True
    if not fell.any() or fell.all():
        return np.where(fell, np.nan, steps)
    # A false reading, low or high, must not count as energy when the counter comes back.
    false = _returns(count) | _returns(-count[::-1])[::-1]
    unknown = fell | np.isnan(steps) | (false & (slopes > 10 * np.median(slopes[~fell])))
    usual, mended = slopes[~unknown], np.where(unknown, np.nan, steps)
    for base in (2, 10) if len(usual) and 0 < count.max() < 1e30 else ():
        wrapped = steps + float(base) ** (math.floor(math.log(count.max(), base)) + 1)
        slope = wrapped / spans_s
        fits = fell & np.isnan(mended) & (slope >= 0.8 * usual.min()) & (slope <= 1.2 * usual.max())
        mended[fits] = wrapped[fits]
    notes.append(f"wraps or is reset {np.count_nonzero(fell)} time(s), which is allowed for")
    return mended


def _returns(count: Array) -> NDArray[np.bool_]:
    """The steps that pass the reading before the latest fall."""
    falls = np.maximum.accumulate(np.where(np.diff(count) < 0, np.arange(len(count) - 1), 0))
    return np.asarray((count[:-1] < count[falls]) & (count[1:] >= count[falls]))
