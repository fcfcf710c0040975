"""What a meter's column shows by itself: when it was updated, and its resolution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.signals import Array

Rows = NDArray[np.intp]
MAX_UPDATE_S = 2.0
MIN_CHANGES = 12


@dataclass(frozen=True)
class Readings:
    held_mw: Array
    """A value a row."""
    fresh: Rows
    """The rows that have a new reading, even if its value is the same."""
    update_s: float
    """0 if no period longer than the log's own shows."""
    resolution_mw: float
    """0 if none shows."""

    @property
    def fresh_mw(self) -> Array:
        return self.held_mw[self.fresh]

    def hold(self, values: Array) -> Array:
        """A value a row, from a value for each fresh reading."""
        latest = np.searchsorted(self.fresh, np.arange(len(self.held_mw)), side="right") - 1
        return values[np.maximum(latest, 0)]


def readings_of(held_mw: Array, row_s: float, steps: int = 0) -> Readings:
    """`steps` counts the set point's. A reading that changes only with them shows no clock."""
    changes = np.flatnonzero(np.diff(held_mw)) + 1
    enough = len(changes) >= max(MIN_CHANGES, 1.1 * steps)
    period = _period_rows(np.diff(changes), MAX_UPDATE_S / row_s) if enough else None
    if period is None:
        return Readings(held_mw, np.arange(len(held_mw)), 0.0, _resolution_mw(held_mw))
    # Counting from change to change allows for a clock that drifts or has jitter.
    counts = np.concatenate([[0], np.cumsum(np.maximum(np.round(np.diff(changes) / period), 1))])
    fresh = np.round(np.interp(np.arange(counts[-1] + 1), counts, changes)).astype(np.intp)
    return Readings(held_mw, fresh, period * row_s, _resolution_mw(held_mw))


def _period_rows(gaps: Rows, longest: float) -> float | None:
    """The period of which the gaps between changes are multiples."""
    shortest = float(np.quantile(gaps, 0.03, method="lower"))
    if not 2 <= shortest <= longest + 1:
        return None
    period = float(gaps[gaps <= max(shortest + 1, 1.7 * shortest)].mean())
    for most in (1, 2, 4, 8, 16):
        counts = np.round(gaps / period)
        near = (counts >= 1) & (counts <= most)
        period = float(gaps[near].sum() / counts[near].sum())
    on_time = np.abs(gaps - counts * period)[counts <= most] <= 1 + 0.25 * period
    return min(period, longest) if on_time.mean() >= 0.9 else None


def _resolution_mw(held_mw: Array) -> float:
    """The smallest step, if the other small steps are multiples of it."""
    steps_mw = np.diff(np.unique(held_mw))
    if len(steps_mw) < MIN_CHANGES or steps_mw.min() < 1e-6 * np.ptp(held_mw):
        return 0.0
    step_mw = float(np.median(steps_mw[steps_mw < 1.5 * steps_mw.min()]))
    counts = steps_mw[steps_mw < 20 * step_mw] / step_mw
    whole = len(counts) >= 5 and np.abs(counts - np.round(counts)).max() < 0.1
    return float(f"{step_mw:.4g}") if whole else 0.0
