"""The paper's optimisation problem as sparse matrices, equation by equation.

Every quantity that the paper names is a variable, alpha and the slacks included. The equations
are written in MW, MWh and dollars, and leave this module per unit. Nothing here is shared with
the stage model, so that each is a check on the other.

On a graded horizon, a "step" k is a stage of h_k seconds, and its powers are means. A rate of
change is taken over the time between the middles of two stages, and is paid for over that time.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, sparse

from ..signals import Array, State, Weights
from ..site import Mode, Site, Store

Columns = NDArray[np.intp]
"""The column of a quantity at each step, or ABSENT where it is zero and not a variable."""
Term = tuple[float | Array, Columns]
"""A coefficient, or one for each step, times a quantity."""
Directions = Mapping[str, NDArray[np.int_]]
"""For each store and step: 1 may only discharge (alpha = 0), -1 may only charge, 0 is idle."""

ABSENT = -1
SECONDS_PER_HOUR = 3600.0
MAX_INPUT_MW = 1e6
MAX_INPUT_MWH = 1e7
RECOVERY_SHARE = 0.99
"""Fraction of the rating. Below 1, so that a recovering store has more than one feasible power."""
WINDOW_TOLERANCE = 1e-6
"""Fraction of the energy window's width."""
SLEW_STIFFNESS = 100.0
MAX_SLEW_STEPS = 1000.0
"""Caps the slew limit's weight: see `_slew`."""


@dataclass(frozen=True, kw_only=True)
class LiteralQP:
    """Minimise x'Px / 2 + q'x, in dollars, subject to A x = b and G x <= h. P is diagonal."""

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    b: Array
    G: sparse.csc_matrix
    h: Array
    columns: Mapping[str, Columns]
    """By name, such as "battery.charge_mw", "supercap.alpha" or "grid.change_mw"."""
    units: Array
    """What x = 1 stands for in each column."""
    recovering: bool
    """Whether an energy starts outside its window, or a hard target was out of reach."""

    @property
    def largest_cost_usd(self) -> float:
        """The objective's largest coefficient, or 1 if all are zero: a unit of cost to solve in."""
        return float(max(self.P.diagonal().max(), self.q.max())) or 1.0

    def cost_usd(self, x: Array) -> float:
        """The objective at x."""
        return float(x @ (self.P @ x) / 2 + self.q @ x)

    def read(self, x: Array, name: str) -> Array:
        """A quantity at each step, in the unit that ends its name."""
        columns = self.columns[name]
        return np.where(columns == ABSENT, 0.0, (self.units * x)[columns])


def mode_filter(mode: Mode, step_s: float) -> tuple[Array, Array]:
    """A (2, 2) and B (2,) of x+ = A x + B Pg, for x = (level, z) = (w^2 q, 2 zeta w q') in MW."""
    omega, width = 2 * np.pi * mode.frequency_hz, 2 * mode.bandwidth_zeta
    # q'' + 2 zeta w q' + w^2 q = Pg, with Pg held over the step as a third state.
    continuous = omega * np.array([[0, 1 / width, 0], [-width, -width, width], [0, 0, 0]])
    discrete = linalg.expm(continuous * step_s)
    return discrete[:2, :2], discrete[:2, 2]


def inputs_usable(site: Site, state: State, load_mw: Array, weights: Weights | None = None) -> bool:
    """Whether every number that the problem reads is finite and in range."""
    powers = [load_mw, state.grid_mw, () if state.modes is None else state.modes]
    powers += [getattr(state, f"{name}_mw") for name in site.stores]
    energies = [getattr(state, f"{name}_mwh") for name in site.stores]
    costs = [np.asarray(cost) for cost in vars(weights or Weights()).values() if cost is not None]
    return (
        all(np.all(np.abs(np.asarray(power)) <= MAX_INPUT_MW) for power in powers)
        and all(abs(energy) <= MAX_INPUT_MWH for energy in energies)
        and all(np.all(np.isfinite(cost) & (cost >= 0)) for cost in costs)
    )


