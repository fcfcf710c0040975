"""The forecast-free filter controller, tuned by an optimiser on the very load it is scored on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize

from ...bindings.compiled import site_struct
from ...bindings.library import ffi
from ...bindings.native import NativeCode
from ...hil.sim.loop import AS_CONFIGURED, Conditions, sample_load
from ...hil.sim.plant import ROW_FIELDS, ticks_per_step
from ...hil.sim.run_record import RunRecord
from ...model.signals import Array
from ...model.site import Site
from ..scoring.score import costs

_NATIVE = NativeCode("baseline", Path(__file__).with_name("native"))

RANGES = {
    "target_s": (1.0, 1e4),
    "split_s": (0.02, 300.0),
    "battery_share": (1e-3, 1.0),
    "battery_lead_s": (1e-3, 1.0),
    "supercap_lead_s": (1e-3, 1.0),
    "lead_filter_s": (1e-3, 0.3),
    "recovery_s": (2.0, 1e3),
}
"""The settings of native/baseline_filter.h, and the range that is searched for each."""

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
        self._site, self._conditions = site, conditions
        _, self._seen_mw = sample_load(site, load, duration_s)
        self._noise_mw = conditions.noise_source()(len(self._seen_mw) - 1)
        # It starts from the best constant target, which it could only learn by waiting.
        limits, first = site.grid_limits, self._seen_mw[: int(100 * LONGEST_TUNING_S)]
        self._first_target_mw = float(np.clip(first.mean(), limits.min_mw, limits.max_mw))

    def run(self, settings: dict[str, float]) -> RunRecord:
        site, library, state = self._site, _NATIVE.library, ffi.new("baseline_filter *")
        library.baseline_init(
            state,
            site_struct(site),
            len(site.stores),
            site.controller.period_s,
            ffi.new("baseline_settings *", settings),
            self._first_target_mw,
        )
        plant = self._conditions.plant(site)
        rows = np.empty((len(self._seen_mw) - 1, len(ROW_FIELDS)))
        handle = ffi.cast("gmpc_controller *", state)
        plant.trimmed(library.baseline_trim, handle, self._seen_mw, self._noise_mw, rows)
        columns: dict[str, Any] = dict(zip(ROW_FIELDS, rows.T, strict=True))
        return RunRecord(
            tick_s=plant.tick_s,
            ticks_per_step=ticks_per_step(site),
            load_mw=self._seen_mw[1:],
            **columns,
        )


def tuned_filter(
    site: Site,
    load: Callable[[Array], Array],
    duration_s: float,
    run_in_s: float = 0.0,
    conditions: Conditions = AS_CONFIGURED,
    thorough: bool = False,
) -> TunedFilter:
    """Descent from a sensible start; if `thorough`, from a global search's best too."""
    trial = _Trial(site, load, min(duration_s, run_in_s + LONGEST_TUNING_S), conditions)
    bounds = np.log(np.array(list(RANGES.values())))

    def settings(logs: Array) -> dict[str, float]:
        return dict(zip(RANGES, np.exp(logs).tolist(), strict=True))

    def cost_usd(logs: Array) -> float:
        r = trial.run(settings(logs))
        return costs(
            site, r.tick_s, r.load_mw, r.battery_mw, r.supercap_mw, run_in_s=run_in_s
        ).total

    leads_s = [
        store.time_constant_s + store.delay_s + site.controller.trim_s / 2
        for store in (site.battery, site.supercap or site.battery)
    ]
    starts = [np.log([100, 10, 0.1, *leads_s, 0.01, 100])]
    if thorough:
        search = optimize.differential_evolution(
            cost_usd, bounds, popsize=8, maxiter=40, tol=1e-3, seed=0, polish=False
        )
        starts.append(search.x)
    results = [
        optimize.minimize(
            cost_usd,
            np.clip(start, *bounds.T),
            method="L-BFGS-B",
            bounds=bounds,
            options={"eps": 1e-4, "ftol": 1e-4, "maxfun": 600},
        )
        for start in starts
    ]
    best = settings(min(results, key=lambda result: result.fun).x)
    return TunedFilter(best, _Trial(site, load, duration_s, conditions).run(best))
