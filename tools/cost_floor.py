"""About the least that any controller could score on a load.

One quadratic program over the whole scored window, with the load known in advance, converters that
follow at once, a free first state, and no price on the energy left at the end. It works on the
means of each step, so it is an estimate of that bound and not a proof of it.
"""

from __future__ import annotations

import casadi as ca
import clarabel
from scipy import sparse

from gmpc.model.reference.literal import mode_filter
from gmpc.model.signals import Array
from gmpc.model.site import Site


def floor_usd(site: Site, load_mw: Array, ticks_per_step: int) -> float:
    """`load_mw` has one value a tick."""
    step_s, limits = site.controller.step_s, site.grid_limits
    load = load_mw.reshape(-1, ticks_per_step).mean(axis=1)
    count = len(load)
    variables: list[ca.SX] = []
    zero: list[ca.SX] = []
    positive: list[ca.SX] = []

    def series(length: int) -> ca.SX:
        variables.append(ca.SX.sym("v", length))
        return variables[-1]

    def squared_excess(values: ca.SX, lower: float, upper: float) -> ca.SX:
        slack = series(values.numel())
        positive.extend([values + slack - lower, upper + slack - values])
        return ca.sumsqr(slack)

    grid, cost = ca.SX(load), 0
    for store in site.stores.values():
        charge, discharge, energy_mj = series(count), series(count), series(count + 1)
        stored, drawn = store.charge_efficiency * charge, discharge / store.discharge_efficiency
        zero.append(ca.diff(energy_mj) - step_s * (stored - drawn))
        positive += [charge, discharge, store.charge_mw - charge, store.discharge_mw - discharge]
        positive += [energy_mj, 3600 * (store.max_mwh - store.min_mwh) - energy_mj]
        cost += step_s * store.degradation_cost * ca.sum1(stored + drawn)
        cost += store.ramp_cost / step_s * ca.sumsqr(ca.diff(discharge - charge))
        grid -= discharge - charge

    cost += step_s * limits.envelope_cost * squared_excess(grid, limits.min_mw, limits.max_mw)
    ramps = ca.diff(grid) / step_s
    cost += (
        step_s
        * limits.ramp_cost
        * squared_excess(ramps, -limits.ramp_down_mw_per_s, limits.ramp_up_mw_per_s)
    )
    for mode in site.modes:
        a, b = mode_filter(mode, step_s)
        states = ca.horzcat(series(count + 1), series(count + 1))
        zero.append(ca.vec(states[1:, :] - states[:-1, :] @ a.T - grid @ b[None, :]))
        cost += step_s * mode.cost * squared_excess(states[1:, 1], -mode.limit_mw, mode.limit_mw)

    return _minimum(ca.vertcat(*variables), cost, ca.vertcat(*zero), ca.vertcat(*positive)) / 3600


def _minimum(x: ca.SX, cost: ca.SX, zero: ca.SX, positive: ca.SX) -> float:
    rows = ca.vertcat(zero, positive)
    parts = [*ca.hessian(cost, x), ca.jacobian(rows, x), rows]
    hessian, slope, jacobian, offset = ca.Function("qp", [x], parts)(0)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.triu(hessian.sparse(), format="csc"),
        slope.full().ravel(),
        -jacobian.sparse(),
        offset.full().ravel(),
        [clarabel.ZeroConeT(zero.numel()), clarabel.NonnegativeConeT(positive.numel())],
        settings,
    ).solve()
    if "Solved" not in str(solution.status):
        raise ArithmeticError(f"the floor's program ended as {solution.status}")
    return float(solution.obj_val)
