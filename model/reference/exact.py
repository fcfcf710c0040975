"""The paper's exact problem: the literal one with alpha in {0, 1}, solved by SCIP."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InputError, ToolchainError
from ..signals import Array, State
from ..site import Site
from .literal import LiteralQP, inputs_usable, literal_qp
from .solver import solve_qp

MAX_EXACT_HORIZON = 24
"""Each step adds a binary variable for each store, and the search can double with each."""
_GAP = 1e-6
_FEASIBILITY = 1e-7


def exact_cost_usd(site: Site, state: State, load_mw: Array, time_limit_s: float = 60.0) -> float:
    """J_exact, to about 1e-5 relative: the least cost with no simultaneous charge and discharge.

    SCIP chooses the alphas. The cost is that of the quadratic program with them fixed, which
    Clarabel finds to more digits than SCIP's outer approximation does.

    Raises InputError for a horizon past MAX_EXACT_HORIZON or an unusable input, ToolchainError
    without pyscipopt, and TimeoutError if the optimum is not proved within the time limit.
    """
    horizon = site.structure.stages
    if horizon > MAX_EXACT_HORIZON:
        raise InputError(
            f"controller.horizon: {horizon} steps are too many for the exact problem; "
            f"use at most {MAX_EXACT_HORIZON}"
        )
    if np.shape(load_mw) != (horizon,):
        raise InputError(f"load_mw: give {horizon} values, one for each step of the horizon")
    if not inputs_usable(site, state, load_mw):
        raise InputError("the state or load_mw holds a number that is not finite or is too large")

    relaxed = literal_qp(site, state, load_mw)
    alphas = {name: relaxed.columns[f"{name}.alpha"] for name in site.stores}
    x = _search(relaxed, set(np.concatenate(list(alphas.values()))), time_limit_s)
    directions = {name: np.where(x[columns] > 0.5, -1, 1) for name, columns in alphas.items()}
    fixed = solve_qp(literal_qp(site, state, load_mw, directions=directions))
    if not fixed.status.ok:
        raise ArithmeticError(f"the problem with SCIP's alphas ended as {fixed.status}")
    return fixed.cost_usd


def _search(qp: LiteralQP, binary: set[int], time_limit_s: float) -> Array:
    """The optimum with the given columns in {0, 1}."""
    scip = _import_scip()
    model = scip.Model()
    model.hideOutput()
    model.setParams(
        {
            "limits/time": time_limit_s,
            "limits/gap": _GAP,
            "limits/absgap": _GAP,
            "numerics/feastol": _FEASIBILITY,
        }
    )
    x = [
        model.addVar(vtype="B") if column in binary else model.addVar(lb=None)
        for column in range(len(qp.q))
    ]

    def products(matrix: sparse.csc_matrix) -> list[Any]:
        rows = matrix.tolil()
        return [
            scip.quicksum(gain * x[column] for gain, column in zip(gains, columns, strict=True))
            for gains, columns in zip(rows.data, rows.rows, strict=True)
        ]

    for product, side in zip(products(qp.A), qp.b, strict=True):
        model.addCons(product == side)
    for product, side in zip(products(qp.G), qp.h, strict=True):
        model.addCons(product <= side)

    # SCIP's tolerances are absolute, so cost is counted in shares of J_relax. Its objective is
    # linear, so each square becomes a variable that lies above it.
    relaxed = solve_qp(qp)
    unit_usd = max(relaxed.cost_usd if relaxed.status.ok else 0.0, 1e-6 * qp.largest_cost_usd)
    costs = [qp.q[column] / unit_usd * x[column] for column in np.flatnonzero(qp.q)]
    weights = qp.P.diagonal() / (2 * unit_usd)
    for column in np.flatnonzero(weights):
        root, square = model.addVar(lb=None), model.addVar(lb=0.0)
        model.addCons(root == np.sqrt(weights[column]) * x[column])
        model.addCons(root * root <= square)
        costs.append(square)
    model.setObjective(scip.quicksum(costs))

    model.optimize()
    status = model.getStatus()
    if status == "timelimit":
        raise TimeoutError(
            f"SCIP did not prove the exact optimum in {time_limit_s:g} s; "
            "shorten controller.horizon or raise time_limit_s"
        )
    if status not in ("optimal", "gaplimit"):
        raise ArithmeticError(f"SCIP ended the exact problem as {status}")
    return np.array([model.getVal(variable) for variable in x])


def _import_scip() -> Any:
    try:
        import pyscipopt
    except ImportError:
        raise ToolchainError(
            'the exact problem needs SCIP: install gmpc\'s "exact" extra, '
            "or run `pip install pyscipopt`"
        ) from None
    return pyscipopt
