"""The reference solver: the paper's Algorithm 1, with Clarabel on the literal problem."""

from __future__ import annotations

from dataclasses import dataclass, fields

import clarabel
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..signals import Array, Plan, State, Status, Trajectory, Weights
from ..site import Site, Store
from .literal import LiteralQP, inputs_usable, literal_qp

_GAP = 1e-13
"""In units of cost. At a weakly active bound, a power's error is the gap's square root."""
_RESIDUAL = 1e-12
_STALLED_TOLERANCE = 1e-8
"""The tolerance at which a stalled solve is still accepted."""
_ATTEMPTS = ((False, 1e-8), (True, 1e-8), (False, 1e-10), (False, 1e-7), (True, 1e-10))
"""Clarabel's (equilibration, static regularisation), tried in turn."""
_FIRST_UNIT = 1e-2
"""The unit of cost, as a share of the objective's largest coefficient."""
_SMALL_COST = 1e-2
"""An optimum below this share of the unit of cost is found again in a finer unit."""
_FINEST_UNIT = 1e-4
"""As a share of the first unit."""
_STATUSES = {
    "Solved": Status.SOLVED,
    "AlmostSolved": Status.SOLVED,
    "MaxIterations": Status.ITERATION_LIMIT,
    "PrimalInfeasible": Status.INFEASIBLE,
    "AlmostPrimalInfeasible": Status.INFEASIBLE,
}


class ReferenceSolver:
    """The solver that the compiled solvers are compared with. It keeps no state between calls.

    Accuracy comes before time, so `controller.max_iterations` does not apply.
    """

    def __init__(self, site: Site) -> None:
        self.site = site

    def solve(self, state: State, load_mw: Array, weights: Weights | None = None) -> Plan:
        """Solve the relaxed problem; if a store charges and discharges at once, fix and repeat."""
        site = self.site
        if not inputs_usable(site, state, load_mw, weights):
            return self._no_plan(Status.BAD_INPUT)

        relaxed = final = solve_qp(literal_qp(site, state, load_mw, weights))
        reoptimized = relaxed.status.ok and self._simultaneous(relaxed)
        if reoptimized:
            directions = {
                name: fixed_directions(site, store, *relaxed.powers_mw(name))
                for name, store in site.stores.items()
            }
            final = solve_qp(literal_qp(site, state, load_mw, weights, directions))
        if reoptimized and not final.status.ok:
            # The rule's tolerances can idle a store that needs a tiny power to reach its window
            # or its target. Without them, the relaxed energies are always within reach.
            directions = {
                name: np.where(_stored_mw(store, *relaxed.powers_mw(name)) > 0, -1, 1)
                for name, store in site.stores.items()
            }
            final = solve_qp(literal_qp(site, state, load_mw, weights, directions))
        if not final.status.ok:
            return self._no_plan(final.status)

        trajectory = self._trajectory(final, state, load_mw)
        return Plan(
            battery_mw=float(trajectory.battery_mw[0]),
            supercap_mw=float(trajectory.supercap_mw[0]),
            cost_usd=final.cost_usd,
            relaxed_usd=relaxed.cost_usd,
            gap_usd=max(final.cost_usd - relaxed.cost_usd, 0.0),
            reoptimized=reoptimized,
            status=Status.RECOVERING if final.qp.recovering else Status.SOLVED,
            iterations=relaxed.iterations + (final.iterations if reoptimized else 0),
            trajectory=trajectory,
        )

    def _simultaneous(self, solution: Solution) -> bool:
        both_mw = max(np.minimum(*solution.powers_mw(name)).max() for name in self.site.stores)
        return bool(both_mw > self.site.controller.simultaneous_mw)

    def _trajectory(self, solution: Solution, state: State, load_mw: Array) -> Trajectory:
        paths = self._zero_paths()
        for name in self.site.stores:
            charge, discharge = solution.powers_mw(name)
            change_mwh = solution.qp.read(solution.x, f"{name}.change_mwh")
            paths[f"{name}_charge_mw"], paths[f"{name}_discharge_mw"] = charge, discharge
            paths[f"{name}_mw"] = discharge - charge
            paths[f"{name}_mwh"] = getattr(state, f"{name}_mwh") + change_mwh
        paths["grid_mw"] = load_mw - paths["battery_mw"] - paths["supercap_mw"]
        return Trajectory(**paths)

    def _zero_paths(self) -> dict[str, Array]:
        return {path.name: np.zeros(self.site.structure.stages) for path in fields(Trajectory)}

    def _no_plan(self, status: Status) -> Plan:
        return Plan(
            battery_mw=0.0,
            supercap_mw=0.0,
            cost_usd=0.0,
            relaxed_usd=0.0,
            gap_usd=0.0,
            reoptimized=False,
            status=status,
            iterations=0,
            trajectory=Trajectory(**self._zero_paths()),
        )


