"""The paper's result figures. Each is drawn once for each view, on the same scales."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from bokeh.models import ColumnDataSource, Range1d
from bokeh.plotting import figure

from ...model.signals import Array
from ..reports.plots import BLUE, GREEN, GREY, RED, STORE_COLOURS, blank_plot, legend_above, shade
from ..reports.series import min_max
from ..reports.text import STORE_NAMES
from ..scoring.score import step_costs
from .cases import CASES, Reproduction, View
from .measures import gaps_percent, largest_components, reoptimized_s

CASE_COLOURS = {3: "#d98a00", 2: GREEN, 1: BLUE}
"""In drawing order: the smallest swing goes on top."""

Line = tuple[str, str, Array]
"""A name, a colour and the values."""


@dataclass(frozen=True)
class Pair:
    title: str
    caption: str
    plots: list[figure]
    """One for each view."""


def figure_pairs(result: Reproduction) -> list[Pair]:
    """In the paper's order. Those against time pan and zoom together."""
    times = Range1d(start=0, end=result.duration_s, bounds="auto")

    def pair(title: str, caption: str, draw: Callable[[View], figure]) -> Pair:
        left, right = map(draw, result.views)
        right.y_range = left.y_range
        return Pair(title, caption, [left, right])

    def power(case: int) -> Pair:
        caption = f"What counts: {CASES[case][0]}. Green is the envelope. Discharge is positive."
        return pair(f"Case {case}: power", caption, partial(_power, times, case))

    def energy(case: int) -> list[Pair]:
        return [
            pair(
                f"Case {case}: {label.lower()} energy and re-optimisation",
                "Red dots mark the steps that were re-optimised, if any.",
                partial(_energy, times, case, name),
            )
            for name, label in STORE_NAMES.items()
        ]

    return [
        power(1),
        *energy(1),
        pair("Case 1: cost terms", "What each step cost on the plant.", partial(_costs, times)),
        power(2),
        power(3),
        pair("Frequency response", "Of the paper's grid model.", partial(_frequency, times)),
        pair(
            "Five largest spectral components",
            "The highest lines of the FFT of grid power, without its mean.",
            _components,
        ),
        power(4),
        *energy(4),
        pair(
            "Case 4: gap",
            "At each re-optimised step: the final cost less the relaxed cost, over the final cost.",
            partial(_gap, times),
        ),
        pair("Case 1: solve time", "Wall-clock time for each step.", partial(_solve_time, times)),
    ]


def _lines(
    times: Range1d, label: str, tick_s: float, lines: Iterable[Line], height: int = 260
) -> figure:
    plot, source = blank_plot("Time (s)", label, height, x_range=times), ColumnDataSource()
    for name, colour, values in lines:
        time_s, kept = min_max(values, tick_s)
        source.data["time_s"] = time_s.astype(np.float32)
        source.data[name] = kept.astype(np.float32)
        plot.line("time_s", name, source=source, color=colour, legend_label=name)
    legend_above(plot)
    return plot


def _power(times: Range1d, case: int, view: View) -> figure:
    record, limits = view.record(case), view.site.grid_limits
    lines = [("Load", GREY, record.load_mw), ("Grid", BLUE, record.grid_mw)]
    lines += [
        (label, STORE_COLOURS[name], getattr(record, f"{name}_mw"))
        for name, label in STORE_NAMES.items()
    ]
    plot = _lines(times, "Power (MW)", record.tick_s, lines, height=360)
    shade(plot, limits.min_mw, limits.max_mw)
    return plot


def _energy(times: Range1d, case: int, store: str, view: View) -> figure:
    record = view.record(case)
    energy_mwh = getattr(record, f"{store}_mwh")
    line = STORE_NAMES[store], STORE_COLOURS[store], energy_mwh
    plot = _lines(times, "Energy (MWh)", record.tick_s, [line], height=220)
    at_steps_mwh = energy_mwh[:: record.ticks_per_step][record.reoptimized]
    plot.scatter(reoptimized_s(record), at_steps_mwh, color=RED, size=3)
    return plot


def _costs(times: Range1d, view: View) -> figure:
    usd = step_costs(view.site, view.record(1))
    lines = [
        ("Envelope, ramp", BLUE, usd["envelope"] + usd["ramp"]),
        ("Mode", RED, usd["mode"]),
        ("Device ramp", CASE_COLOURS[3], usd["device_ramp"]),
        ("Wear", GREEN, usd["degradation"]),
    ]
    return _lines(times, "Cost of a step ($)", view.site.controller.step_s, lines)


def _frequency(times: Range1d, view: View) -> figure:
    lines = [("No storage", GREY, 1e3 * view.no_storage.frequency_hz)]
    lines += [
        (f"Case {case}", colour, 1e3 * view.score(case).frequency_hz)
        for case, colour in CASE_COLOURS.items()
    ]
    return _lines(times, "Frequency deviation (mHz)", view.record(1).tick_s, lines, height=320)


def _components(view: View) -> figure:
    plot = blank_plot("Frequency (Hz)", "Amplitude (MW)", 320, x_axis_type="log")
    series = [("No storage", GREY, view.record(1).load_mw)]
    series += [(f"Case {n}", colour, view.record(n).grid_mw) for n, colour in CASE_COLOURS.items()]
    # Each marker is smaller than the last, so that none hides another.
    for (name, colour, power_mw), size in zip(series, (15, 12, 9, 6), strict=True):
        lines_hz, amplitudes_mw = np.array(largest_components(power_mw, view.record(1).tick_s)).T
        plot.segment(lines_hz, 0, lines_hz, amplitudes_mw, color=colour, legend_label=name)
        plot.scatter(lines_hz, amplitudes_mw, color=colour, size=size, legend_label=name)
    legend_above(plot)
    return plot


def _gap(times: Range1d, view: View) -> figure:
    plot, record = blank_plot("Time (s)", "Gap (%)", 220, x_range=times), view.record(4)
    plot.scatter(reoptimized_s(record), gaps_percent(record), color=RED, size=3)
    return plot


def _solve_time(times: Range1d, view: View) -> figure:
    line = "Case 1", BLUE, view.record(1).solve_ms
    return _lines(times, "Solve time (ms)", view.site.controller.step_s, [line], height=220)
