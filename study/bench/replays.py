"""The problems of closed loops, recorded so that every solver gets the same ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...bindings.compiled import CompiledController
from ...bindings.controller import Controller, engine_of
from ...hil.sim.loop import run_closed_loop
from ...model.signals import Array, State
from ...model.site import Site
from ..validation.problems import closed_loop_problems

Demand = Callable[[Array], Array]


@dataclass(frozen=True)
class SitedProblem:
    site: Site
    state: State
    load_mw: Array


def paper_problems(site: Site, load: Demand, steps: int) -> list[SitedProblem]:
    problems = closed_loop_problems(Controller(site), load, steps)
    return [SitedProblem(site, problem.state, problem.load_mw) for problem in problems]


def field_problems(site: Site, load: Demand, steps: int) -> list[SitedProblem]:
    """As field mode poses them: with its own forecast, prices and margins."""
    controller, problems = Controller(site), []
    engine = engine_of(controller)
    assert isinstance(engine, CompiledController)

    def keep() -> None:
        if posed := engine.last_problem(site):
            problems.append(SitedProblem(*posed))

    run_closed_loop(controller, load, steps * site.controller.step_s, after_step=keep)
    return problems


def stretches(problems: list[SitedProblem], count: int, length: int) -> list[list[SitedProblem]]:
    """Runs of consecutive problems, evenly spaced, in an order whose first few are spread too."""
    last = max(len(problems) - length, 0)
    starts = np.unique(np.linspace(0, last, count).round().astype(int))
    order = np.argsort(np.arange(len(starts)) * 0.618034 % 1)
    return [problems[start : start + length] for start in starts[order]]