def fixed_directions(site: Site, store: Store, charge: Array, discharge: Array) -> NDArray[np.int_]:
    """The classification rule: by the change of stored energy, then by net power, else idle.

    Each step gets 1 to discharge, -1 to charge, or 0.
    """
    settings = site.controller
    stored_mw = _stored_mw(store, charge, discharge)
    net_mw = discharge - charge
    return np.select(
        [np.abs(stored_mw) > settings.fix_energy_mw, np.abs(net_mw) > settings.fix_power_mw],
        [-np.sign(stored_mw), np.sign(net_mw)],
    ).astype(np.int_)


def _stored_mw(store: Store, charge: Array, discharge: Array) -> Array:
    return store.charge_efficiency * charge - discharge / store.discharge_efficiency


@dataclass(frozen=True)
class Solution:
    """How one quadratic program ended. `x` means nothing unless `status.ok`."""

    qp: LiteralQP
    x: Array
    status: Status
    iterations: int

    @property
    def cost_usd(self) -> float:
        """The objective. No term of it is negative, except by rounding."""
        return max(self.qp.cost_usd(self.x), 0.0)

    def powers_mw(self, store: str) -> tuple[Array, Array]:
        """A store's charge and discharge at each step."""
        return (
            np.maximum(self.qp.read(self.x, f"{store}.charge_mw"), 0.0),
            np.maximum(self.qp.read(self.x, f"{store}.discharge_mw"), 0.0),
        )


def solve_qp(qp: LiteralQP) -> Solution:
    """Solve one literal problem as accurately as Clarabel can."""
    unit_usd = _FIRST_UNIT * qp.largest_cost_usd
    first, converged = _solve_in_unit(qp, unit_usd)
    if converged and first.cost_usd >= _SMALL_COST * unit_usd:
        return first
    if converged:
        second, converged = _solve_in_unit(qp, max(first.cost_usd, _FINEST_UNIT * unit_usd))
    else:
        second, converged = _solve_in_unit(qp, qp.largest_cost_usd)
    return second if converged or not first.status.ok else first


def _solve_in_unit(qp: LiteralQP, unit_usd: float) -> tuple[Solution, bool]:
    """The best of the attempts, and whether it met the full tolerances."""
    # Clarabel's residuals are relative to the largest right-hand side: shrink the far limits.
    shrink = 1 / np.maximum(qp.h, 1.0)
    rows = sparse.vstack([qp.A, sparse.diags(shrink) @ qp.G], format="csc")
    sides = np.concatenate([qp.b, shrink * qp.h])
    cones = [clarabel.ZeroConeT(len(qp.b)), clarabel.NonnegativeConeT(len(qp.h))]

    endings = []
    for attempt in _ATTEMPTS:
        data = (qp.P / unit_usd, qp.q / unit_usd, rows, sides, cones)
        result = clarabel.DefaultSolver(*data, _settings(*attempt)).solve()
        status = _STATUSES.get(str(result.status), Status.NUMERICAL_ERROR)
        solution = Solution(qp, np.array(result.x), status, result.iterations)
        if result.status == clarabel.SolverStatus.Solved:
            return solution, True
        error = max(result.r_prim, result.r_dual, abs(result.obj_val - result.obj_val_dual))
        endings.append((error if status.ok else np.inf, solution))
    return min(endings, key=lambda ending: ending[0])[1], False


def _settings(equilibrate: bool, regularization: float) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"
    settings.equilibrate_enable = equilibrate
    settings.static_regularization_constant = regularization
    settings.tol_gap_abs = settings.tol_gap_rel = _GAP
    settings.tol_feas = _RESIDUAL
    settings.tol_infeas_abs = settings.tol_infeas_rel = _GAP
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = _STALLED_TOLERANCE
    settings.reduced_tol_feas = _STALLED_TOLERANCE
    return settings
