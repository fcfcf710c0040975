"""A sizing in words, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Iterator

from ...model.site import Site
from ..reports.text import plant_in_words
from .design import RATINGS, Design
from .edges import Edges
from .search import SMALLER, Trial
from .sizing import Sizing
from .trial import Outcome

Table = tuple[str, list[str], list[tuple[str, list[str]]]]
"""A title, the heads of the columns, and each row's label and cells."""

RESERVE_ADVICE = (
    "If a crash takes longer, give gmpc size --reserve-edge-s. To keep no reserve, remove min_mw "
    "and max_mw from [load]."
)
_RATING_LABELS = ("Battery, MW", "Battery, MWh", "Supercapacitor, MW", "Supercapacitor, MWh")


def verdict(sizing: Sizing) -> str:
    names = " and ".join(rules.name for rules in sizing.problem.cases[0].rule_sets)
    if sizing.best is None:
        return f"No storage is needed to pass {names}."
    if sizing.impossible:
        cause = f": {whose(sizing.edges)} are too fast for the equipment" if sizing.edges else ""
        return f"Nothing that was tried passes {names}{cause}."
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
    if reserve := problem.cases[0].reserve:
        levels = " or to ".join(f"{mw:g} MW" for mw in reserve.levels_mw)
        lines.append(
            f"The reserve: the load may go to {levels} at any moment, at "
            f"{max(c.reserve.mw_per_s for c in problem.cases if c.reserve):.3g} MW/s."
        )
    lines += _of_winner(sizing, best) if best.passed else _of_miss(sizing, best)
    if sizing.simple and not sizing.simple.best.passed:
        miss = sizing.simple.best
        lines.append(
            f"No simple controller passes. The nearest had a {miss.design.tuning} limiter: "
            f"{'at least ' * bool(reserve)}{_usage(miss.outcome)}."
        )
    resumed = f", {sizing.resumed_runs} of them from the journal" if sizing.resumed_runs else ""
    return [*lines, f"{len(sizing.trials)} designs in {sizing.runs} runs{resumed}."]


def comparison(sizing: Sizing) -> Table | None:
    """The winner, the simple controller and the lower bound, where there is each."""
    columns: dict[str, tuple[Design, float]] = {}
    if winner := sizing.winner:
        columns["gmpc"] = winner.design, winner.price_usd
    if sizing.simple and (simple := sizing.simple.best).passed:
        columns[f"Filter, {simple.design.tuning} limiter"] = simple.design, simple.price_usd
    if columns and sizing.bound and sizing.bound.design:
        columns["Lower bound"] = sizing.bound.design, sizing.bound.price_usd
    if not columns:
        return None
    rows = [
        (label, [f"{getattr(design, key):.4g}" for design, _ in columns.values()])
        for key, label in zip(RATINGS, _RATING_LABELS, strict=True)
    ]
    rows.append(("Price, $", [f"{usd:,.0f}" for _, usd in columns.values()]))
    if winner:
        ratios = [f"{winner.price_usd / usd:.2f}" for _, usd in columns.values()]
        rows.append(("gmpc's price over this", ratios))
    return "Storage that passes", list(columns), rows


def aligned(table: Table) -> str:
    title, heads, rows = table
    lines = [[title, *heads], *([label, *cells] for label, cells in rows)]
    first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, cells, others)]) for label, *cells in lines
    )


def _of_winner(sizing: Sizing, winner: Trial) -> Iterator[str]:
    problem = sizing.problem
    yield f"The winner: {_usage(winner.outcome)}."
    if sizing.smaller:
        yield f"With ratings {1 - SMALLER:.0%} smaller: {_usage(sizing.smaller.outcome)}."
    changes = list(_changes(problem.site, problem.tunings[winner.design.tuning]))
    if (start := winner.design.battery_start) is not None:
        changes.append(f"the battery starts at {start:.0%} of its window")
    yield f"Other changes to the site: {'; '.join(changes) or 'none'}."


def _changes(own: Site, tuned: Site) -> Iterator[str]:
    if own.controller.enforce_rules != tuned.controller.enforce_rules:
        yield f"enforce_rules is {str(tuned.controller.enforce_rules).lower()}"
    if own.controller.rule_margin != tuned.controller.rule_margin:
        yield f"rule_margin is {tuned.controller.rule_margin:g}"
    changed = {k: v for k, v in tuned.grid_limits if v != getattr(own.grid_limits, k)}
    removed = [k for k in changed if not (k.endswith("cost") or tuned.grid_limits.has(k))]
    if removed:
        yield f"[grid_limits] has no {', '.join(removed)}"
    if values := [f"{key} {value:g}" for key, value in changed.items() if key not in removed]:
        yield f"[grid_limits] has {', '.join(values)}"


def _of_miss(sizing: Sizing, nearest: Trial) -> Iterator[str]:
    yield f"The nearest was {nearest.design}: {_usage(nearest.outcome)}."
    if sizing.edges:
        yield f"The cause: {edges_in_words(sizing.edges)}."
        yield "More storage cannot help. It takes quicker meters and converters, or a gentler load."
        if sizing.edges.of_reserve:
            yield RESERVE_ADVICE
    else:
        yield (
            "More storage is unlikely to help. Look at the converters' lag and delay, the modes, "
            "and whether the start of the run needs --run-in-s."
        )


def whose(edges: Edges) -> str:
    return "the reserve's crash and start" if edges.of_reserve else "the load's edges"


def edges_in_words(edges: Edges) -> str:
    change = f"changes by up to {edges.change_mw:.3g} MW"
    what = (
        f"a crash or a start to the site's [load] {change}"
        if edges.of_reserve
        else f"{edges.load} {change} (at {edges.at_s:g} s)"
    )
    return (
        f"the stores answer {1e3 * edges.latency_s:.3g} ms after the load, and in that time "
        f"{what}. Such changes reach the grid, and alone use {_usage(edges.outcome)}"
    )


def _usage(outcome: Outcome) -> str:
    text = f"{outcome.usage:.1%} of the tightest limit ({outcome.tightest})"
    if outcome.failed_steps:
        text += f", and {outcome.failed_steps:,} control steps failed"
    if outcome.reserve_alerts:
        text += f", and the reserve was short at {outcome.reserve_alerts:,} steps"
    return text