def literal_qp(
    site: Site,
    state: State,
    load_mw: Array,
    weights: Weights | None = None,
    directions: Directions | None = None,
) -> LiteralQP:
    """The relaxed problem, with alpha in [0, 1]; or, given directions, the fixed problem."""
    weights = weights or Weights()
    problem = _Problem(site)
    net_powers = []
    for name, store in site.stores.items():
        charge, discharge = _powers(problem, name, store, directions[name] if directions else None)
        _energy(problem, name, store, getattr(state, f"{name}_mwh"), charge, discharge)
        _wear(problem, name, store, getattr(state, f"{name}_mw"), charge, discharge)
        if site.controller.mode == "field":
            _slew(problem, name, store, getattr(state, f"{name}_mw"), charge, discharge, weights)
        net_powers += [(1.0, discharge), (-1.0, charge)]

    # Pg_k = Pdc_k - Pbat_k - Psc_k. The variable is Pg_k - Pg_0.
    grid = problem.variable("grid.change_mw", problem.power_mw)
    problem.equal([(1.0, grid), *net_powers], load_mw - state.grid_mw)
    _envelope(problem, grid, state.grid_mw, load_mw, weights.envelope_cost)
    _grid_ramp(problem, grid, weights.ramp_cost)
    for index, mode in enumerate(site.modes):
        level_mw, z_mw = (state.grid_mw, 0.0) if state.modes is None else state.modes[index]
        cost = mode.cost if weights.mode_cost is None else np.asarray(weights.mode_cost)[index]
        _mode(problem, f"modes[{index}]", mode, grid, (level_mw - state.grid_mw, z_mw), cost)
    return problem.per_unit()


def _powers(
    problem: _Problem, name: str, store: Store, direction: NDArray[np.int_] | None
) -> tuple[Columns, Columns]:
    """0 <= Pch_k <= alpha_k Pch_max and 0 <= Pdis_k <= (1 - alpha_k) Pdis_max."""
    charges, discharges = (True, True) if direction is None else (direction < 0, direction > 0)
    charge = problem.variable(f"{name}.charge_mw", store.charge_mw, charges)
    discharge = problem.variable(f"{name}.discharge_mw", store.discharge_mw, discharges)
    problem.at_most([(-1.0, charge)], 0.0, charges)
    problem.at_most([(-1.0, discharge)], 0.0, discharges)
    if direction is None:
        alpha = problem.variable(f"{name}.alpha", 1.0)
        problem.at_most([(1.0, charge), (-store.charge_mw, alpha)], 0.0)
        problem.at_most([(1.0, discharge), (store.discharge_mw, alpha)], store.discharge_mw)
        problem.at_most([(-1.0, alpha)], 0.0)
        problem.at_most([(1.0, alpha)], 1.0)
    else:
        problem.at_most([(1.0, charge)], store.charge_mw, charges)
        problem.at_most([(1.0, discharge)], store.discharge_mw, discharges)
    return charge, discharge


def _energy(
    problem: _Problem, name: str, store: Store, now_mwh: float, charge: Columns, discharge: Columns
) -> None:
    """Stored energy, its window and its terminal condition. The variable is E_k - E_0."""
    terminal, steps = problem.site.terminal, problem.steps
    gain_h = problem.lengths_h * store.charge_efficiency
    drain_h = problem.lengths_h / store.discharge_efficiency
    unit_mwh = problem.lengths_h * max(store.charge_mw, store.discharge_mw)

    # E_k = E_(k-1) + dt (eta_ch Pch_k - Pdis_k / eta_dis)
    energy = problem.variable(f"{name}.change_mwh", unit_mwh)
    problem.equal(
        [(1.0, energy), (-1.0, _previous(energy)), (-gain_h, charge), (drain_h, discharge)], 0.0
    )

    # E_min <= E_k <= E_max, widened to what a store outside its window can reach by step k.
    # A hard target lies within the last step's bounds, and takes their place.
    up_mwh = RECOVERY_SHARE * np.cumsum(gain_h) * store.charge_mw
    down_mwh = RECOVERY_SHARE * np.cumsum(drain_h) * store.discharge_mw
    bottom_mwh, top_mwh = store.min_mwh - now_mwh, store.max_mwh - now_mwh
    last = steps == steps[-1]
    bounded = ~last | (terminal.kind != "hard")
    problem.at_most([(-1.0, energy)], -np.minimum(bottom_mwh, up_mwh), bounded)
    problem.at_most([(1.0, energy)], np.maximum(top_mwh, -down_mwh), bounded)
    if max(bottom_mwh, -top_mwh) > WINDOW_TOLERANCE * (store.max_mwh - store.min_mwh):
        problem.recovering = True

    wanted_mwh = 0.0 if terminal.target == "current" else store.initial_mwh - now_mwh
    target_mwh = min(max(wanted_mwh, bottom_mwh), top_mwh)
    cost = getattr(terminal, f"{name}_cost")
    if terminal.kind == "hard":
        # E_N = target
        reachable_mwh = min(max(target_mwh, -down_mwh[-1]), up_mwh[-1])
        problem.equal([(1.0, energy)], reachable_mwh, last)
        if reachable_mwh != target_mwh:
            problem.recovering = True
    elif terminal.kind == "soft" and cost > 0:
        # c (E_N - target)^2
        miss = problem.variable(f"{name}.miss_mwh", max(unit_mwh[-1], abs(target_mwh)), last)
        problem.equal([(1.0, energy), (-1.0, miss)], target_mwh, last)
        problem.square_cost(cost, miss)


