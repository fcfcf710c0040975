"""Fits the grid meter's readings to the stores' responses and to the load:

    grid(t) = offset + a load(t - skew) - sum over the stores of gain x response(t - later)

The load's part is fitted by plain least squares. What its meter misses of it, or all of it if there
is no such meter, is a coloured disturbance. So the stores' part is fitted through a filter that
whitens the residual, and outliers such as a job's edges get little weight.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from ...model.signals import Array
from .readings import Readings
from .response import half_period_s, reading_mw
from .store_fit import StoreFit

SHIFTS_S = np.arange(-1.6, 1.61, 0.04)
WINDOWS_S = np.geomspace(0.01, 2.0, 12)
BLOCK_S = 0.2
WHITENING_ORDER = 4
MIN_READINGS = 30


@dataclass(frozen=True, kw_only=True)
class GridFit:
    gains: dict[str, float]
    """By store: the fall of the grid reading over the set point."""
    gain_errors: dict[str, float]
    """One standard deviation."""
    later_s: float
    """The grid meter's latency less that of the first store's meter."""
    window_s: float
    load_later_s: float | None
    """The load meter's latency less the grid meter's. None if the load was too steady to tell."""
    level_mw: float
    """The mean reading with the stores at rest."""
    stores_part_mw: Array
    """A value a row: the reading less the fitted load and offset."""
    fitted_mw: Array
    """What the stores explain of that."""

    def shows(self, store: str) -> bool:
        """Whether the store's test stands out from the load well enough to give a sign."""
        return store in self.gains and abs(self.gains[store]) > 8 * self.gain_errors[store]

    def shows_gain(self, store: str) -> bool:
        return store in self.gains and abs(self.gains[store]) > 130 * self.gain_errors[store]

    @property
    def shows_timing(self) -> bool:
        return any(abs(gain) > 30 * self.gain_errors[name] for name, gain in self.gains.items())


class _Regression:
    """On means over BLOCK_S, since the stores' fits are not exact at the highest frequencies."""

    def __init__(self, time_s: Array) -> None:
        self._block = max(round(BLOCK_S / float(np.diff(time_s).mean())), 1)
        self._blocks = len(time_s) // self._block
        self._whitening = np.array([1.0])
        self._weights = np.ones(self._blocks - WHITENING_ORDER)

    def _means(self, values: Array) -> Array:
        whole = values[..., : self._blocks * self._block]
        return np.asarray(whole.reshape(*whole.shape[:-1], self._blocks, self._block).mean(axis=-1))

    def _white(self, values: Array) -> Array:
        white = signal.lfilter(self._whitening, 1, self._means(values))
        return np.asarray(white[..., WHITENING_ORDER:])

    def solve(self, terms: Array, read_mw: Array) -> tuple[Array, Array, float]:
        """The coefficients, their standard deviations, and the cost."""
        left, right = (self._white(each) * self._weights for each in (terms, read_mw))
        inverse = np.linalg.pinv(left @ left.T, hermitian=True)
        found = inverse @ (left @ right)
        cost = float(np.square(right - found @ left).sum())
        return found, np.sqrt(np.abs(np.diag(inverse)) * cost / len(right)), cost

    def reweigh(self, terms: Array, read_mw: Array, floor_mw: float) -> None:
        """Choose the whitening filter and the weights from the present residual."""
        residual_mw = read_mw - self.solve(terms, read_mw)[0] @ terms
        past = sliding_window_view(self._means(residual_mw), WHITENING_ORDER + 1)[:, ::-1]
        past = past * self._weights[:, None]
        taps = np.linalg.lstsq(past[:, 1:], past[:, 0], rcond=None)[0]
        self._whitening = np.concatenate([[1.0], -taps])
        size_mw = np.abs(self._white(residual_mw))
        self._weights = 1 / np.hypot(1, size_mw / (6 * float(np.median(size_mw)) + floor_mw))


