"""Solves extreme random problems, and holds a sample of the answers against the reference.

    python tools/stress.py [PROBLEMS [COMPARED]]

Each site is solved cold, and then again one step later from a warm start. Half have an even
horizon. The others have a graded one, and some of those enforce rules: their problems come from a
short closed loop. Exits 1 on a failure.
"""

from __future__ import annotations

import sys
from collections.abc import Generator, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from gmpc import Controller, Plan, Site
from gmpc.model.reference.loop import next_state
from gmpc.study.bench.replays import SitedProblem, field_problems
from gmpc.study.validation.agreement import faults
from gmpc.study.validation.random_sites import (
    random_enforcing_site,
    random_graded_problem,
    random_problem,
)

EVEN = [(200, 1, True), (200, 1, True), (200, 1, False), (40, 2, True), (120, 3, True)]
GRADED = [(1, True), (1, True), (2, False)]
ENFORCING = 2
KINDS = len(EVEN) + len(GRADED) + ENFORCING
LOOP_STEPS = 12


def problems_of(seed: int) -> Generator[SitedProblem, Plan, None]:
    """Two problems in a row. It is sent the plan of the first."""
    kind = seed % KINDS
    if kind >= len(EVEN) + len(GRADED):
        number = ENFORCING * (seed // KINDS) + kind % ENFORCING
        posed = field_problems(*random_enforcing_site(number, extreme=True), LOOP_STEPS)
        if len(posed) < LOOP_STEPS:
            raise SystemExit(f"seed {seed}: a step of the closed loop failed")
        yield posed[-2]
        yield posed[-1]
        return
    if kind < len(EVEN):
        site, state, load_mw = random_problem(seed, *EVEN[kind], extreme=True)
    else:
        site, state, load_mw = random_graded_problem(seed, *GRADED[kind - len(EVEN)], extreme=True)
    plan = yield SitedProblem(site, state, load_mw)
    state = next_state(site, state, load_mw[0], plan)
    yield SitedProblem(site, state, np.append(load_mw[1:], load_mw[-1]))


def known_hard(site: Site, plan: Plan) -> Iterator[str]:
    """The kinds of problem on which docs/results.md says that the two may differ."""
    if plan.reoptimized and not all(store.degradation_cost for store in site.stores.values()):
        yield "re-optimised with free wear"
    if site.structure.graded and site.terminal.kind == "hard":
        yield "graded with a hard terminal energy"


def trial(compare_every: int, seed: int) -> tuple[list[int], list[str], list[str], int]:
    """Each solve's iterations, the failures, the disagreements, and how many were compared."""
    problems = problems_of(seed)
    problem = next(problems)
    controller, iterations, failures, disagreements, compared = (
        Controller(problem.site),
        [],
        [],
        [],
        0,
    )
    for start in ("cold", "warm"):
        controller.retune(problem.site)
        plan = controller.solve(problem.state, problem.load_mw)
        iterations.append(plan.iterations)
        if not plan.status.ok:
            failures.append(f"seed {seed}, {start}: {plan.status}")
            break
        if seed // KINDS % compare_every == 0:
            truth = Controller(problem.site, "reference").solve(problem.state, problem.load_mw)
            compared += 1
            if found := faults(problem.site, plan, truth):
                name = ", ".join([f"seed {seed}", start, *known_hard(problem.site, plan)])
                disagreements.append(f"{name}: {'; '.join(found)}")
        if start == "cold":
            problem = problems.send(plan)
    return iterations, failures, disagreements, compared


def main(problems: int = 100_000, compared: int = 1000) -> int:
    with ProcessPoolExecutor() as pool:
        every = max(problems // max(compared, 1), 1)
        results = list(pool.map(partial(trial, every), range(problems // 2), chunksize=100))
    iterations = [count for result in results for count in result[0]]
    failures = [line for result in results for line in result[1]]
    disagreements = [line for result in results for line in result[2]]
    median, p99, most = np.percentile(iterations, [50, 99, 100])
    print(*failures, *disagreements, sep="\n")
    print(f"{len(iterations):,} problems, {len(failures)} failed")
    print(f"iterations, both solves together: median {median:g}, p99 {p99:g}, most {most:g}")
    print(f"{sum(result[3] for result in results):,} compared, {len(disagreements)} disagree")
    return 1 if failures or disagreements else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))
