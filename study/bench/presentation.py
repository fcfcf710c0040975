"""A benchmark as tables and plots."""

from __future__ import annotations

from bokeh.embed import components
from bokeh.palettes import Category10_10
from bokeh.plotting import figure

from ..reports.page import render_page
from ..reports.text import number
from .programme import Benchmark, Size
from .solvers import TAILORED
from .timing import Result
from .whole_step import StepTime

Table = tuple[str, list[str], list[list[str]]]
"""A title, a head and rows."""

_TIME_HEAD = ["median, ms", "p99, ms", "worst, ms", "iterations"]
_CASE_HEAD = [
    "solver",
    *_TIME_HEAD,
    "action error, MW",
    "cost error",
    "problems (re-optimised, failed)",
]


def tables(bench: Benchmark) -> list[Table]:
    steps = [
        [name, *_times(each), f"{each.steps} ({each.failed})"]
        for name, each in bench.whole_step.items()
    ]
    found: list[Table] = [
        (
            "Field mode's whole step, forecast included",
            ["build", *_TIME_HEAD, "steps (failed)"],
            steps,
        )
    ]
    found += [
        (f"{name}: {_lead(results)}", _CASE_HEAD, [_row(*item) for item in results.items()])
        for name, results in bench.cases.items()
    ]
    if sizes := bench.by_horizon + bench.by_modes:
        head = ["horizon", "modes", *sizes[0].results, "tailored, ms an iteration", "memory, kB"]
        found.append(("Case 1 at other sizes: median, ms", head, [_size_row(s) for s in sizes]))
    return found


def as_text(bench: Benchmark) -> str:
    """Markdown, padded so that it also reads on a terminal."""
    lines = [f"Machine: {bench.machine}", f"Load: {bench.load}", *bench.notes]
    for title, head, rows in tables(bench):
        widths = [max(map(len, column)) for column in zip(head, *rows, strict=True)]
        lines += ["", title, ""]
        for row in (head, ["-" * width for width in widths], *rows):
            lines.append("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    return "\n".join(lines)


def as_html(bench: Benchmark) -> str:
    plots = [
        _plot(label, [getattr(size, key) for size in sizes], sizes)
        for label, key, sizes in (
            ("Horizon, steps", "horizon", bench.by_horizon),
            ("Modes", "modes", bench.by_modes),
        )
        if sizes
    ]
    script, divs = components(plots) if plots else ("", [])
    return render_page(
        "bench/bench.html.jinja", bench=bench, tables=tables(bench), divs=divs, script=script
    )


def _lead(results: dict[str, Result]) -> str:
    own, peers = results[TAILORED], [r for name, r in results.items() if name != TAILORED]
    median = min(peer.median_ms for peer in peers) / own.median_ms
    p99 = min(peer.p99_ms for peer in peers) / own.p99_ms
    return f"the fastest peer takes {median:.1f} times as long at the median, and {p99:.1f} at p99"


def _times(result: Result | StepTime) -> list[str]:
    times_ms = result.median_ms, result.p99_ms, result.worst_ms
    return [*map(number, times_ms), f"{result.median_iterations:g}"]


def _row(name: str, result: Result) -> list[str]:
    errors = (result.action_error_mw, result.cost_error)
    return [
        name,
        *_times(result),
        *("not compared" if error is None else f"{error:.0e}" for error in errors),
        f"{result.problems} ({result.reoptimized}, {result.failed})",
    ]


def _size_row(size: Size) -> list[str]:
    return [
        str(size.horizon),
        str(size.modes),
        *(number(r.median_ms) + " (some failed)" * bool(r.failed) for r in size.results.values()),
        number(size.results[TAILORED].iteration_ms),
        f"{size.memory_bytes / 1024:,.0f}",
    ]


def _plot(label: str, values: list[int], sizes: list[Size]) -> figure:
    plot = figure(x_axis_type="log", y_axis_type="log", width=520, height=400, tools="")
    plot.xaxis.axis_label, plot.yaxis.axis_label = label, "Median step, ms"
    plot.xaxis.ticker = values
    plot.toolbar_location = None
    for name, colour in zip(sizes[0].results, Category10_10, strict=False):
        times_ms = [size.results[name].median_ms for size in sizes]
        plot.line(values, times_ms, color=colour, line_width=2, legend_label=name)
        plot.scatter(values, times_ms, color=colour, size=6)
    plot.add_layout(plot.legend[0], "right")
    return plot
