"""Solves a sizing problem with the search, the journal and the workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...model.site import Site
from .design import Design
from .edges import Edges, edges_at_fault
from .journal import Journal
from .lower_bound import LowerBound, lower_bound
from .problem import Problem
from .search import Trial, drive, search
from .simple import Simple, size_simple
from .trial import Outcome, run_trial
from .workers import Cases, Workers

Progress = Callable[[int, int], None]
"""It is told the runs done, and the runs asked for so far."""


@dataclass(frozen=True, kw_only=True)
class Sizing:
    problem: Problem
    best: Trial | None = None
    """The winner if it passed, or else the nearest miss. None if no storage is needed."""
    smaller: Trial | None = None
    trials: tuple[Trial, ...] = ()
    runs: int = 0
    resumed_runs: int = 0
    simple: Simple | None = None
    bound: LowerBound | None = None
    edges: Edges | None = None
    """Given if they are why nothing passes."""

    @property
    def winner(self) -> Trial | None:
        return self.best if self.best and self.best.passed else None

    @property
    def impossible(self) -> bool:
        return self.best is not None and not self.best.passed


def size(
    problem: Problem, journal: Journal, workers: Workers, progress: Progress | None = None
) -> Sizing:
    """The winner, beside the simple controller's storage and the lower bound."""
    if problem.no_storage.passes(problem.margin):
        return Sizing(problem=problem)
    bound = lower_bound(problem.site, problem.cases, problem.market, problem.margin)
    wait_for_simple = workers(partial(_simple_job, replace(problem, cases=()), bound))
    sizing = size_winner(problem, bound, journal, workers, progress)
    simple = wait_for_simple()
    edges = edges_at_fault(problem, sizing.best) if sizing.best and sizing.impossible else None
    return replace(sizing, simple=simple, edges=edges)


def size_winner(
    problem: Problem,
    bound: LowerBound,
    journal: Journal,
    workers: Workers,
    progress: Progress | None = None,
) -> Sizing:
    digests, earlier = [case.digest() for case in problem.cases], set(journal.outcomes)
    trials: dict[Design, Trial] = {}
    asked: set[str] = set()

    def try_all(designs: Sequence[Design]) -> list[Trial]:
        sites = {design: problem.site_of(design) for design in designs}
        keys = {design: [journal.key(site, d) for d in digests] for design, site in sites.items()}
        jobs = {
            key: partial(_trial_job, sites[design], number)
            for design in sites
            for number, key in enumerate(keys[design])
            if key not in journal.outcomes
        }
        asked.update(*keys.values())
        for key, wait in [(key, workers(job)) for key, job in jobs.items()]:
            journal.add(key, wait())
            if progress:
                progress(len(asked & journal.outcomes.keys()), len(asked))
        for design in sites:
            trials[design] = problem.trial(design, [journal.outcomes[key] for key in keys[design]])
        return [trials[design] for design in designs]

    best, smaller = drive(search(problem.space(list(problem.tunings), bound)), try_all)
    return Sizing(
        problem=problem,
        best=best,
        smaller=smaller,
        trials=tuple(trials.values()),
        runs=len(asked),
        resumed_runs=len(asked & earlier),
        bound=bound,
    )


def _trial_job(site: Site, number: int, cases: Cases) -> Outcome:
    return run_trial(site, cases[number])


def _simple_job(problem: Problem, bound: LowerBound, cases: Cases) -> Simple:
    return size_simple(replace(problem, cases=cases), bound)