def _wear(
    problem: _Problem, name: str, store: Store, last_mw: float, charge: Columns, discharge: Columns
) -> None:
    """dt c_deg (eta_ch Pch_k + Pdis_k / eta_dis) + dt c_ramp ((P_k - P_(k-1)) / dt)^2."""
    throughput_cost = problem.lengths_h * store.degradation_cost
    problem.linear_cost(throughput_cost * store.charge_efficiency, charge)
    problem.linear_cost(throughput_cost / store.discharge_efficiency, discharge)
    if store.ramp_cost == 0:
        return
    unit = max(store.charge_mw, store.discharge_mw) / problem.gaps_s
    ramp = problem.variable(f"{name}.ramp_mw_per_s", unit)
    now = [(1.0, discharge), (-1.0, charge)]
    before = [(-1.0, _previous(discharge)), (1.0, _previous(charge))]
    problem.equal([*now, *before, (-problem.gaps_s, ramp)], last_mw * (problem.steps == 1))
    problem.square_cost(problem.gaps_h * store.ramp_cost, ramp)


def _slew(
    problem: _Problem,
    name: str,
    store: Store,
    last_mw: float,
    charge: Columns,
    discharge: Columns,
    weights: Weights,
) -> None:
    """-S dt - eps_k <= P_k - P_(k-1) <= S dt + eps_k, unless S dt spans both ratings.

    Field mode adds this to the paper. The cost of eps is SLEW_STIFFNESS n c_max, where n is the
    number of steps in which this store would slew through the sum of the ratings.
    """
    most_mw = store.slew_mw_per_s * problem.step_s
    if most_mw == 0 or most_mw >= store.charge_mw + store.discharge_mw:
        return
    gaps = problem.gaps_s / problem.step_s
    change = problem.variable(f"{name}.change_mw", max(store.charge_mw, store.discharge_mw) / gaps)
    now = [(1.0, discharge), (-1.0, charge)]
    before = [(-1.0, _previous(discharge)), (1.0, _previous(charge))]
    problem.equal([*now, *before, (-gaps, change)], last_mw * (problem.steps == 1))

    total_mw = sum(max(s.charge_mw, s.discharge_mw) for s in problem.site.stores.values())
    ratio = SLEW_STIFFNESS * min(total_mw / most_mw, MAX_SLEW_STEPS)
    cost = problem.gaps_h * ratio * _largest_weight(problem.site, weights, total_mw)
    unit = problem.power_mw / ratio**0.5
    _soft_bound(problem, f"{name}.slew_slack_mw", [(1.0, change)], (-most_mw, most_mw), cost, unit)


