"""Scores what the plant did, with the site's weights, the same way for every controller."""

from __future__ import annotations

import math
from dataclasses import asdict, astuple, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...hil.grids.grid import Grid, frequency_deviation_hz, swing_grid
from ...hil.grids.state_space import StateSpace
from ...hil.sim.run_record import RunRecord
from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import Mode, Site
from ...support.progress import Progress

SECONDS_PER_HOUR = 3600.0


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The terms of the objective, in dollars."""

    envelope: float
    ramp: float
    mode: float
    degradation: float
    device_ramp: float

    @property
    def storage(self) -> float:
        """What the paper calls the HESS operating cost."""
        return self.degradation + self.device_ramp

    @property
    def total(self) -> float:
        return float(sum(astuple(self)))

    def to_dict(self) -> dict[str, float]:
        return {**asdict(self), "total": self.total}


@dataclass(frozen=True, kw_only=True)
class Score:
    """The figures of a run. All leave out the run-in."""

    cost_usd: Costs
    mode_amplitude_mw: tuple[float, ...]
    frequency_rms_hz: float
    frequency_peak_hz: float
    frequency_amplitude_hz: tuple[float, ...]
    """The amplitude of the frequency's oscillation at each mode."""
    grid_min_mw: float
    grid_max_mw: float
    outside_envelope_share: float
    """The share of steps whose mean grid power is outside the envelope."""
    outside_envelope_rms_mw: float
    energy_excursion_mwh: dict[str, float]
    """How far each store went outside its window. Empty where energies were not given."""
    frequency_hz: Array = field(repr=False, compare=False)
    """The frequency deviation at every tick, those of the run-in too."""


def score_run(
    site: Site,
    record: RunRecord,
    run_in_s: float = 0.0,
    grid: Grid | None = None,
    progress: Progress | None = None,
) -> Score:
    """The score of a closed-loop run."""
    return score(
        site,
        record.tick_s,
        record.load_mw,
        record.battery_mw,
        record.supercap_mw,
        energies_mwh={"battery": record.battery_mwh, "supercap": record.supercap_mwh},
        run_in_s=run_in_s,
        grid=grid,
        progress=progress,
    )


def score(
    site: Site,
    tick_s: float,
    load_mw: ArrayLike,
    battery_mw: ArrayLike | None = None,
    supercap_mw: ArrayLike | None = None,
    *,
    energies_mwh: dict[str, Array] | None = None,
    run_in_s: float = 0.0,
    grid: Grid | None = None,
    progress: Progress | None = None,
) -> Score:
    """The score of series with one value a tick. With the load alone, that of no storage.

    The first `run_in_s` is not scored, but the filters and the grid run through it. The grid is
    the site's own unless one is given, and `progress` follows it.
    """
    series = _Series(site, tick_s, load_mw, battery_mw, supercap_mw, run_in_s)
    scored = slice(series.first_tick, None)
    grid_mw = series.grid_mw[scored]
    frequency_hz = frequency_deviation_hz(
        grid or swing_grid(site.grid_model), series.grid_mw, tick_s, progress
    )
    limits = site.grid_limits
    outside_mw = _outside(series.step_means(grid_mw), limits.min_mw, limits.max_mw)
    return Score(
        cost_usd=_costs(site, series),
        mode_amplitude_mw=tuple(
            amplitude(grid_mw, tick_s, mode.frequency_hz) for mode in site.modes
        ),
        frequency_rms_hz=math.sqrt(np.mean(frequency_hz[scored] ** 2)),
        frequency_peak_hz=float(np.abs(frequency_hz[scored]).max()),
        frequency_amplitude_hz=tuple(
            amplitude(frequency_hz[scored], tick_s, mode.frequency_hz) for mode in site.modes
        ),
        grid_min_mw=float(grid_mw.min()),
        grid_max_mw=float(grid_mw.max()),
        outside_envelope_share=float(np.mean(outside_mw > 0)),
        outside_envelope_rms_mw=math.sqrt(np.mean(outside_mw**2)),
        energy_excursion_mwh={
            name: float(_outside(energies_mwh[name][scored], store.min_mwh, store.max_mwh).max())
            for name, store in site.stores.items()
            if energies_mwh and name in energies_mwh
        },
        frequency_hz=frequency_hz,
    )


def costs(
    site: Site,
    tick_s: float,
    load_mw: ArrayLike,
    battery_mw: ArrayLike | None = None,
    supercap_mw: ArrayLike | None = None,
    *,
    run_in_s: float = 0.0,
) -> Costs:
    """`score(...).cost_usd` without the rest of the work, for an optimiser."""
    return _costs(site, _Series(site, tick_s, load_mw, battery_mw, supercap_mw, run_in_s))


def step_costs(site: Site, record: RunRecord) -> dict[str, Array]:
    """The dollars of each step of a run, under the names of the terms of `Costs`."""
    powers_mw = record.load_mw, record.battery_mw, record.supercap_mw
    return _step_costs(site, _Series(site, record.tick_s, *powers_mw, 0.0))


