"""A sizing problem: the site, its loads and rules, the market, and where a search starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ...hil.sim.run_record import RunRecord
from ...model.errors import InputError
from ...model.site import Site
from ..rules.assess import Verdict
from .closed_forms import ramp_mwh, ramp_s
from .design import Design, Market
from .lower_bound import LowerBound
from .search import Space, Trial
from .trial import Case, Outcome, judge
from .tunings import tunings

MIXES = ((0.0, 0.0), (0.5, 0.0), (0.8, 0.0), (0.2, 0.0), (0.5, 10.0), (0.2, 12.0))
"""Every search tries these: the supercapacitor's share of the power, and its energy in seconds at
that power, or the least on sale. A rule with a short window needs it to last that long."""
BOUND_ENERGY_FACTOR = 1.5
"""In the lower bound's mix: with no foresight, a supercapacitor needs more energy."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    site: Site
    cases: tuple[Case, ...]
    market: Market
    margin: float
    """The share of each limit that must be left unused."""

    @cached_property
    def tunings(self) -> dict[str, Site]:
        return tunings(self.site, self.cases[0].rule_sets, self.means_mw)

    @cached_property
    def means_mw(self) -> list[float]:
        return [float(case.unsmoothed_mw.mean()) for case in self.cases]

    @cached_property
    def no_storage(self) -> Outcome:
        """Raises InputError for a limit that no run of these loads could pass."""
        for case in self.cases:
            for each in case.assess(np.ones_like(case.unsmoothed_mw)):
                for finding in each.findings:
                    if finding.verdict is Verdict.NOT_ASSESSED:
                        raise InputError(
                            f"no run of {case.description} can pass {each.rules.name} "
                            f"({finding.label}): {finding.note}; change the load or the rules"
                        )
        return reduce(Outcome.joined, (judge(case, _idle_run, np.inf) for case in self.cases))

    @property
    def plant(self) -> dict[str, Any] | None:
        """How the true equipment differs from the site, if it was given."""
        plant = self.cases[0].plant
        return plant.differences if plant else None

    def site_of(self, design: Design) -> Site:
        return design.site(self.tunings[design.tuning])

    def trial(self, design: Design, outcomes: Sequence[Outcome]) -> Trial:
        """From the outcome on each load."""
        worst = reduce(Outcome.joined, outcomes)
        price_usd, passed = self.market.price_usd(design), worst.passes(self.margin)
        return Trial(design=design, price_usd=price_usd, outcome=worst, passed=passed)

    def space(self, names: Sequence[str], bound: LowerBound) -> Space:
        """For a controller with these tunings, the likeliest first."""
        has_supercap, battery = self.site.supercap is not None, self.site.battery
        likely, *ample = self._starts(has_supercap)
        mixes = [
            Design(
                battery_mw=(1 - share) * likely.battery_mw,
                battery_mwh=(1 - share) * likely.battery_mwh,
                supercap_mw=share * likely.battery_mw,
                supercap_mwh=share * likely.battery_mw * seconds / 3600,
                tuning="",
            )
            for share, seconds in (MIXES if has_supercap else ())
        ]
        if bound.design and has_supercap:
            mixes.append(bound.design.scaled(supercap_mwh=BOUND_ENERGY_FACTOR))
        return Space(
            market=self.market,
            starts=tuple(replace(each, tuning=name) for each in (likely, *ample) for name in names),
            tunings=tuple(names),
            has_supercap=has_supercap,
            mixes=tuple(mixes),
            floor_usd=bound.price_usd,
            battery_start=(battery.initial_mwh - battery.min_mwh)
            / (battery.max_mwh - battery.min_mwh),
        )

    def first_guess(self, tuning: str) -> Design:
        return replace(self._starts(has_supercap=False)[0], tuning=tuning)

    def _starts(self, has_supercap: bool) -> list[Design]:
        """Storage from closed forms, and then stores that could each hide the whole swing."""
        reserve_mw = [mw for mw in (self.site.load.min_mw, self.site.load.max_mw) if mw]
        swing_mw = max(
            float(np.ptp([case.unsmoothed_mw.min(), case.unsmoothed_mw.max(), *reserve_mw]))
            for case in self.cases
        )
        crossing_s = ramp_s(self.cases[0].rule_sets, swing_mw, min(self.means_mw))
        longest_s = max(case.duration_s for case in self.cases) + bool(reserve_mw) * crossing_s
        most_mwh = 4 * swing_mw * longest_s / 3600
        likely = Design(
            battery_mw=1.1 * swing_mw,
            battery_mwh=min(3.5 * ramp_mwh(swing_mw, crossing_s), most_mwh),
            supercap_mw=0.2 * swing_mw * has_supercap,
            supercap_mwh=0.0,
            tuning="",
        )
        alone = replace(likely, battery_mw=3 * swing_mw, battery_mwh=most_mwh, supercap_mw=0.0)
        both = replace(
            alone, battery_mw=2 * swing_mw, supercap_mw=2 * swing_mw, supercap_mwh=most_mwh
        )
        return [likely, both, alone] if has_supercap else [likely, alone]


def _idle_run(case: Case) -> RunRecord:
    none = np.zeros_like(case.unsmoothed_mw)
    return RunRecord(
        tick_s=case.tick_s,
        ticks_per_step=round(case.step_s / case.tick_s),
        load_mw=case.unsmoothed_mw,
        battery_mw=none,
        supercap_mw=none,
        battery_mwh=none,
        supercap_mwh=none,
    )