def _largest_weight(site: Site, weights: Weights, total_mw: float) -> float:
    """c_max, in $ per MW^2 h. Wear is linear, and counts as its price over `total_mw`."""
    limits, per_step = site.grid_limits, site.controller.step_s**-2

    def largest(by_step: ArrayLike | None, constant: ArrayLike) -> float:
        return float(np.max(np.asarray(constant if by_step is None else by_step), initial=0.0))

    return max(
        largest(weights.envelope_cost, limits.envelope_cost),
        largest(weights.ramp_cost, limits.ramp_cost) * per_step,
        largest(weights.mode_cost, [mode.cost for mode in site.modes]),
        *(max(s.ramp_cost * per_step, s.degradation_cost / total_mw) for s in site.stores.values()),
        1e-9,
    )


def _envelope(
    problem: _Problem, grid: Columns, datum_mw: float, load_mw: Array, cost: ArrayLike | None
) -> None:
    """Pg_min - eps_k <= Pg_k <= Pg_max + eps_k.

    In a stage that ends after `horizon` steps, the envelope also holds that stage's load.
    """
    limits = problem.site.grid_limits
    holds = np.cumsum(problem.lengths) > problem.site.controller.horizon
    min_mw = np.where(holds, np.minimum(limits.min_mw, load_mw), limits.min_mw)
    max_mw = np.where(holds, np.maximum(limits.max_mw, load_mw), limits.max_mw)
    _soft_bound(
        problem,
        "grid.envelope_slack_mw",
        [(1.0, grid)],
        (min_mw - datum_mw, max_mw - datum_mw),
        problem.lengths_h * np.asarray(limits.envelope_cost if cost is None else cost),
        problem.power_mw,
    )


def _grid_ramp(problem: _Problem, grid: Columns, cost: ArrayLike | None) -> None:
    """-R_down - eps_k <= (Pg_k - Pg_(k-1)) / dt <= R_up + eps_k."""
    limits = problem.site.grid_limits
    _soft_bound(
        problem,
        "grid.ramp_slack_mw_per_s",
        [(1 / problem.gaps_s, grid), (-1 / problem.gaps_s, _previous(grid))],
        (-limits.ramp_down_mw_per_s, limits.ramp_up_mw_per_s),
        problem.gaps_h * np.asarray(limits.ramp_cost if cost is None else cost),
        problem.power_mw / problem.gaps_s,
    )


def _mode(
    problem: _Problem,
    name: str,
    mode: Mode,
    grid: Columns,
    start_mw: tuple[float, float],
    cost: ArrayLike,
) -> None:
    """x_1 given, x_(k+1) = A x_k + B Pg_k, and -z_max - eps_k <= z_k <= z_max + eps_k.

    The filter's level follows a constant power exactly, so it has the same offset as Pg. It takes
    one step in each stage, and is paid for over dt^2 / (the time between the stages' middles).
    """
    if not np.any(cost):
        return
    a, b = mode_filter(mode, problem.step_s)
    level = problem.variable(f"{name}.level_change_mw", problem.power_mw)
    z = problem.variable(f"{name}.z_mw", problem.power_mw)
    for row, quantity in enumerate((level, z)):
        inputs = [(a[row, 0], level), (a[row, 1], z), (b[row], grid)]
        before = [(-gain, _previous(columns)) for gain, columns in inputs]
        problem.equal([(1.0, quantity), *before], start_mw[row] * (problem.steps == 1))
    bounds = (-mode.limit_mw, mode.limit_mw)
    costs = problem.step_h**2 / problem.gaps_h * np.asarray(cost)
    _soft_bound(problem, f"{name}.slack_mw", [(1.0, z)], bounds, costs, problem.power_mw)


def _soft_bound(
    problem: _Problem,
    name: str,
    terms: Sequence[Term],
    bounds: tuple[float | Array, float | Array],
    costs: Array,
    unit: float | Array,
) -> None:
    """lower - eps_k <= sum of terms <= upper + eps_k at a cost of c_k eps_k^2, where c_k > 0.

    The row eps_k >= 0 is left out. A negative slack tightens both bounds and costs more, so the
    row never changes the optimum; being active with a zero multiplier, it would halve the digits
    that an interior-point method finds. For that same reason equal bounds are one equality, whose
    slack has a sign.
    """
    lower, upper = bounds
    paid, equal = costs > 0, np.equal(lower, upper)
    slack = problem.variable(name, unit, paid)
    problem.square_cost(costs, slack)
    negated = [(-gain, columns) for gain, columns in terms]
    problem.equal([*terms, (-1.0, slack)], upper, paid & equal)
    problem.at_most([*terms, (-1.0, slack)], upper, paid & ~equal)
    problem.at_most([*negated, (-1.0, slack)], -lower, paid & ~equal)


