"""The stage model over a whole horizon, as the smallest sparse QP that a general solver can take.

Alpha is projected out, a soft bound has one free slack, a bound that is pinned is a square or an
equality, and the last powers, fixed inputs and bounds that cannot bind are left out.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from ...generate.kernels.shared import is_on, is_pinned
from ...model.equations import build_stage
from ...model.reference.literal import mode_filter
from ...model.signals import Array, State
from ...model.site import Site
from ...model.stage import Expr, Stage
from ...model.structure import Structure


@dataclass(frozen=True)
class Qp:
    """Minimise x'Px / 2 + q'x + constant, in $/h, with lower <= Ax <= upper."""

    p: sparse.csc_matrix
    q: Array
    constant: float
    a: sparse.csr_matrix
    lower: Array
    upper: Array
    columns: Any
    """Which of all the horizon's variables, step by step, are in x."""
    rows: Any
    """And which of its rows are in A."""


class CompactForm:
    def __init__(self, structure: Structure) -> None:
        stage = self._stage = build_stage(structure)
        self._kept = [i for i, s in enumerate(stage.states) if ca.depends_on(s.next, stage.x)]
        one = self._one_step(stage)
        self.width = one.numel_in(0)

        settings = ca.vertcat(*stage.settings.values())
        steps = ca.SX.sym("steps", len(stage.step_values), structure.stages)
        variables = ca.SX.sym("v", self.width, structure.stages)
        x, outputs = ca.vertcat(*(state.start for state in stage.states)), []
        for k in range(structure.stages):
            x, *rest = one(variables[:, k], x, settings, steps[:, k])
            outputs.append(rest)
        costs, rows, lower, upper, used = (ca.vertcat(*part) for part in zip(*outputs, strict=True))
        v, cost = ca.vec(variables), ca.sum1(costs)
        self._evaluate = ca.Function(
            "qp",
            [v, settings, steps],
            [*ca.hessian(cost, v), cost, ca.jacobian(rows, v), lower - rows, upper - rows, used],
        )

    def _one_step(self, stage: Stage) -> ca.Function:
        """(variables, x, settings, step values) -> (next x, cost, rows, their ends, used)."""
        after = ca.SX.sym("after", len(self._kept))
        x_next, cost = stage.x_next, sum(stage.costs.values())
        rows = [(x_next[i] - after[n], 0, 0) for n, i in enumerate(self._kept)]
        variables = [stage.u, after]
        used = [*(entry.free for entry in stage.inputs), *[1] * len(self._kept)]
        for bound in stage.bounds:
            value, on, pinned = bound.value, is_on(bound), is_pinned(bound)
            for n, i in enumerate(self._kept):
                value = after[n] if ca.is_equal(value, x_next[i]) else value
            if bound.weight is not None:
                cost += pinned * on * bound.weight * (value - bound.lower) ** 2
                on, slack = ca.logic_and(on, ca.logic_not(pinned)), ca.SX.sym("slack")
                cost, value = cost + bound.weight * slack**2, value - slack
                variables.append(slack)
                used.append(on)
            least, most = bound.reach or (-ca.inf, ca.inf)
            rows.append((value, _end(bound.lower, -1, least, on), _end(bound.upper, 1, most, on)))
        x_next[self._kept] = after
        inputs = [
            ca.vertcat(*variables),
            stage.x,
            ca.vertcat(*stage.settings.values()),
            ca.vertcat(*stage.step_values.values()),
        ]
        parts = [ca.vertcat(*part) for part in zip(*rows, strict=True)]
        return ca.Function("step", inputs, [x_next, cost, *parts, ca.vertcat(*used)])

    def qp(self, site: Site, state: State, load_mw: Array, allowed: Array | None = None) -> Qp:
        """`allowed` has a row a store, of the codes of `gmpc_steps.allowed`."""
        count, limits = len(load_mw), site.grid_limits
        last_mw = state.grid_mw + state.battery_mw + state.supercap_mw
        directions = np.zeros((2, count)) if allowed is None else allowed
        lengths = np.array(site.structure.stage_steps)
        gaps = (lengths + np.append(1, lengths[:-1])) / 2
        by_step = {
            "end": np.cumsum(lengths),
            "length": lengths,
            "gap": gaps,
            "per_gap": 1 / gaps,
            "load_mw": load_mw,
            "last_load_mw": np.append(last_mw, load_mw[:-1]),
            "envelope_cost": limits.envelope_cost * limits.has_envelope,
            "ramp_cost": limits.ramp_cost * limits.has_ramp,
            **{f"mode_cost[{m}]": mode.cost for m, mode in enumerate(site.modes)},
            **{f"allowed[{s}]": row for s, row in enumerate(directions)},
        }
        steps = np.array(
            [np.broadcast_to(by_step[name], count) for name in self._stage.step_values]
        )
        setup = _setup(site, state)
        settings = [_look_up(setup, path) for path in self._stage.settings]
        p, q, constant, a, *vectors = self._evaluate(0, settings, steps)
        lower, upper, used = (vector.full().ravel() for vector in vectors)
        columns, rows = used > 0, np.isfinite(lower) | np.isfinite(upper)
        return Qp(
            _pruned(p.sparse()[columns][:, columns]).tocsc(),
            q.full().ravel()[columns],
            float(constant),
            _pruned(a.sparse()[rows][:, columns]).tocsr(),
            lower[rows],
            upper[rows],
            columns,
            rows,
        )


def _end(end: Expr | None, sign: int, reach: Expr, on: Expr) -> Expr:
    if end is None:
        return sign * ca.inf
    return ca.if_else(ca.logic_and(on, sign * (reach - end) > 0), end, sign * ca.inf)


def _pruned(matrix: Any) -> Any:
    matrix.eliminate_zeros()
    return matrix


def _setup(site: Site, state: State) -> dict[str, Any]:
    """`gmpc_setup` as a tree."""
    pairs = state.modes or [(state.grid_mw, 0.0)] * len(site.modes)
    return {
        "site": site.to_dict(),
        "total_steps": sum(site.structure.stage_steps),
        "state": {**vars(state), "modes": [{"level_mw": level, "z_mw": z} for level, z in pairs]},
        "filters": [{"a": mode_filter(mode, site.controller.step_s)[0]} for mode in site.modes],
    }


def _look_up(tree: Any, path: str) -> float:
    place, is_choice, word = path.partition("=")
    for part in re.findall(r"\w+", place):
        tree = tree[int(part) if part.isdigit() else part]
    return float(tree == word if is_choice else tree)
