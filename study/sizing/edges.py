"""Whether a load's edges are too fast for the equipment, which no storage can mend.

The stores answer one latency L after the load, so grid power carries load(t) - load(t - L). Of a
smooth swing, which can be extrapolated, it carries only the same difference of that difference.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...hil.sim.equipment import Equipment
from ...model.signals import Array
from ...model.site import Site
from ..baselines.tuned_filter import dead_time_s
from .problem import Problem
from .search import Trial
from .trial import Case, Outcome

AT_FAULT = 0.5
"""Edges are blamed only if they alone use this share of what the nearest miss used."""


@dataclass(frozen=True, kw_only=True)
class Edges:
    latency_s: float
    change_mw: float
    """The load's largest change within the latency."""
    at_s: float
    load: str
    outcome: Outcome
    """Of a steady grid power, plus what passes for the latency."""
    of_reserve: bool = False
    """The edge is a crash or a start of the reserve, and is not in the load."""


def latency_s(site: Site, equipment: Equipment) -> float:
    """Of the quicker store. A lag can be undone, down to half of the command period."""
    return min(
        dead_time_s(site, equipment, store)
        + min(store.time_constant_s, store.command_s / 2)
        + site.controller.period_s / 2
        for store in equipment.stores.values()
    )


def edges_of(site: Site, case: Case) -> Edges:
    late_s = latency_s(site, case.plant.equipment if case.plant else Equipment.of(site))
    load_mw = case.unsmoothed_mw
    ticks = np.arange(len(load_mw))

    def passing(power_mw: Array) -> Array:
        return np.asarray(power_mw - np.interp(ticks - late_s / case.tick_s, ticks, power_mw))

    passing_mw = passing(load_mw)
    held, extrapolated = (
        case.assess(load_mw.mean() + mw) for mw in (passing_mw, passing(passing_mw))
    )
    least = tuple(
        replace(
            one,
            findings=tuple(
                min(pair, key=lambda f: f.usage)
                for pair in zip(one.findings, other.findings, strict=True)
            ),
        )
        for one, other in zip(held, extrapolated, strict=True)
    )
    first = round(case.run_in_s / case.tick_s)
    worst = first + int(np.abs(passing_mw[first:]).argmax())
    return Edges(
        latency_s=late_s,
        change_mw=float(abs(passing_mw[worst])),
        at_s=round(worst * case.tick_s, 6),
        load=case.description,
        outcome=Outcome.of(least),
    )


def worst_edges(site: Site, case: Case) -> Edges:
    """The load's own if they break a limit. Otherwise the reserve's count too."""
    found = [edges_of(site, case)]
    if (reserve := case.reserve) and _usage(found[0]) <= 1:
        for level_mw in reserve.levels_mw:
            furthest = int(np.abs(case.unsmoothed_mw - level_mw).argmax())
            event = reserve.event(max(furthest * case.tick_s, case.run_in_s), level_mw)
            edges = edges_of(site, case.with_event(event))
            found.append(replace(edges, of_reserve=edges.change_mw > 1.01 * found[0].change_mw))
    return max(found, key=_usage)


def _usage(edges: Edges) -> float:
    return edges.outcome.usage


def edges_at_fault(problem: Problem, nearest: Trial) -> Edges | None:
    """For a problem on which even the nearest miss has failed."""
    if nearest.outcome.usage <= 1 - problem.margin:
        return None
    worst = max((worst_edges(problem.site, case) for case in problem.cases), key=_usage)
    return worst if worst.outcome.usage >= AT_FAULT * nearest.outcome.usage else None