def band_pass(mode: Mode, power_mw: Array, tick_s: float) -> Array:
    """z = 2 zeta w s / (s^2 + 2 zeta w s + w^2) P, in MW, from rest at the first sample."""
    omega = 2 * math.pi * mode.frequency_hz
    width = 2 * mode.bandwidth_zeta * omega
    plant = StateSpace(
        a=np.array([[0, omega], [-omega, -width]]), b=np.array([0, width]), c=np.array([0, 1.0])
    )
    return plant.response(power_mw - power_mw[0], tick_s)


def amplitude(values: Array, tick_s: float, frequency_hz: float) -> float:
    """2 |mean((x - mean x) exp(-j w t))|. The mean goes first, or it leaks from a part cycle."""
    phase = np.arange(len(values)) * (2 * math.pi * frequency_hz * tick_s)
    swing = values - values.mean()
    return 2 * math.hypot(np.mean(swing * np.cos(phase)), np.mean(swing * np.sin(phase)))


class _Series:
    """Checked series, and how their ticks fall into steps."""

    def __init__(
        self,
        site: Site,
        tick_s: float,
        load_mw: ArrayLike,
        battery_mw: ArrayLike | None,
        supercap_mw: ArrayLike | None,
        run_in_s: float,
    ) -> None:
        step_s = site.controller.step_s
        self.tick_s = tick_s
        self.ticks_per_step = round(step_s / tick_s) if tick_s > 0 else 0
        if not math.isclose(self.ticks_per_step * tick_s, step_s, rel_tol=1e-6):
            raise InputError(f"tick_s ({tick_s:g}) must divide controller.step_s ({step_s:g})")
        load = np.asarray(load_mw, dtype=np.float64)
        if load.ndim != 1 or len(load) % self.ticks_per_step:
            raise InputError(f"load_mw must be whole steps of {self.ticks_per_step} ticks")
        if not 0 <= run_in_s < (len(load) // self.ticks_per_step - 0.5) * step_s:
            raise InputError(
                f"a run-in of {run_in_s:g} s leaves nothing of {len(load) * tick_s:g} s to score"
            )
        self.first_step = round(run_in_s / step_s)
        self.first_tick = self.first_step * self.ticks_per_step

        given = {"battery": battery_mw, "supercap": supercap_mw}
        self.stores_mw = {
            name: np.asarray(power, dtype=np.float64)
            for name, power in given.items()
            if power is not None
        }
        for name, power_mw in self.stores_mw.items():
            if power_mw.shape != load.shape:
                raise InputError(f"{name}_mw must have load_mw's {len(load)} values")
            if name not in site.stores and power_mw.any():
                raise InputError(f"{name}_mw is not zero, but the site has no [{name}]")
        self.grid_mw: Array = load - sum(self.stores_mw.values())

    def step_means(self, values: Array) -> Array:
        means: Array = values.reshape(-1, self.ticks_per_step).mean(axis=1)
        return means


def _costs(site: Site, series: _Series) -> Costs:
    terms = _step_costs(site, series)
    return Costs(**{term: float(usd[series.first_step :].sum()) for term, usd in terms.items()})


def _step_costs(site: Site, series: _Series) -> dict[str, Array]:
    limits, step_s = site.grid_limits, site.controller.step_s
    step_h = step_s / SECONDS_PER_HOUR

    grid_mw = series.step_means(series.grid_mw)
    outside_mw = _outside(grid_mw, limits.min_mw, limits.max_mw)
    # Nothing is known of grid power before the first step, so that step has no ramp.
    ramp = np.diff(grid_mw, prepend=grid_mw[0]) / step_s
    too_fast = _outside(ramp, -limits.ramp_down_mw_per_s, limits.ramp_up_mw_per_s)

    mode_usd, degradation_usd, device_ramp_usd = np.zeros((3, len(grid_mw)))
    for mode in site.modes:
        band_mw = band_pass(mode, series.grid_mw, series.tick_s)
        excess_mw = _outside(band_mw, -mode.limit_mw, mode.limit_mw)
        mode_usd += step_h * mode.cost * series.step_means(excess_mw**2)

    for name, store in site.stores.items():
        if (power_mw := series.stores_mw.get(name)) is None:
            continue
        # throughput = eta_ch P_ch + P_dis / eta_dis
        throughput_mw = np.maximum(
            -power_mw * store.charge_efficiency, power_mw / store.discharge_efficiency
        )
        degradation_usd += step_h * store.degradation_cost * series.step_means(throughput_mw)
        # The stores are idle before the first step.
        ramp = np.diff(series.step_means(power_mw), prepend=0.0) / step_s
        device_ramp_usd += step_h * store.ramp_cost * ramp**2

    return {
        "envelope": step_h * limits.envelope_cost * outside_mw**2,
        "ramp": step_h * limits.ramp_cost * too_fast**2,
        "mode": mode_usd,
        "degradation": degradation_usd,
        "device_ramp": device_ramp_usd,
    }


def _outside(values: Array, low: float, high: float) -> Array:
    distance: Array = np.abs(values - np.clip(values, low, high))
    return distance
