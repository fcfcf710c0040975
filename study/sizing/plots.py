"""The trade-off between price, power and compliance, over every design that was tried."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from bokeh.models import ColumnDataSource, HoverTool, Range1d
from bokeh.models.annotations.geometry import Span
from bokeh.plotting import figure

from ..reports.plots import BLUE, GREEN, GREY, RED, Panel, blank_plot
from .search import Trial
from .sizing import Sizing

_TOOLTIPS = [
    ("Battery", "@battery_mw{0.[0000]} MW, @battery_mwh{0.[0000]} MWh"),
    ("Supercapacitor", "@supercap_mw{0.[0000]} MW, @supercap_mwh{0.[0000]} MWh"),
    ("Tuning", "@tuning"),
    ("Price", "$@price{0.000} million"),
    ("Of the limit", "@percent{0.0} %"),
]


def panels(sizing: Sizing) -> list[Panel]:
    if not sizing.trials:
        return []
    price = blank_plot("Capital price ($ million)", "Tightest limit used (%)", 380)
    price.add_layout(Span(location=100, dimension="width", line_color=RED, line_dash="dashed"))
    frontier = _frontier(sizing.trials)
    price.step("price", "percent", source=_source(frontier), mode="after", color=BLUE)
    _scatter(price, "price", "percent", sizing)
    for label, price_usd, dash in _landmarks(sizing):
        at = [price_usd / 1e6] * 2
        price.line(at, [0, 1e4], color=GREY, line_dash=dash, line_width=2, legend_label=label)
    price.y_range = Range1d(start=0, end=100 * max(2.5, 1.5 * frontier[-1].outcome.usage))
    if sizing.winner:  # The search's first designs cost many times more.
        price.x_range = Range1d(start=0, end=3 * sizing.winner.price_usd / 1e6)
    power = blank_plot("Battery (MW)", "Supercapacitor (MW)", 380)
    _scatter(power, "battery_mw", "supercap_mw", sizing)
    return [
        Panel("Price against compliance", "The line is the best found for the money.", price),
        Panel("The mix", "Points also differ in energy and tuning. Hover to see them.", power),
    ]


def _landmarks(sizing: Sizing) -> Iterator[tuple[str, float, str]]:
    if sizing.bound and sizing.bound.price_usd:
        yield "Lower bound", sizing.bound.price_usd, "solid"
    if sizing.simple and sizing.simple.best.passed:
        yield "Simple controller", sizing.simple.best.price_usd, "dotted"


def _frontier(trials: Sequence[Trial]) -> list[Trial]:
    found: list[Trial] = []
    for trial in sorted(trials, key=lambda each: each.price_usd):
        if not found or trial.outcome.usage < found[-1].outcome.usage:
            found.append(trial)
    return found


def _source(trials: Sequence[Trial]) -> ColumnDataSource:
    rows = [
        {**asdict(t.design), "price": t.price_usd / 1e6, "percent": 100 * t.outcome.usage}
        for t in trials
    ]
    return ColumnDataSource({key: [row[key] for row in rows] for key in rows[0]})


def _scatter(plot: figure, x: str, y: str, sizing: Sizing) -> None:
    groups = [
        ("Fails, or too near", [t for t in sizing.trials if not t.passed], GREY, "x", 7),
        ("Passes", [t for t in sizing.trials if t.passed], BLUE, "circle", 6),
        ("Winner", [sizing.winner] if sizing.winner else [], GREEN, "star", 20),
    ]
    hover = HoverTool(tooltips=_TOOLTIPS)
    hover.renderers = [
        plot.scatter(x, y, source=_source(trials), color=c, marker=m, size=s, legend_label=name)
        for name, trials, c, m, s in groups
        if trials
    ]
    plot.add_tools(hover)