def _previous(columns: Columns) -> Columns:
    """The same quantity a step earlier. Its value before step 1 belongs on the right-hand side."""
    return np.concatenate([[ABSENT], columns[:-1]])


class _Rows:
    """A growing set of linear rows, added one for each chosen step."""

    def __init__(self, horizon: int) -> None:
        self._horizon = horizon
        self._entries: list[tuple[Array, Columns, Columns]] = []
        self._sides: Array = np.zeros(0)

    def __call__(self, terms: Sequence[Term], side: ArrayLike, where: ArrayLike = True) -> None:
        chosen = np.broadcast_to(where, self._horizon)
        rows = len(self._sides) + np.cumsum(chosen) - 1
        for gain, columns in terms:
            kept = chosen & (columns != ABSENT)
            self._entries.append(
                (np.broadcast_to(gain, kept.shape)[kept], rows[kept], columns[kept])
            )
        self._sides = np.append(self._sides, np.broadcast_to(side, self._horizon)[chosen])

    def per_unit(self, units: Array) -> tuple[sparse.csc_matrix, Array]:
        """The matrix and the right-hand side, with each row's largest coefficient 1."""
        gains, rows, columns = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        gains = gains * units[columns]
        sizes = np.zeros(len(self._sides))
        np.maximum.at(sizes, rows, np.abs(gains))
        shape = (len(sizes), len(units))
        return sparse.csc_matrix((gains / sizes[rows], (rows, columns)), shape), self._sides / sizes


class _Problem:
    """A quadratic program under construction, all steps of an equation at a time."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.lengths = np.array(site.structure.stage_steps)
        self.steps = np.arange(1, len(self.lengths) + 1)
        self.step_s = site.controller.step_s
        self.step_h = self.step_s / SECONDS_PER_HOUR
        self.lengths_h = self.lengths * self.step_h
        middles_s = (np.cumsum(self.lengths) - self.lengths / 2) * self.step_s
        self.gaps_s = np.diff(middles_s, prepend=-self.step_s / 2)
        self.gaps_h = self.gaps_s / SECONDS_PER_HOUR
        self.power_mw = max(max(s.charge_mw, s.discharge_mw) for s in site.stores.values())
        self.recovering = False
        self.equal = _Rows(len(self.steps))
        self.at_most = _Rows(len(self.steps))
        self._columns: dict[str, Columns] = {}
        self._units: Array = np.zeros(0)
        self._linear: list[tuple[ArrayLike, Columns]] = []
        self._square: list[tuple[ArrayLike, Columns]] = []

    def variable(self, name: str, unit: float | Array, where: ArrayLike = True) -> Columns:
        chosen = np.broadcast_to(where, len(self.steps))
        self._columns[name] = np.where(chosen, len(self._units) + np.cumsum(chosen) - 1, ABSENT)
        self._units = np.append(self._units, np.broadcast_to(unit, chosen.shape)[chosen])
        return self._columns[name]

    def linear_cost(self, cost: ArrayLike, columns: Columns) -> None:
        self._linear.append((cost, columns))

    def square_cost(self, cost: ArrayLike, columns: Columns) -> None:
        self._square.append((cost, columns))

    def per_unit(self) -> LiteralQP:
        units = self._units
        a, b = self.equal.per_unit(units)
        g, h = self.at_most.per_unit(units)
        return LiteralQP(
            P=sparse.diags(2 * self._by_column(self._square) * units**2, format="csc"),
            q=self._by_column(self._linear) * units,
            A=a,
            b=b,
            G=g,
            h=h,
            columns=self._columns,
            units=units,
            recovering=self.recovering,
        )

    def _by_column(self, costs: list[tuple[ArrayLike, Columns]]) -> Array:
        total = np.zeros(len(self._units))
        for cost, columns in costs:
            kept = columns != ABSENT
            total[columns[kept]] += np.broadcast_to(cost, kept.shape)[kept]
        return total
