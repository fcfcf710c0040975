"""The time of the step that users deploy: forecast, set-up, solve and checks, in closed loop."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...bindings.controller import controller_built_as
from ...bindings.library import AS_EXPORTED, AS_NATIVE
from ...hil.sim.loop import run_closed_loop
from ...model.site import Site
from .replays import Demand
from .timing import ROUNDS

BUILDS = {"as exported": AS_EXPORTED, "with GMPC_NATIVE": AS_NATIVE}


@dataclass(frozen=True)
class StepTime:
    steps: int
    failed: int
    median_ms: float
    p99_ms: float
    worst_ms: float
    median_iterations: float


def time_whole_step(site: Site, load: Demand, steps: int) -> dict[str, StepTime]:
    """By build. A step's time is its least over ROUNDS runs of the same loop."""
    found = {}
    for name, build in BUILDS.items():
        records = [
            run_closed_loop(controller_built_as(site, build), load, steps * site.controller.step_s)
            for _ in range(ROUNDS)
        ]
        times_ms = np.min([record.solve_ms for record in records], axis=0)
        median, p99, worst = map(float, np.percentile(times_ms, [50, 99, 100]))
        failed = sum(not status.ok for status in records[0].status)
        iterations = float(np.median(records[0].iterations))
        found[name] = StepTime(len(times_ms), failed, median, p99, worst, iterations)
    return found
