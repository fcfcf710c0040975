"""Fits the grid meter's readings to the stores' responses and to the load:

    grid(t) = offset + a load(t - skew) - sum over the stores of gain x response(t - later)

The load, or what its meter misses of it, is a large and coloured disturbance. So both sides pass
through a filter that whitens the residual, and outliers such as a job's edges get little weight.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from ...model.signals import Array
from .readings import Readings
from .response import half_period_s, reading_mw
from .store_fit import StoreFit

MAX_SKEW_S = 1.5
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

    @property
    def shows_timing(self) -> bool:
        return any(abs(gain) > 30 * self.gain_errors[name] for name, gain in self.gains.items())


class _Regression:
    def __init__(self, read_mw: Array) -> None:
        self._read_mw = read_mw
        self._whitening = np.array([1.0, -0.9])
        self._weights = np.ones(len(read_mw) - WHITENING_ORDER)

    def _white(self, values: Array) -> Array:
        return np.asarray(signal.lfilter(self._whitening, 1, values)[..., WHITENING_ORDER:])

    def solve(self, terms: Array) -> tuple[Array, Array, float]:
        """The coefficients, their standard deviations, and the cost."""
        left, right = (self._white(each) * self._weights for each in (terms, self._read_mw))
        inverse = np.linalg.pinv(left @ left.T, hermitian=True)
        found = inverse @ (left @ right)
        cost = float(np.square(right - found @ left).sum())
        return found, np.sqrt(np.abs(np.diag(inverse)) * cost / len(right)), cost

    def reweigh(self, terms: Array, floor_mw: float) -> None:
        """Choose the whitening filter and the weights from the present residual."""
        residual_mw = self._read_mw - self.solve(terms)[0] @ terms
        past = np.lib.stride_tricks.sliding_window_view(residual_mw, WHITENING_ORDER + 1)[:, ::-1]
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
    time_s = grid.fresh * row_s
    first = next(iter(stores.values()))[1]
    # The window is taken to be the stores' meters', unless the update periods differ.
    wider_s = max(grid.update_s, row_s) - max(first.readings.update_s, row_s)
    curves = []
    for set_point_mw, fit in stores.values():
        response = replace(fit.response, window_s=fit.response.window_s + wider_s)
        curves.append(reading_mw(set_point_mw, response, row_s))
    rows_s = np.arange(len(grid.held_mw)) * row_s
    load_at = _interpolated(load, row_s) if load and np.ptp(load.held_mw) > 0 else None
    spread_s = max(grid.update_s, load.update_s if load else 0.0, 2 * row_s)

    def terms(later_s: float, skew_s: float) -> Array:
        rows = [-np.interp(time_s - later_s, rows_s, curve) for curve in curves]
        if load_at:
            # The second difference allows for two meters whose windows differ.
            before, now, after = (load_at(time_s - skew_s + x) for x in (-spread_s, 0, spread_s))
            rows += [now, before - 2 * now + after]
        return np.array([*rows, np.ones(len(time_s))])

    regression = _Regression(grid.fresh_mw)
    floor_mw = grid.resolution_mw + 0.02 * min(float(np.ptp(curve)) for curve in curves)
    later_s = skew_s = 0.0
    for wide in (True, True, False):
        if load_at:
            skew_s = _least(lambda x, y=later_s: regression.solve(terms(y, x))[2], skew_s, wide)
        regression.reweigh(terms(later_s, skew_s), floor_mw)
        later_s = _least(lambda x, y=skew_s: regression.solve(terms(x, y))[2], later_s, wide)
        regression.reweigh(terms(later_s, skew_s), floor_mw)

    best, count = terms(later_s, skew_s), len(stores)
    found, errors, _ = regression.solve(best)
    stores_mw = found[:count] @ best[:count]
    level_mw = float(np.mean(grid.fresh_mw - stores_mw))
    rest_mw = found[count:] @ best[count:]
    age_s = half_period_s(grid.update_s, row_s)
    load_later_s = None
    if load and load_at and abs(found[count]) > 20 * errors[count]:
        load_later_s = half_period_s(load.update_s, row_s) - age_s - skew_s
    return GridFit(
        gains=dict(zip(stores, found[:count].tolist(), strict=True)),
        gain_errors=dict(zip(stores, errors[:count].tolist(), strict=True)),
        later_s=later_s + age_s - half_period_s(first.readings.update_s, row_s),
        load_later_s=load_later_s,
        level_mw=level_mw,
        stores_part_mw=grid.hold(grid.fresh_mw - rest_mw),
        fitted_mw=grid.hold(stores_mw),
    )


def _interpolated(load: Readings, row_s: float) -> Callable[[Array], Array]:
    time_s = load.fresh * row_s
    spline = CubicSpline(time_s, load.fresh_mw - load.fresh_mw.mean())
    return lambda at_s: np.asarray(spline(np.clip(at_s, time_s[0], time_s[-1])))


def _least(cost: Callable[[float], float], near_s: float, wide: bool) -> float:
    """The time shift of least cost. Of equal ones, as a periodic load gives, the smallest."""
    step_s = 0.04
    if wide:
        shifts_s = sorted(np.arange(-MAX_SKEW_S, MAX_SKEW_S, step_s).tolist(), key=abs)
        near_s = min(shifts_s, key=lambda x: cost(x) * (1 + 0.02 * abs(x)))
    bounds = (near_s - step_s, near_s + step_s)
    return float(minimize_scalar(cost, bounds=bounds, options={"xatol": 2e-4}).x)
