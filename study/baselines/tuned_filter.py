"""The forecast-free filter controller, tuned by an optimiser on the very load it is scored on."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize

from ...bindings.compiled import site_struct
from ...bindings.library import ffi
from ...hil.sim.equipment import Equipment
from ...hil.sim.loop import AS_CONFIGURED, Conditions, sample_load
from ...hil.sim.run_record import RunRecord
from ...model.signals import Array
from ...model.site import Site, Store
from ..scoring.score import costs
from .native_loop import NATIVE, run_native

Ranges = dict[str, tuple[float, float]]
Objective = Callable[[RunRecord], float]

RANGES: Ranges = {
    "target_s": (1.0, 1e4),
    "split_s": (0.02, 300.0),
    "battery_share": (1e-3, 1.0),
    "battery_lead_s": (1e-3, 1.0),
    "supercap_lead_s": (1e-3, 1.0),
    "lead_filter_s": (1e-3, 0.3),
    "recovery_s": (2.0, 1e3),
}
"""The settings of native/baseline_filter.h, and the range that is searched for each."""
WIDE_RANGES: Ranges = RANGES | {
    "target_s": (0.02, 1e4),
    "battery_lead_s": (1e-3, 10.0),
    "supercap_lead_s": (1e-3, 10.0),
    "lead_filter_s": (1e-3, 3.0),
    "gain": (1e-3, 3.0),
}
"""For equipment that is not near ideal. Otherwise the gain is 1."""
NEAR_IDEAL_S = 0.2
MAX_LEAD_RAD = math.radians(85)

LONGEST_TUNING_S = 600.0
"""A longer run is tuned on its first part."""


@dataclass(frozen=True)
class TunedFilter:
    settings: dict[str, float]
    record: RunRecord


class _Trial:
    """One load and one draw of meter noise, to run the filter on again and again."""

    def __init__(
        self, site: Site, load: Callable[[Array], Array], duration_s: float, conditions: Conditions
    ) -> None:
        self._site, self._c_site = site, site_struct(site)
        self._conditions = replace(conditions, equipment=conditions.equipment or Equipment.of(site))
        _, self._seen_mw = sample_load(site, load, duration_s)
        self._noise_mw = conditions.noise_source()(len(self._seen_mw) - 1)
        # It starts from the best constant target, which it could only learn by waiting.
        limits, first = site.grid_limits, self._seen_mw[: int(100 * LONGEST_TUNING_S)]
        self._first_target_mw = float(np.clip(first.mean(), limits.min_mw, limits.max_mw))

    def run(self, settings: dict[str, float]) -> RunRecord:
        site, library, state = self._site, NATIVE.library, ffi.new("baseline_filter *")
        library.baseline_init(
            state,
            self._c_site,
            len(site.stores),
            site.controller.period_s,
            ffi.new("baseline_settings *", {"gain": 1.0} | settings),
            self._first_target_mw,
        )
        return run_native(
            library.baseline_trim, state, site, self._conditions, self._seen_mw, self._noise_mw
        )


class _Search:
    """The cost of a trial, by the logarithms of its settings."""

    def __init__(self, trial: _Trial, objective: Objective, ranges: Ranges) -> None:
        self._trial, self._objective, self._names = trial, objective, list(ranges)
        self.bounds = np.log(np.array(list(ranges.values())))

    def settings(self, logs: Array) -> dict[str, float]:
        return dict(zip(self._names, np.exp(logs).tolist(), strict=True))

    def logs(self, settings: dict[str, float]) -> Array:
        logs: Array = np.clip(np.log([settings[name] for name in self._names]), *self.bounds.T)
        return logs

    def cost_usd(self, logs: Array) -> float:
        return self._objective(self._trial.run(self.settings(logs)))

    def descend(self, start: Array) -> Any:
        options = {"eps": 1e-4, "ftol": 1e-4, "maxfun": 600}
        return optimize.minimize(
            self.cost_usd, start, method="L-BFGS-B", bounds=self.bounds, options=options
        )

    def crawl(self, start: Array, trials: int) -> Any:
        """With no gradient, which rounding and dead bands make useless."""
        inward = np.where(start > self.bounds.mean(axis=1), -0.5, 0.5)
        simplex = np.vstack([start, start + np.diag(inward)])
        options = {"initial_simplex": simplex, "maxfev": trials, "adaptive": True, "xatol": 0.01}
        return optimize.minimize(
            self.cost_usd, start, method="Nelder-Mead", bounds=self.bounds, options=options
        )

    def global_best(self) -> Array:
        found: Array = optimize.differential_evolution(
            self.cost_usd, self.bounds, popsize=8, maxiter=40, tol=1e-3, seed=0, polish=False
        ).x
        return found


def tuned_filter(
    site: Site,
    load: Callable[[Array], Array],
    duration_s: float,
    run_in_s: float = 0.0,
    conditions: Conditions = AS_CONFIGURED,
    thorough: bool = False,
    objective: Objective | None = None,
) -> TunedFilter:
    """Descent from a sensible start; if `thorough`, from a global search's best too.

    It is tuned on the true equipment, so it knows of errors that the site file does not. It
    minimises the site's cost, unless it is given another `objective`.
    """
    scored = conditions.scored_site(site)

    def cost_usd(r: RunRecord) -> float:
        powers_mw = r.load_mw, r.battery_mw, r.supercap_mw
        return costs(scored, r.tick_s, *powers_mw, run_in_s=run_in_s).total

    trial = _Trial(site, load, min(duration_s, run_in_s + LONGEST_TUNING_S), conditions)
    near_ideal = _is_near_ideal(site, conditions)
    search = _Search(trial, objective or cost_usd, RANGES if near_ideal else WIDE_RANGES)
    equipment = conditions.equipment or Equipment.of(site)
    start = first_settings(site, equipment)
    if near_ideal:
        starts = [search.logs(start), *([search.global_best()] if thorough else [])]
        results = [search.descend(each) for each in starts]
    else:
        # The cost has several valleys: each is tried briefly, and the best is followed down.
        kinds = (_variations(start), _inverses(site, equipment))
        starts = [
            logs
            for kind in kinds
            for logs in sorted(map(search.logs, kind), key=search.cost_usd)[:2]
        ]
        starts += [search.global_best()] if thorough else []
        brief = min((search.crawl(each, 120) for each in starts), key=lambda result: result.fun)
        results = [search.crawl(brief.x, 500)]
    best = search.settings(min(results, key=lambda result: result.fun).x)
    return TunedFilter(best, _Trial(site, load, duration_s, conditions).run(best))


def _is_near_ideal(site: Site, conditions: Conditions) -> bool:
    """Ideal meters, and converters with no more than a short lag and dead time."""
    return (
        site.meters is None
        and not (conditions.equipment and conditions.equipment.differences(site))
        and all(
            store.time_constant_s + store.delay_s <= NEAR_IDEAL_S
            and not (store.command_s or store.slew_mw_per_s or store.deadband_mw)
            for store in site.stores.values()
        )
    )


def dead_time_s(site: Site, equipment: Equipment, store: Store) -> float:
    """The mean time from a change of load until the store's lag begins to answer it."""
    meters = equipment.meters
    read = (meters.grid, meters.stores) if site.meters and not site.meters.load else (meters.load,)
    age_s = max(meter.delay_s + (meter.window_s + meter.update_s) / 2 for meter in read)
    return store.delay_s + max(store.command_s, site.controller.trim_s) / 2 + age_s