def fit_grid(
    grid: Readings,
    load: Readings | None,
    stores: Mapping[str, tuple[Array, StoreFit]],
    row_s: float,
) -> GridFit | None:
    """`stores` has each set point with its fit. None if the grid meter hardly changed."""
    if not stores or len(grid.fresh) < MIN_READINGS or np.ptp(grid.held_mw) == 0:
        return None
    time_s, rows_s = grid.fresh.astype(np.float64) * row_s, np.arange(len(grid.held_mw)) * row_s

    @lru_cache(maxsize=1)
    def curves(window_s: float) -> list[Array]:
        return [
            reading_mw(set_point_mw, replace(fit.response, window_s=window_s), row_s)
            for set_point_mw, fit in stores.values()
        ]

    def terms(later_s: float, window_s: float) -> Array:
        rows = [-np.interp(time_s - later_s, rows_s, curve) for curve in curves(window_s)]
        return np.array([*rows, np.ones(len(time_s))])

    def cost(later_s: float, window_s: float) -> float:
        return regression.solve(terms(later_s, window_s), rest_mw)[2]

    regression, rest_mw = _Regression(time_s), grid.fresh_mw
    later_s, window_s, skew_s = 0.0, max(grid.update_s, row_s), None
    floor_mw = grid.resolution_mw + 0.02 * min(float(np.ptp(x)) for x in curves(window_s))
    for _ in range(3):
        if load and np.ptp(load.held_mw) > 0:
            load_mw, skew_s = _load_part(grid, load, terms(later_s, window_s), row_s)
            rest_mw = grid.fresh_mw - load_mw
        regression.reweigh(terms(later_s, window_s), rest_mw, floor_mw)
        later_s = _least(partial(cost, window_s=window_s), SHIFTS_S)
        window_s = _least(partial(cost, later_s), WINDOWS_S)
        regression.reweigh(terms(later_s, window_s), rest_mw, floor_mw)

    best = terms(later_s, window_s)
    found, errors, _ = regression.solve(best, rest_mw)
    if len(stores) > 1 and np.abs(np.corrcoef([x for x, _ in stores.values()])).min() > 0.95:
        errors[:] = np.inf  # With one signal, only the sum of the two gains shows.
    stores_mw = found[:-1] @ best[:-1]
    age_s = half_period_s(grid.update_s, row_s)
    first = next(iter(stores.values()))[1]
    load_later_s = None
    if load and skew_s is not None:
        load_later_s = half_period_s(load.update_s, row_s) - age_s - skew_s
    return GridFit(
        gains=dict(zip(stores, found[:-1].tolist(), strict=True)),
        gain_errors=dict(zip(stores, errors[:-1].tolist(), strict=True)),
        later_s=later_s + age_s - half_period_s(first.readings.update_s, row_s),
        window_s=window_s,
        load_later_s=load_later_s,
        level_mw=float(np.mean(grid.fresh_mw - stores_mw)),
        stores_part_mw=grid.hold(rest_mw - np.mean(rest_mw - stores_mw)),
        fitted_mw=grid.hold(stores_mw),
    )


def _load_part(
    grid: Readings, load: Readings, others: Array, row_s: float
) -> tuple[Array, float | None]:
    """The load's swings as the grid meter reads them, and how much later, if they show that."""
    time_s, read_mw = grid.fresh.astype(np.float64) * row_s, grid.fresh_mw
    rows_s = np.arange(len(load.held_mw)) * row_s
    spline = CubicSpline(load.fresh * row_s, load.fresh_mw - load.fresh_mw.mean())
    swing_mw = spline(np.clip(rows_s, spline.x[0], spline.x[-1]))
    plain = _Regression(time_s)

    def terms(skew_s: float, spreads_s: tuple[float, ...]) -> Array:
        """The sums of two sides allow for meters whose windows differ, and add no delay."""

        def at(shift_s: float) -> Array:
            return np.asarray(np.interp(time_s - skew_s + shift_s, rows_s, swing_mw))

        return np.array([*others, at(0.0), *(at(-x) + at(x) for x in spreads_s)])

    def cost(skew_s: float) -> float:
        return plain.solve(terms(skew_s, ()), read_mw)[2]

    skew_s, count = _least(cost, SHIFTS_S), len(others)
    best = terms(skew_s, (0.02, 0.05, 0.1, 0.2))
    part_mw = plain.solve(best, read_mw)[0][count:] @ best[count:]
    # A load that is steady, or that only drifts, fits as well at another time.
    shows = min(cost(skew_s - 0.2), cost(skew_s + 0.2)) > 1.5 * cost(skew_s)
    return part_mw, skew_s if shows else None


def _least(cost: Callable[[float], float], times_s: Array) -> float:
    """The time of least cost. Of equal ones, as a periodic load gives, the smallest."""
    costs = np.array([cost(each) for each in times_s.tolist()])
    at = int(np.argmin(costs * (1 + 0.02 * np.abs(times_s))))
    bounds = times_s[max(at - 1, 0)], times_s[min(at + 1, len(times_s) - 1)]
    return float(minimize_scalar(cost, bounds=bounds, options={"xatol": 5e-4}).x)
