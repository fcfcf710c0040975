"""Field mode over a long run, in fixed memory, and the promises that it must keep there."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...bindings.compiled import CompiledController
from ...bindings.controller import Controller, engine_of
from ...hil.sim.equipment import Equipment
from ...hil.sim.loop import AS_CONFIGURED, Conditions, sample_load
from ...hil.sim.plant import ROW_FIELDS, ticks_per_step
from ...model.signals import Array
from ...model.site import Site
from ..loads.demand import Demand

CHUNK_S = 60.0
RAMP_WINDOW_S = 10.0


@dataclass
class Figures:
    steps: int = 0
    failed_steps: int = 0
    faulted_steps: int = 0
    """Those with any fault, in the step or in one of its trims."""
    over_rating_mw: float = 0.0
    outside_window_mwh: float = 0.0
    """Of the true energy."""
    past_reading_error_mwh: float = 0.0
    """The part of that which the step and the jump of the reported energy do not explain."""
    battery_miss_share: float = 0.0
    """From its target at the end, as a share of its window. The controller can only bring the
    reported energy there, so this takes in the jump of that reading."""
    worst_battery_miss_share: float = 0.0
    fastest_fall_mw_per_s: float = 0.0
    """Of grid power, from the mean of one RAMP_WINDOW_S to the next. A job that stops by
    more than the stores can take makes it fall fast, whatever the controller does."""
    fastest_rise_mw_per_s: float = 0.0
    memory_growth_kib: int = 0
    """Of the process's peak, after the first tenth of the run."""
    grid_mw: list[float] = field(default_factory=list, repr=False)
    """The mean of each RAMP_WINDOW_S."""

    def add(
        self, site: Site, equipment: Equipment, time_s: Array, load_mw: Array, rows: Array
    ) -> None:
        series = dict(zip(ROW_FIELDS, rows.T, strict=True))
        for name, store in equipment.stores.items():
            over_mw = _outside(series[f"{name}_mw"], -store.charge_mw, store.discharge_mw)
            out_mwh = _outside(series[f"{name}_mwh"], store.min_mwh, store.max_mwh)
            self.over_rating_mw = max(over_mw, self.over_rating_mw)
            self.outside_window_mwh = max(out_mwh, self.outside_window_mwh)
            error_mwh = abs(store.energy_jump_mwh) + store.energy_step_mwh / 2
            self.past_reading_error_mwh = max(out_mwh - error_mwh, self.past_reading_error_mwh)
        battery, true = site.battery, equipment.battery
        read_mwh = series["battery_mwh"] + true.energy_jump_mwh * (time_s >= true.energy_jump_at_s)
        miss = abs(read_mwh - (battery.target_mwh or battery.initial_mwh)) / (
            battery.max_mwh - battery.min_mwh
        )
        self.battery_miss_share = float(miss[-1])
        self.worst_battery_miss_share = max(float(miss.max()), self.worst_battery_miss_share)

        grid_mw = load_mw - series["battery_mw"] - series["supercap_mw"]
        means_mw = grid_mw.reshape(round(CHUNK_S / RAMP_WINDOW_S), -1).mean(axis=1).tolist()
        ramps = np.diff(self.grid_mw[-1:] + means_mw) / RAMP_WINDOW_S
        self.fastest_fall_mw_per_s = max(-float(ramps.min()), self.fastest_fall_mw_per_s)
        self.fastest_rise_mw_per_s = max(float(ramps.max()), self.fastest_rise_mw_per_s)
        self.grid_mw += means_mw

    def broken_promises(self) -> list[str]:
        promises = {
            "no failed step": self.failed_steps == 0,
            "no step with a fault": self.faulted_steps == 0,
            "power within the ratings": self.over_rating_mw <= 1e-9,
            "energy within the windows": self.past_reading_error_mwh == 0,
            "battery back within 5 % of its target": self.battery_miss_share <= 0.05,
            "memory flat": self.memory_growth_kib <= 1024,
        }
        return [promise for promise, kept in promises.items() if not kept]


def soak(
    controller: Controller, load: Demand, duration_s: float, conditions: Conditions = AS_CONFIGURED
) -> Figures:
    """The closed loop, CHUNK_S at a time, so that any growth of memory is the controller's."""
    site, engine = controller.site, engine_of(controller)
    assert isinstance(engine, CompiledController)
    plant, ticks, figures = conditions.plant(site), ticks_per_step(site), Figures()
    equipment, noise = conditions.equipment or Equipment.of(site), conditions.noise_source()
    chunks, early_kib = round(duration_s / CHUNK_S), 0

    for chunk in range(chunks):
        steps, seen_mw = _sample(site, load, chunk * CHUNK_S)
        rows = np.empty((steps, ticks, len(ROW_FIELDS)))
        for k in range(steps):
            noise_mw = noise(ticks)
            command = engine.step(plant.measure(seen_mw[k * ticks], noise_mw), None)
            figures.failed_steps += not command.status.ok
            trim = engine.library.gmpc_trim
            faults = plant.trimmed(trim, engine.handle, seen_mw[k * ticks :], noise_mw, rows[k])
            figures.faulted_steps += bool(faults | command.faults)
        figures.steps += steps
        time_s = chunk * CHUNK_S + plant.tick_s * np.arange(1.0, steps * ticks + 1)
        figures.add(site, equipment, time_s, seen_mw[1:], rows.reshape(steps * ticks, -1))
        if chunk == chunks // 10:
            early_kib = _peak_kib()
    figures.memory_growth_kib = _peak_kib() - early_kib
    return figures


def _sample(site: Site, load: Demand, from_s: float) -> tuple[int, Array]:
    return sample_load(site, lambda time_s: load(from_s + time_s), CHUNK_S)


def _outside(values: Array, low: float, high: float) -> float:
    return float(abs(values - np.clip(values, low, high)).max())


def _peak_kib() -> int:
    import resource  # Windows has none.

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