def first_settings(site: Site, equipment: Equipment) -> dict[str, float]:
    """Each lead is the mean time from a change of load to its store's answer."""
    battery_s, supercap_s = (
        store.time_constant_s + dead_time_s(site, equipment, store)
        for store in (equipment.battery, equipment.supercap or equipment.battery)
    )
    return {
        "target_s": 100,
        "split_s": 10,
        "battery_share": 0.1,
        "battery_lead_s": battery_s,
        "supercap_lead_s": supercap_s,
        "lead_filter_s": 0.01,
        "recovery_s": 100,
        "gain": 1,
    }


def _variations(start: dict[str, float]) -> list[dict[str, float]]:
    """On slow equipment a full answer comes too late. A short target_s gives more phase lead, and
    a low gain does less harm."""
    lead_s = start["battery_lead_s"]
    choices = {
        "target_s": (100, 3, 0.3, 0.05),
        "battery_share": (0.1, 0.6),
        "lead_filter_s": (lead_s / 20, lead_s / 4),
        "gain": (1, 0.5, 0.1, 0.01),
    }
    return [start | dict(zip(choices, each, strict=True)) for each in product(*choices.values())]


def _inverses(site: Site, equipment: Equipment) -> list[dict[str, float]]:
    """Settings that undo the battery's phase lag at a mode, with several shares of its amplitude.

    The high-pass that target_s makes and the lead each give half of the phase, and their gains
    then cancel.
    """
    store, found = equipment.battery, []
    for mode, share, battery_share in product(site.modes, (1, 0.7, 0.4), (0.3, 0.6)):
        omega = 2 * math.pi * mode.frequency_hz
        lag = complex(1, omega * store.time_constant_s)
        phase = omega * dead_time_s(site, equipment, store) + math.atan(lag.imag)
        slope = math.tan(min(phase / 2, MAX_LEAD_RAD))
        inverse = {
            "target_s": 1 / (omega * slope),
            "split_s": 30,
            "battery_share": battery_share,
            "battery_lead_s": slope / omega,
            "supercap_lead_s": slope / omega,
            "lead_filter_s": 0.003,
            "recovery_s": 500,
            "gain": share * abs(lag),
        }
        found.append(inverse)
    return found
