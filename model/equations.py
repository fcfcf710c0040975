"""One stage of the paper's relaxed problem. Both compiled solvers are generated from this.

Comments name the paper's equations by their section. A cost or bound added here reaches both
solvers with no C written.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import casadi as ca

from .stage import Expr, Stage
from .structure import Structure

Extension = Callable[[Stage], None]

MJ_PER_MWH = 3600.0

RECOVERY_SHARE = 0.99
"""Fraction of its rating at which a store returns to a window or target that is out of reach.
At exactly 1 the problem would have no interior."""

SLEW_STIFFNESS = 100.0
"""At this multiple of the other weights, a plan exceeds a slew limit by under 2 %."""

SLEW_SCALE = 0.15
"""The solvers scale the problem by this fraction of a slew limit's weight. On random sites, ten
times more loses precision, and a hundred times less lets the slew limit bend a hard bound."""

MIN_SLEW_SHARE = 1e-3
"""A slew limit below this fraction of the ratings in a step gets no stiffer."""

# The values of `gmpc_steps.allowed`, which Algorithm 1 sets: 0 is the relaxed alpha in [0, 1].
CHARGE_ONLY, DISCHARGE_ONLY = 1, 2


@dataclass(frozen=True)
class Timing:
    """A stage's place in the plan, in steps. Its powers are means over its length.

    A cost on a power counts `length` times. A change from the last stage is spread over `gap`, so
    a cost on its square counts 1 / gap times. On an even horizon both are 1, as in the paper.
    """

    length: Expr
    gap: Expr
    """From the middle of the last stage to the middle of this one."""
    per_gap: Expr
    end: Expr
    """From the start of the plan to the end of this stage."""
    total: Expr
    """The same, for the last stage."""


def _timing(stage: Stage) -> Timing:
    end = stage.step_value("end")
    if not stage.structure.graded:
        return Timing(1, 1, 1, end, stage.structure.horizon)
    length, gap, per_gap = map(stage.step_value, ("length", "gap", "per_gap"))
    return Timing(length, gap, per_gap, end, stage.setting("total_steps"))


def build_stage(structure: Structure, extend: Extension | None = None) -> Stage:
    stage = Stage(structure)
    time = _timing(stage)
    stage.signals["steps"] = time.length
    stores = [_store(stage, time, name, index) for index, name in enumerate(structure.stores)]

    # III-B: Pg = Pdc - Pbat - Psc. The last step's Pg follows from its load and powers.
    grid = stage.step_value("load_mw") - sum(power for power, _ in stores)
    last_grid = stage.step_value("last_load_mw") - sum(last for _, last in stores)
    stage.signals["grid_mw"] = grid

    _envelope(stage, time, grid)
    _grid_ramp(stage, time, grid - last_grid)
    for index in range(structure.modes):
        _mode(stage, time, index, grid)
    _scales(stage)
    if structure.slew:
        _slew_limits(stage, time)
    if extend:
        extend(stage)
    return stage


def _store(stage: Stage, time: Timing, name: str, index: int) -> tuple[Expr, Expr]:
    """III-A and III-C2. Returns the net power in this step and in the last."""

    def site(key: str) -> Expr:
        return stage.setting(f"site.{name}.{key}")

    dt = stage.setting("site.controller.step_s")
    allowed = stage.step_value(f"allowed[{index}]")
    may_charge = ca.logic_or(allowed == 0, allowed == CHARGE_ONLY)
    may_discharge = ca.logic_or(allowed == 0, allowed == DISCHARGE_ONLY)
    charge = stage.input(f"{name}_charge", free=may_charge)
    discharge = stage.input(f"{name}_discharge", free=may_discharge)

    # 0 <= Pch <= alpha Pch_max and 0 <= Pdis <= (1 - alpha) Pdis_max, with alpha projected out:
    # Pch / Pch_max + Pdis / Pdis_max <= 1.
    max_in, max_out = site("charge_mw"), site("discharge_mw")
    most = ca.fmax(max_in, max_out)
    stage.bound(f"{name}_charge", charge, lower=0, when=may_charge, reach=(-most, most))
    stage.bound(f"{name}_discharge", discharge, lower=0, when=may_discharge, reach=(-most, most))
    stage.bound(
        f"{name}_rating",
        (most / max_in) * charge + (most / max_out) * discharge,
        upper=most,
        when=ca.logic_or(may_charge, may_discharge),
        reach=(0, 2 * most),
    )

    # E_k = E_(k-1) + dt (eta_ch Pch - Pdis / eta_dis), in MJ above the energy now.
    eta_in, per_eta_out = site("charge_efficiency"), 1 / site("discharge_efficiency")
    energy = stage.state(f"{name}_energy", start=0)
    gain, loss = time.length * (dt * eta_in), time.length * (dt * per_eta_out)
    energy.next = energy.symbol + gain * charge - loss * discharge
    _energy_limits(stage, time, name, energy.next, dt * eta_in * max_in, dt * per_eta_out * max_out)

    power = stage.state(f"{name}_power", start=stage.setting(f"state.{name}_mw"))
    power.next = discharge - charge

    wear = site("degradation_cost")
    throughput = (wear * eta_in) * charge + (wear * per_eta_out) * discharge
    stage.cost("degradation", time.length * throughput)
    ramp_weight = time.per_gap * (site("ramp_cost") / dt**2)
    stage.cost("device_ramp", ramp_weight * (power.next - power.symbol) ** 2)

    stage.signals[f"{name}_mw"] = power.next
    stage.signals[f"last_{name}_mw"] = power.symbol
    stage.signals[f"{name}_gain_mj"] = energy.next
    return power.next, power.symbol


def _energy_limits(
    stage: Stage, time: Timing, name: str, gain: Expr, max_gain: Expr, max_loss: Expr
) -> None:
    """III-A's window and IV-D's terminal energy. `max_gain` and `max_loss` are for one step."""
    now_mwh = stage.setting(f"state.{name}_mwh")
    bottom, top, initial = (
        (stage.setting(f"site.{name}.{key}") - now_mwh) * MJ_PER_MWH
        for key in ("min_mwh", "max_mwh", "initial_mwh")
    )
    k, horizon = time.end, time.total
    rise, fall = RECOVERY_SHARE * max_gain, RECOVERY_SHARE * max_loss
    lower, upper = ca.fmin(bottom, k * rise), ca.fmax(top, -k * fall)

    wanted = _clip(stage.setting("site.terminal.target=initial") * initial, bottom, top)
    reachable = _clip(wanted, -horizon * fall, horizon * rise)
    hard, last = stage.setting("site.terminal.kind=hard"), k == horizon
    pinned = ca.logic_and(hard, last)
    stage.bound(
        f"{name}_energy",
        gain,
        lower=ca.if_else(pinned, reachable, lower),
        upper=ca.if_else(pinned, reachable, upper),
        reach=(-k * max_loss, k * max_gain),
        unit=time.length,
    )

    # rho (E_N - target)^2 is in dollars, so it is divided by the step that multiplies every cost.
    step_h = stage.setting("site.controller.step_s") / 3600
    rho = stage.setting("site.terminal.kind=soft") * stage.setting(f"site.terminal.{name}_cost")
    weight = rho / MJ_PER_MWH**2 / step_h
    stage.cost("terminal", (last * weight) * (gain - wanted) ** 2)
    stage.signals[f"{name}_terminal_price"] = (
        2 * rho / MJ_PER_MWH * (ca.fabs(wanted) + ca.fmin(top - bottom, horizon * max_loss))
    )

    outside = ca.fmax(bottom, -top) > 1e-6 * (top - bottom)
    moved = ca.logic_and(hard, reachable != wanted)
    stage.recovering = ca.logic_or(stage.recovering, ca.logic_or(outside, moved))


def _envelope(stage: Stage, time: Timing, grid: Expr) -> None:
    """III-B and III-C1: the soft envelope.

    A graded plan does not hide a change of load beyond the forecast's end: from there on, the
    envelope is widened to hold the load. Field mode decides how to meet a lasting change.
    """
    lower, upper = (stage.setting(f"site.grid_limits.{key}") for key in ("min_mw", "max_mw"))
    if stage.structure.graded:
        late, load = time.end > stage.structure.horizon, stage.step_value("load_mw")
        lower = ca.if_else(late, ca.fmin(lower, load), lower)
        upper = ca.if_else(late, ca.fmax(upper, load), upper)
    weight = time.length * stage.step_value("envelope_cost")
    stage.bound("envelope", grid, lower=lower, upper=upper, weight=weight)


def _grid_ramp(stage: Stage, time: Timing, change: Expr) -> None:
    """III-B and III-C1: the soft ramp limits, stated in MW from one stage to the next."""
    dt = stage.setting("site.controller.step_s")
    stage.bound(
        "ramp",
        change,
        lower=time.gap * (-dt * stage.setting("site.grid_limits.ramp_down_mw_per_s")),
        upper=time.gap * (dt * stage.setting("site.grid_limits.ramp_up_mw_per_s")),
        weight=time.per_gap * stage.step_value("ramp_cost") * (1 / dt**2),
    )


def _mode(stage: Stage, time: Timing, index: int, grid: Expr) -> None:
    """II-B: the band-pass filter, as (level, z) = (w^2 q, 2 zeta w q'), and its soft limit.

    A long stage cannot show a mode. The filter takes one step in it too, and its weight is that of
    a change. So a ring that the short stages leave is paid for, and a slow ramp is nearly free.
    """
    level, z = (
        stage.state(f"mode{index}_{part}", start=stage.setting(f"state.modes[{index}].{part}_mw"))
        for part in ("level", "z")
    )
    a = [[stage.setting(f"filters[{index}].a[{i}][{j}]") for j in (0, 1)] for i in (0, 1)]

    # x+ = A x + B Pg. The steady state is rest = (Pg, 0), so x+ - rest = A (x - rest).
    offset = level.symbol - grid
    level.next = grid + a[0][0] * offset + a[0][1] * z.symbol
    z.next = a[1][0] * offset + a[1][1] * z.symbol

    limit = stage.setting(f"site.modes[{index}].limit_mw")
    weight = time.per_gap * stage.step_value(f"mode_cost[{index}]")
    stage.bound(f"mode{index}", z.symbol, lower=-limit, upper=limit, weight=weight)
    stage.signals[f"mode{index}_mw"] = z.symbol


def _scales(stage: Stage) -> None:
    """Typical sizes. Where a weight varies by step, the site in `gmpc_setup` holds its largest."""
    stores, dt = stage.structure.stores, stage.setting("site.controller.step_s")

    def site(path: str) -> Expr:
        return stage.setting(f"site.{path}")

    stage.power_mw = sum(ca.fmax(site(f"{s}.charge_mw"), site(f"{s}.discharge_mw")) for s in stores)
    device_ramps = [2 * site(f"{s}.ramp_cost") / dt**2 for s in stores]
    curvatures = [
        *device_ramps,
        2 * site("grid_limits.envelope_cost"),
        2 * site("grid_limits.ramp_cost") / dt**2,
        *(2 * site(f"modes[{m}].cost") for m in range(stage.structure.modes)),
        *(site(f"{s}.degradation_cost") / stage.power_mw for s in stores),
        *(stage.signals[f"{s}_terminal_price"] / stage.power_mw for s in stores),
    ]
    stage.stiffest = reduce(ca.fmax, curvatures, 1e-9)
    stage.gentlest = ca.fmax(reduce(ca.fmin, device_ramps), 1e-6 * stage.stiffest)


def _slew_limits(stage: Stage, time: Timing) -> None:
    """Field mode only, and not in the paper: |P_k - P_(k-1)| <= slew dt, for each store.

    It is soft, since a derate or the end of an energy window can force a faster change. The other
    costs pull with about (largest weight * ratings), so a weight in proportion to that, over the
    limit, leaves about the same relative excess on every site.
    """
    stores, dt = stage.structure.stores, stage.setting("site.controller.step_s")

    def site(path: str) -> Expr:
        return stage.setting(f"site.{path}")

    weights = [
        site("grid_limits.envelope_cost"),
        site("grid_limits.ramp_cost") / dt**2,
        *(site(f"modes[{m}].cost") for m in range(stage.structure.modes)),
        *(site(f"{s}.ramp_cost") / dt**2 for s in stores),
        *(site(f"{s}.degradation_cost") / stage.power_mw for s in stores),
    ]
    largest = reduce(ca.fmax, weights, 1e-9)
    for name in stores:
        limit = site(f"{name}.slew_mw_per_s") * dt
        span = site(f"{name}.charge_mw") + site(f"{name}.discharge_mw")
        on = site("controller.mode=field") * ca.logic_and(limit > 0, limit < span)
        share = ca.fmax(limit / stage.power_mw, MIN_SLEW_SHARE)
        weight = on * SLEW_STIFFNESS * largest / share
        stage.bound(
            f"{name}_slew",
            stage.signals[f"{name}_mw"] - stage.signals[f"last_{name}_mw"],
            lower=-time.gap * limit,
            upper=time.gap * limit,
            weight=time.per_gap * weight,
        )
        stage.stiffest = ca.fmax(stage.stiffest, SLEW_SCALE * weight)


def _clip(value: Expr, lower: Expr, upper: Expr) -> Expr:
    return ca.fmin(ca.fmax(value, lower), upper)
