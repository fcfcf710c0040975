"""From a log to the equipment, the site's keys, and what is wrong."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import Site
from .grid_fit import GridFit, fit_grid
from .log import Log
from .readings import Readings, readings_of
from .site_keys import identified_site
from .store_fit import StoreFit, fit_store
from .trial import Trial

MIN_SPAN_SHARE = 0.005
"""Of a store's rating: a set point that moves less is no test."""
MIN_READINGS = 20
MAX_MISFIT = 0.12
MAX_GAIN_ERROR = 0.03
"""One standard deviation, as a share of the gain."""


@dataclass(frozen=True, kw_only=True)
class Identification:
    log: Log
    given: Site
    site: Site
    """The given site, with the keys of each good fit."""
    stores: dict[str, StoreFit]
    meters: dict[str, Readings]
    """The load and grid meters that the log has."""
    grid: GridFit | None

    def total_latency_s(self, name: str) -> float:
        return self.stores[name].total_latency_s(self.log.row_s, self.given.controller.period_s)

    @property
    def grid_sign(self) -> int | None:
        """A data center draws power, so the level gives the sign. None if it draws too little."""
        return self._sign_of_level(self.grid.level_mw) if self.grid else None

    @property
    def load_sign(self) -> int | None:
        load = self.meters.get("load")
        return self._sign_of_level(float(load.held_mw.mean())) if load else None

    def _sign_of_level(self, level_mw: float) -> int | None:
        tested_mw = max(np.abs(set_point(self.log, name)).max() for name in self.stores)
        return int(np.sign(level_mw)) if abs(level_mw) > tested_mw else None

    def converter_gain(self, name: str) -> float | None:
        """Power over set point, as the grid meter measures it."""
        if self.grid is None or not self.grid.shows(name):
            return None
        return self.grid.gains[name] * (self.grid_sign or 1)

    def meter_gain(self, name: str) -> float | None:
        """Of a store's meter, against the grid meter."""
        converter = self.converter_gain(name)
        return None if converter is None else self.stores[name].gain / converter

    @property
    def load_gain(self) -> float | None:
        """Of the load meter, against the grid meter."""
        if self.grid is None or self.grid_sign is None or "load" not in self.meters:
            return None
        return float(self.meters["load"].held_mw.mean()) / abs(self.grid.level_mw)


def set_point(log: Log, name: str) -> Array:
    return log.columns[f"{name}_setpoint_mw"]


def responds(fit: StoreFit) -> bool:
    return abs(fit.gain) > 8 * fit.gain_error


def is_good(fit: StoreFit) -> bool:
    return fit.misfit <= MAX_MISFIT and fit.gain_error < MAX_GAIN_ERROR * abs(fit.gain)


def identify(site: Site, log: Log) -> Identification:
    """Raises InputError if the log cannot show a store's response."""
    trials = dict(_trials(site, log))
    window_s = site.meters.stores.window_s if site.meters else 0.0
    stores = {
        name: fit_store(trial, set_point(log, name), readings, window_s)
        for name, (trial, readings) in trials.items()
    }
    meters = {
        name: readings_of(log.columns[f"{name}_mw"], log.row_s)
        for name in ("grid", "load")
        if f"{name}_mw" in log.columns
    }
    good = {name: fit for name, fit in stores.items() if is_good(fit)}
    grid = None
    if "grid" in meters:
        tested = {name: (set_point(log, name), fit) for name, fit in good.items()}
        grid = fit_grid(meters["grid"], meters.get("load"), tested, log.row_s)
    timed = grid if grid and grid.shows_timing else None
    return Identification(
        log=log,
        given=site,
        site=identified_site(site, good, meters, timed, log.row_s),
        stores=stores,
        meters=meters,
        grid=grid,
    )


def _trials(site: Site, log: Log) -> Iterator[tuple[str, tuple[Trial, Readings]]]:
    for name, store in site.stores.items():
        set_point_mw = set_point(log, name)
        span_mw = float(np.ptp(set_point_mw))
        least_mw = MIN_SPAN_SHARE * min(store.charge_mw, store.discharge_mw)
        if span_mw < least_mw:
            raise InputError(
                f"{log.name}: the {name} was not excited: its set point moves by {span_mw:.3g} MW, "
                f"and {least_mw:.3g} MW is needed; log the whole test, and check the column's unit"
            )
        steps = np.count_nonzero(np.abs(np.diff(set_point_mw)) > 0.05 * span_mw)
        readings = readings_of(log.columns[f"{name}_mw"], log.row_s, int(steps))
        trial = Trial.of(set_point_mw, readings, log.row_s)
        if len(trial.rows) < MIN_READINGS or np.ptp(trial.set_point_mw[: trial.rows[-1]]) == 0:
            raise InputError(
                f"{log.name}: is too short: the {name}'s meter gives fewer than {MIN_READINGS} new "
                "readings while its set point moves; log a longer test"
            )
        yield name, (trial, readings)
