"""A sizing in words, for the terminal and the report."""

from __future__ import annotations

from ..reports.text import plant_in_words
from .search import SMALLER
from .sizing import Sizing
from .trial import Outcome


def verdict(sizing: Sizing) -> str:
    names = " and ".join(rules.name for rules in sizing.problem.cases[0].rule_sets)
    if sizing.best is None:
        return f"No storage is needed to pass {names}."
    if sizing.impossible:
        return f"Nothing that was tried passes {names}."
    return (
        f"The cheapest storage found that passes {names} is {sizing.best.design}, "
        f"at ${sizing.best.price_usd:,.0f}."
    )


def details(sizing: Sizing) -> list[str]:
    problem, best = sizing.problem, sizing.best
    lines = [f"With no storage: {_usage(problem.no_storage)}."]
    if problem.plant is not None:
        lines.insert(0, f"The plant {plant_in_words(problem.plant)}.")
    if best is None:
        return lines
    if sizing.impossible:
        lines += [
            f"The nearest was {best.design}: {_usage(best.outcome)}.",
            "More storage is unlikely to help. Look at the converters' lag and delay, the modes, "
            "the envelope, and whether the start of the run needs --run-in-s.",
        ]
    else:
        lines.append(f"The winner: {_usage(best.outcome)}.")
        if sizing.smaller:
            lines.append(
                f"With ratings {1 - SMALLER:.0%} smaller: {_usage(sizing.smaller.outcome)}."
            )
        own, tuned = problem.site.grid_limits, problem.tunings[best.design.tuning].grid_limits
        changes = [
            f"{key} {getattr(own, key):g} to {value:g}"
            for key, value in tuned
            if value != getattr(own, key)
        ]
        lines.append(f"Changes to [grid_limits]: {', '.join(changes) or 'none'}.")
    resumed = f", {sizing.resumed_runs} of them from the journal" if sizing.resumed_runs else ""
    return [*lines, f"{len(sizing.trials)} designs in {sizing.runs} runs{resumed}."]


def _usage(outcome: Outcome) -> str:
    failed = f", and {outcome.failed_steps:,} control steps failed" if outcome.failed_steps else ""
    return f"{outcome.usage:.1%} of the tightest limit ({outcome.tightest}){failed}"
