"""Turns energy into power: P = dE / dt, over the interval that ends at each reading."""

from __future__ import annotations

import math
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


def power_of(
    energy: Array, time_s: Array, devices: Sequence[Rows], counter: bool, notes: list[str]
) -> Array:
    """NaN where no power is known. `notes` are told what was mended."""
    power = np.full(len(energy), np.nan)
    for rows in devices:
        if counter:
            rows = rows[np.isfinite(energy[rows])]
            rows = rows[np.diff(time_s[rows], append=np.inf) > 0]
            if len(rows) > 1:
                power[rows[1:]] = _slopes(energy[rows], time_s[rows], notes)
                power[rows[0]] = power[rows[1]]
        elif len(rows) > 1:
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
    if len(moved) < 0.8 * (len(count) - 1):
        notes.append(f"moves only every {np.median(spans_s):.3g} s, and hides faster changes")
        # The log starts partway through a step.
        slopes[0] = slopes[:2].min()
    # After the last step, less than one more step was drawn.
    tail_s = max(time_s[-1] - at_s[-1], 1e-9)
    last = min(slopes[-1], np.nanmin(steps) / tail_s) if tail_s > spans_s[-1] else slopes[-1]
    return np.repeat(np.append(slopes, last), np.diff(edges, append=len(count) - 1))


def _unwrapped(count: Array, spans_s: Array, notes: list[str]) -> Array:
    """The steps. A fall is a wrap if a round range makes its slope usual, and else unknown."""
    steps = np.diff(count)
    if not (fell := steps < 0).any() or fell.all():
        return np.where(fell, np.nan, steps)
    # A reading that drops out and comes back must not count as energy.
    before_fall = count[np.maximum.accumulate(np.where(fell, np.arange(len(steps)), 0))]
    back = (count[:-1] < before_fall) & (count[1:] >= before_fall)
    back &= steps / spans_s > 10 * np.median((steps / spans_s)[~fell])
    usual = (steps / spans_s)[~fell & ~back]
    mended = np.where(fell | back, np.nan, steps)
    for base in (2, 10) if 0 < count.max() < 1e30 else ():
        wrapped = steps + float(base) ** (math.floor(math.log(count.max(), base)) + 1)
        slope = wrapped / spans_s
        fits = fell & np.isnan(mended) & (slope >= 0.8 * usual.min()) & (slope <= 1.2 * usual.max())
        mended[fits] = wrapped[fits]
    notes.append(f"wraps or is reset {np.count_nonzero(fell)} time(s), which is allowed for")
    return mended
