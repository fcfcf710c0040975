"""The storage that the best simple controller needs: a filter with a slew or window limiter.

1. The search that sizes gmpc sizes each limiter, from a few plain settings.
2. An optimiser changes the settings and the ratings together, for each limiter, with and without a
   supercapacitor. The better half of these go on after each round.
3. The search sizes the best once more.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...hil.sim.equipment import Equipment
from ...hil.sim.run_record import RunRecord
from ...model.signals import Array
from ..baselines.limited_filter import LIMITERS, STEPS, LimitedFilter, Settings
from .design import Design
from .evolution import PARENTS, Evolution
from .lower_bound import LowerBound
from .problem import Problem
from .search import Trial, best_of, drive, search
from .trial import Case, judge

TICKS = 80_000_000
MIN_DESIGNS, MAX_DESIGNS = 480, 1440
"""The optimiser tries as many designs as make TICKS of all the loads, within these bounds."""
ROUNDS = ((4, 0.4), (2, 0.3), (1, 0.3))
"""How many optimisers run in each round, and its share of the designs."""
FIRST_SHARE, SHARE_RANGE = 0.4, (0.05, 0.999)
"""Of the power, in the supercapacitor."""
FIRST_SUPERCAP_S = 7.0
RATING_STEPS = {"power": 0.06, "battery_mwh": 0.15, "share": 0.15, "supercap_mwh": 0.4}
SLACK_USAGE = 0.5
"""The optimiser leaves out a limit of which the load alone uses less, until it has a new best."""


@dataclass(frozen=True, kw_only=True)
class Simple:
    best: Trial
    """The cheapest that passed, or else the nearest miss. Its `tuning` names the limiter."""
    settings: Settings


def size_simple(problem: Problem, bound: LowerBound) -> Simple:
    limiters = [
        LimitedFilter(name, problem.cases[0].rule_sets, min(problem.means_mw)) for name in LIMITERS
    ]
    sizers = [_Sizer(problem, bound, limiter) for limiter in limiters if limiter.applies]
    mixes = (False, True) if problem.site.supercap else (False,)
    running = [_Optimiser(sizer, has_supercap) for sizer in sizers for has_supercap in mixes]
    ticks = sum(len(case.unsmoothed_mw) for case in problem.cases)
    designs = min(max(TICKS / ticks, MIN_DESIGNS), MAX_DESIGNS)
    for count, share in ROUNDS:
        running = sorted(running, key=lambda each: each.merit)[:count]
        for optimiser in running:
            for _ in range(round(designs * share / len(running) / (2 * PARENTS))):
                optimiser.advance()
    for sizer in sizers:
        sizer.polish()
    best = best_of(sizer.found.best for sizer in sizers)
    return next(sizer.found for sizer in sizers if sizer.found.best is best)


class _Sizer:
    """One limiter, and the best that has been found for it."""

    def __init__(self, problem: Problem, bound: LowerBound, limiter: LimitedFilter) -> None:
        self.problem, self.limiter, self._bound = problem, limiter, bound
        self._site = problem.site.replace(controller={"enforce_rules": False})
        self.lean_cases = tuple(map(_without_slack_limits, problem.cases))
        plant = problem.cases[0].plant
        equipment = plant.equipment if plant else Equipment.of(self._site)
        plain = limiter.plain_settings(self._site, equipment)
        self.found = self._search({str(number): each for number, each in enumerate(plain)})

    def trial(self, design: Design, settings: Settings, cases: tuple[Case, ...]) -> Trial:
        site = design.site(self._site)

        def run(case: Case) -> RunRecord:
            seen_mw = np.concatenate([case.load_mw[:1], case.unsmoothed_mw])
            return self.limiter.run(site, settings, seen_mw, case.conditions(site))

        return self.problem.trial(design, [judge(case, run) for case in cases])

    def consider(self, lean: Trial, settings: Settings) -> Trial:
        """Keep a trial of the lean cases if it is the best yet, once the whole ones confirm it."""
        if best_of([self.found.best, lean]) is not lean:
            return lean
        whole = self.trial(lean.design, settings, self.problem.cases)
        if best_of([self.found.best, whole]) is whole:
            self.found = Simple(best=whole, settings=settings)
        return whole

    def polish(self) -> None:
        if (best := self.found.best).passed:
            self.found = self._search({best.design.tuning: self.found.settings}, best.design)

    def _search(self, tunings: Mapping[str, Settings], start: Design | None = None) -> Simple:
        space = self.problem.space(list(tunings), self._bound)
        best, _ = drive(
            search(replace(space, starts=(start,)) if start else space),
            lambda designs: [self.trial(d, tunings[d.tuning], self.problem.cases) for d in designs],
        )
        named = replace(best, design=replace(best.design, tuning=self.limiter.limiter))
        return Simple(best=named, settings=tunings[best.design.tuning])


def _without_slack_limits(case: Case) -> Case:
    rule_sets = []
    for each in case.assess(case.unsmoothed_mw):
        tight = [
            limit
            for limit, finding in zip(each.rules.limits, each.findings, strict=True)
            if finding.usage > SLACK_USAGE
        ]
        # The other shapes are quick to assess.
        amplitude = tuple(limit for limit in each.rules.amplitude if limit in tight)
        lean = each.rules.model_copy(update={"amplitude": amplitude})
        rule_sets.append(lean if lean.limits else each.rules)
    return replace(case, rule_sets=tuple(rule_sets))


class _Optimiser:
    """Minimises log(price) + log(usage / allowed usage), where the second is above 0."""

    def __init__(self, sizer: _Sizer, has_supercap: bool) -> None:
        self._sizer, self._market, self.merit = sizer, sizer.problem.market, math.inf
        best, self._settings = sizer.found.best, sizer.found.settings
        self._design = best.design
        if not best.passed:
            self._design = self._market.offer(sizer.problem.first_guess(best.design.tuning))
        self._ranges = sizer.limiter.ranges(has_supercap)
        self._steps = {key: STEPS.get(key, 1.0) for key in self._ranges}
        least = self._market.offer(self._design.scaled(battery_mwh=0))
        keys = ["power", *(["share", "supercap_mwh"] if has_supercap else [])]
        keys += ["battery_mwh"] if self._design.battery_mwh > 1.01 * least.battery_mwh else []
        self._steps |= {key: RATING_STEPS[key] for key in keys}
        self._evolution = Evolution(len(self._steps))

    def advance(self) -> None:
        """One generation. A sample whose price alone keeps it from being a parent is not run."""
        sizer, allowed = self._sizer, 1 - self._sizer.problem.margin
        samples = [self._sample(row) for row in self._evolution.ask()]
        log_prices = np.log([self._market.price_usd(design) for design, _ in samples])
        merits = np.full(len(samples), np.inf)
        for number in np.argsort(log_prices, kind="stable"):
            if log_prices[number] >= np.sort(merits)[PARENTS - 1]:
                break
            design, settings = samples[number]
            trial = sizer.consider(sizer.trial(design, settings, sizer.lean_cases), settings)
            merits[number] = log_prices[number] + math.log(max(trial.outcome.usage / allowed, 1))
        self._evolution.tell(np.argsort(merits, kind="stable"))
        self.merit = min(self.merit, float(merits.min()))

    def _sample(self, row: Array) -> tuple[Design, Settings]:
        """Each coordinate is the logarithm of a factor on the first value, but for the share."""
        moved = {
            key: float(np.clip(step * value, -20, 20))
            for (key, step), value in zip(self._steps.items(), row, strict=True)
        }
        settings = self._settings | {
            key: float(f"{min(max(self._settings[key] * math.exp(moved[key]), low), high):.4g}")
            for key, (low, high) in self._ranges.items()
        }
        first = self._design
        power_mw = (first.battery_mw + first.supercap_mw) * math.exp(moved["power"])
        share = (
            float(np.clip(FIRST_SHARE + moved["share"], *SHARE_RANGE)) if "share" in moved else 0
        )
        supercap_h = max(FIRST_SUPERCAP_S, self._market.supercap_least_s) / 3600
        design = replace(
            first,
            battery_mw=(1 - share) * power_mw,
            battery_mwh=first.battery_mwh * math.exp(moved.get("battery_mwh", -math.inf)),
            supercap_mw=share * power_mw,
            supercap_mwh=share * power_mw * supercap_h * math.exp(moved.get("supercap_mwh", 0)),
        )
        return self._market.offer(design), settings
