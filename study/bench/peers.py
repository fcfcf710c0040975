"""General QP solvers. Only their solve call is timed: setting up, updating and factoring ahead of
it are free. Tolerances are about as loose as they can be without missing gmpc's own, or seeing
simultaneous charge and discharge where there is none."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ...model.signals import Array
from .compact import Qp

Solution = tuple[Array | None, int, float]
"""x, or None on a failure; the iterations; the seconds."""


class Peer(Protocol):
    def solve(self, qp: Qp, shift_steps: int, horizon: int) -> Solution: ...


def timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


class Piqp:
    """It has no warm start. Bounds on one variable go in as such. Its default sparse
    factorisation is faster here than its condensed and multistage ones."""

    def solve(self, qp: Qp, shift_steps: int, horizon: int) -> Solution:
        import piqp

        equal = qp.lower == qp.upper
        box = ~equal & (qp.a.getnnz(axis=1) == 1) & (qp.a.sum(axis=1).A1 == 1)
        general = ~equal & ~box
        least, most = np.full(len(qp.q), -np.inf), np.full(len(qp.q), np.inf)
        np.maximum.at(least, qp.a[box].indices, qp.lower[box])
        np.minimum.at(most, qp.a[box].indices, qp.upper[box])

        solver = piqp.SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-3
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-7
        solver.setup(
            qp.p,
            qp.q,
            qp.a[equal].tocsc(),
            qp.lower[equal],
            qp.a[general].tocsc(),
            qp.lower[general],
            qp.upper[general],
            least,
            most,
        )
        status, seconds = timed(solver.solve)
        x = np.array(solver.result.x) if status == piqp.PIQP_SOLVED else None
        return x, solver.result.info.iter, seconds


class Clarabel:
    """It has no warm start. Iterative refinement is off, which it can afford here."""

    def solve(self, qp: Qp, shift_steps: int, horizon: int) -> Solution:
        import clarabel

        equal = qp.lower == qp.upper
        below, above = ~equal & np.isfinite(qp.upper), ~equal & np.isfinite(qp.lower)
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.iterative_refinement_enable = False
        settings.direct_solve_method = "qdldl"
        settings.tol_gap_rel = settings.tol_feas = 1e-7
        solver = clarabel.DefaultSolver(
            sparse.triu(qp.p, format="csc"),
            qp.q,
            sparse.vstack([qp.a[equal], qp.a[below], -qp.a[above]], format="csc"),
            np.concatenate([qp.upper[equal], qp.upper[below], -qp.lower[above]]),
            [
                clarabel.ZeroConeT(int(equal.sum())),
                clarabel.NonnegativeConeT(int(below.sum() + above.sum())),
            ],
            settings,
        )
        result, seconds = timed(solver.solve)
        x = np.array(result.x) if "Solved" in str(result.status) else None
        return x, result.iterations, seconds


class Osqp:
    """Warm-started from its last answer, primal and dual, shifted a step, and with its last rho."""

    def __init__(self) -> None:
        self._last: tuple[Array, Array] | None = None
        self._rho = 0.1

    def solve(self, qp: Qp, shift_steps: int, horizon: int) -> Solution:
        import osqp

        solver = osqp.OSQP()
        solver.setup(
            sparse.triu(qp.p, format="csc"),
            qp.q,
            qp.a.tocsc(),
            qp.lower,
            qp.upper,
            eps_abs=1e-6,
            eps_rel=1e-6,
            rho=self._rho,
            max_iter=50_000,
            verbose=False,
        )
        if self._last is not None:
            x, y = (_shifted(values, shift_steps, horizon) for values in self._last)
            solver.warm_start(x=x[qp.columns], y=y[qp.rows])
        result, seconds = timed(lambda: solver.solve(raise_error=False))
        if result.info.status != "solved":
            return None, result.info.iter, seconds
        self._last = (scattered(result.x, qp.columns), scattered(result.y, qp.rows))
        self._rho = result.info.rho_estimate
        return result.x, result.info.iter, seconds


def scattered(values: Array, where: Any) -> Array:
    full = np.zeros(len(where))
    full[where] = values
    return full


def _shifted(values: Array, steps: int, horizon: int) -> Array:
    by_step = values.reshape(horizon, -1)
    return np.vstack([by_step[steps:], by_step[horizon - steps :]]).ravel()


PEERS: dict[str, tuple[str, Callable[[], Peer]]] = {
    "PIQP": ("piqp", Piqp),
    "Clarabel": ("clarabel", Clarabel),
    "OSQP": ("osqp", Osqp),
}
"""By name: the module that it needs, and its class."""
