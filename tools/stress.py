"""Solves extreme random problems, and holds a sample of the answers against the reference.

    python tools/stress.py [PROBLEMS [COMPARED]]

Each site is solved cold, and then again one step later from a warm start. Exits 1 on a failure.
"""

from __future__ import annotations

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from gmpc import Controller
from gmpc.model.reference.loop import next_state
from gmpc.study.validation.agreement import faults
from gmpc.study.validation.random_sites import random_problem

STRUCTURES = [(200, 1, True), (200, 1, True), (200, 1, False), (40, 2, True), (120, 3, True)]


def trial(compare_every: int, seed: int) -> tuple[list[int], list[str], list[str], int]:
    """Each solve's iterations, the failures, the disagreements, and how many were compared."""
    site, state, load_mw = random_problem(seed, *STRUCTURES[seed % len(STRUCTURES)], extreme=True)
    controller, iterations, failures, disagreements, compared = Controller(site), [], [], [], 0
    for start in ("cold", "warm"):
        plan = controller.solve(state, load_mw)
        iterations.append(plan.iterations)
        if not plan.status.ok:
            failures.append(f"seed {seed}, {start}: {plan.status}")
            break
        if seed // len(STRUCTURES) % compare_every == 0:
            truth = Controller(site, "reference").solve(state, load_mw)
            compared += 1
            if found := faults(site, plan, truth):
                disagreements.append(f"seed {seed}, {start}: {'; '.join(found)}")
        state = next_state(site, state, load_mw[0], plan)
        load_mw = np.append(load_mw[1:], load_mw[-1])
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
