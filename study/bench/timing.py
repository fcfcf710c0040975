"""Times the solvers on recorded problems, and compares their solutions with the reference."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.reference.solver import ReferenceSolver
from ...model.signals import Plan
from ...model.site import Site
from .replays import SitedProblem
from .solvers import Outcome, Solver

ROUNDS = 5
"""Each problem's time is the minimum of up to this many runs, to remove timing noise."""

Stretches = Sequence[Sequence[SitedProblem]]


@dataclass(frozen=True)
class Result:
    problems: int
    failed: int
    reoptimized: int
    median_ms: float
    p99_ms: float
    worst_ms: float
    median_iterations: float
    iteration_ms: float
    """The median of a problem's time over its iterations."""
    action_error_mw: float | None
    """The worst, where the reference did not re-optimise. None if no answer was compared."""
    cost_error: float | None
    """The worst relative error of the relaxed cost."""


def time_solvers(
    makers: Mapping[str, Callable[[Site], Solver]],
    stretches: Stretches,
    budget_s: float,
    check: bool = True,
) -> dict[str, Result]:
    """The first problem of a stretch only warms a solver up. Every other is timed and checked.

    Solvers take turns, a round each, so that a slow period of the machine affects all. One that
    has used its `budget_s` does no more stretches.
    """
    truths = {
        (number, index): _reference(problem)
        for number, stretch in enumerate(stretches)
        for index, problem in enumerate(stretch)
        if check and index
    }
    outcomes: dict[str, dict[tuple[int, int], Outcome]] = {name: {} for name in makers}
    spent_s = dict.fromkeys(makers, 0.0)
    for _ in range(ROUNDS):
        for name, make in makers.items():
            solver, best = make(stretches[0][0].site), outcomes[name]
            for number, stretch in enumerate(stretches):
                if best and spent_s[name] > budget_s:
                    break
                start = time.perf_counter()
                for index, outcome in enumerate([solver(problem) for problem in stretch][1:], 1):
                    earlier = best.get((number, index), outcome)
                    best[number, index] = min(outcome, earlier, key=lambda each: each.seconds)
                spent_s[name] += time.perf_counter() - start
    return {
        name: _result(
            list(best.values()),
            [(best[key], truth) for key, truth in truths.items() if key in best],
        )
        for name, best in outcomes.items()
    }


def _reference(problem: SitedProblem) -> Plan:
    return ReferenceSolver(problem.site).solve(problem.state, problem.load_mw)


def _result(outcomes: list[Outcome], pairs: list[tuple[Outcome, Plan]]) -> Result:
    median, p99, worst = np.percentile([1e3 * each.seconds for each in outcomes], [50, 99, 100])
    pairs = [(outcome, truth) for outcome, truth in pairs if outcome.ok and truth.status.ok]
    action_errors = [
        abs(got - wanted)
        for outcome, truth in pairs
        if not truth.reoptimized
        for got, wanted in zip(
            outcome.action_mw, (truth.battery_mw, truth.supercap_mw), strict=False
        )
    ]
    cost_errors = [abs(o.relaxed_usd / t.relaxed_usd - 1) for o, t in pairs if t.relaxed_usd > 0]
    return Result(
        problems=len(outcomes),
        failed=sum(not each.ok for each in outcomes),
        reoptimized=sum(each.reoptimized for each in outcomes),
        median_ms=float(median),
        p99_ms=float(p99),
        worst_ms=float(worst),
        median_iterations=float(np.median([each.iterations for each in outcomes])),
        iteration_ms=float(np.median([1e3 * o.seconds / max(o.iterations, 1) for o in outcomes])),
        action_error_mw=float(max(action_errors)) if action_errors else None,
        cost_error=float(max(cost_errors)) if cost_errors else None,
    )
