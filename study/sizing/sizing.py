"""A sizing problem, and its solution by the search, the journal and the workers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.site import Site
from ..rules.assess import Verdict
from .design import Design, Market
from .journal import Journal
from .search import Space, Trial, drive, search
from .trial import Case, Outcome
from .tunings import tunings
from .workers import Workers


@dataclass(frozen=True, kw_only=True)
class Problem:
    site: Site
    cases: tuple[Case, ...]
    market: Market
    margin: float
    """The share of each limit that must be left unused."""

    @cached_property
    def tunings(self) -> dict[str, Site]:
        means_mw = [float(case.unsmoothed_mw.mean()) for case in self.cases]
        return tunings(self.site, self.cases[0].rule_sets, means_mw)

    @cached_property
    def no_storage(self) -> Outcome:
        """Raises InputError for a limit that no run of these loads could pass."""
        assessments = [(c, each) for c in self.cases for each in c.assess(c.unsmoothed_mw)]
        for case in self.cases:
            for each in case.assess(np.ones_like(case.unsmoothed_mw)):
                for finding in each.findings:
                    if finding.verdict is Verdict.NOT_ASSESSED:
                        raise InputError(
                            f"no run of {case.description} can pass {each.rules.name} "
                            f"({finding.label}): {finding.note}; change the load or the rules"
                        )
        return Outcome.of(tuple(each for _, each in assessments))

    @property
    def plant(self) -> dict[str, Any] | None:
        """How the true equipment differs from the site, if it was given."""
        plant = self.cases[0].plant
        return plant.differences if plant else None

    def passes(self, outcome: Outcome) -> bool:
        return outcome.usage <= 1 - self.margin and not outcome.failed_steps

    def site_of(self, design: Design) -> Site:
        return design.site(self.tunings[design.tuning])

    def space(self) -> Space:
        """The largest stores could hide the whole swing for the whole run, and more."""
        swing_mw = max(float(np.ptp(case.unsmoothed_mw)) for case in self.cases)
        return Space(
            market=self.market,
            tunings=tuple(self.tunings),
            has_supercap=self.site.supercap is not None,
            max_mw=2 * swing_mw,
            max_mwh=4 * swing_mw * max(case.duration_s for case in self.cases) / 3600,
        )


@dataclass(frozen=True, kw_only=True)
class Sizing:
    problem: Problem
    best: Trial | None = None
    """The winner if it passed, or else the nearest miss. None if no storage is needed."""
    smaller: Trial | None = None
    trials: tuple[Trial, ...] = ()
    runs: int = 0
    resumed_runs: int = 0

    @property
    def winner(self) -> Trial | None:
        return self.best if self.best and self.best.passed else None

    @property
    def impossible(self) -> bool:
        return self.best is not None and not self.best.passed


def size(
    problem: Problem,
    journal: Journal,
    workers: Workers,
    progress: Callable[[int, int], None] | None = None,
) -> Sizing:
    """`progress` is told the runs done, and the runs asked for so far."""
    if problem.passes(problem.no_storage):
        return Sizing(problem=problem)
    digests, earlier = [case.digest() for case in problem.cases], set(journal.outcomes)
    trials: dict[Design, Trial] = {}
    asked: set[str] = set()

    def try_all(designs: Sequence[Design]) -> list[Trial]:
        sites = {design: problem.site_of(design) for design in designs}
        keys = {design: [journal.key(site, d) for d in digests] for design, site in sites.items()}
        jobs = {
            key: (sites[design], number)
            for design in sites
            for number, key in enumerate(keys[design])
            if key not in journal.outcomes
        }
        asked.update(*keys.values())
        for key, outcome in workers(jobs):
            journal.add(key, outcome)
            if progress:
                progress(len(asked & journal.outcomes.keys()), len(asked))
        for design in sites:
            outcomes = [journal.outcomes[key] for key in keys[design]]
            worst = max(outcomes, key=lambda outcome: outcome.usage)
            worst = Outcome(worst.usage, worst.tightest, sum(o.failed_steps for o in outcomes))
            trials[design] = Trial(
                design=design,
                price_usd=problem.market.price_usd(design),
                outcome=worst,
                passed=problem.passes(worst),
            )
        return [trials[design] for design in designs]

    best, smaller = drive(search(problem.space()), try_all)
    return Sizing(
        problem=problem,
        best=best,
        smaller=smaller,
        trials=tuple(trials.values()),
        runs=len(asked),
        resumed_runs=len(asked & earlier),
    )
