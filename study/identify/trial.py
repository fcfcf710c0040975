"""One store's part of a log, and least squares on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from ...model.signals import Array
from .readings import Readings, Rows
from .response import Response, reading_mw

MAX_LATENCY_S = 4.0
MARGIN_S = 4.0
"""Kept before the set point first moves, and after it last does."""
EVIDENCE = 25.0
"""How many variances of the residual a further parameter must remove: five standard deviations."""


@dataclass(frozen=True)
class Fit:
    response: Response
    gain: float
    offset_mw: float
    residual_mw: Array

    @cached_property
    def cost(self) -> float:
        return float(np.square(self.residual_mw).sum())

    @cached_property
    def variance(self) -> float:
        """Of the residual, raised where its neighbours are alike and so count as fewer."""
        alike = float((self.residual_mw[1:] * self.residual_mw[:-1]).sum()) / (self.cost + 1e-300)
        alike = min(max(alike, 0.0), 0.95)
        return self.cost / len(self.residual_mw) * (1 + alike) / (1 - alike)

    def beats(self, other: Fit) -> bool:
        """By more than chance would."""
        return other.cost - self.cost > EVIDENCE * self.variance


@dataclass(frozen=True)
class Trial:
    set_point_mw: Array
    rows: Rows
    """Of the fresh readings."""
    read_mw: Array
    row_s: float
    first_row: int
    """Where it starts in the log."""

    @classmethod
    def of(cls, set_point_mw: Array, readings: Readings, row_s: float) -> Trial:
        moves, margin = np.flatnonzero(np.diff(set_point_mw)), round(MARGIN_S / row_s)
        first, end = max(int(moves[0]) - margin, 0), int(moves[-1]) + margin
        # If the log starts in the middle of the test, its first readings answer unknown set points.
        settled = first if first or set_point_mw[0] == 0 else margin
        rows = readings.fresh[(readings.fresh >= settled) & (readings.fresh < end)]
        return cls(set_point_mw[first:end], rows - first, readings.held_mw[rows], row_s, first)

    @cached_property
    def span_mw(self) -> float:
        return float(np.ptp(self.set_point_mw))

    def fit(self, response: Response) -> Fit:
        """With the best gain and offset."""
        unit = reading_mw(self.set_point_mw, response, self.row_s)[self.rows]
        centred = unit - unit.mean()
        gain = float((centred * self.read_mw).sum() / (np.square(centred).sum() + 1e-300))
        offset_mw = float(self.read_mw.mean() - gain * unit.mean())
        return Fit(response, gain, offset_mw, self.read_mw - gain * unit - offset_mw)

    def refined(self, start: Response, free: Sequence[str], steps: int = 15) -> Fit:
        """With the best values near `start` of the members that `free` names."""
        ranges = {
            "latency_s": (-self.row_s, MAX_LATENCY_S, 1.0),
            "lag_s": (0.0, MAX_LATENCY_S, 1.0),
            "window_s": (self.row_s, 2.0, 1.0),
            "slew_s_per_mw": (0.0, 20.0, self.span_mw),
        }
        low, high, to_seconds = np.array([ranges[name] for name in free]).T

        # The solver's first step and its differences are relative, so no value may be near 0.
        def response(shifted_s: Array) -> Response:
            values = ((shifted_s - 1) / to_seconds).tolist()
            return replace(start, **dict(zip(free, values, strict=True)))

        first_s = np.array([getattr(start, name) for name in free]) * to_seconds
        found = least_squares(
            lambda shifted_s: self.fit(response(shifted_s)).residual_mw / self.span_mw,
            1 + np.clip(first_s, low + 1e-3, high - 1e-3),
            bounds=(1 + low, 1 + high),
            diff_step=1e-4,
            ftol=1e-4,
            xtol=1e-5,
            max_nfev=steps,
        )
        return self.fit(response(found.x))
