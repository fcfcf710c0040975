"""The files that `gmpc identify` leaves."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.embed import components
from bokeh.models import Range1d

from ...model.signals import Array
from ...model.site import Site
from ...model.site.toml_writer import site_to_toml
from ..reports.page import render_page
from ..reports.plots import BLUE, GREY, INK, Panel, blank_plot, legend_above
from ..reports.series import min_max
from ..reports.text import STORE_NAMES
from . import text
from .identification import Identification, set_point

REPORT, SUMMARY, SITE = OUTPUT_NAMES = ("report.html", "identify.json", "site.toml")
READING = "#f6c177"


def write_outputs(folder: Path, found: Identification, summary: Mapping[str, Any]) -> None:
    tree = json.dumps(summary, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(tree + "\n", encoding="utf-8")
    (folder / SITE).write_text(site_to_toml(found.site), encoding="utf-8")
    panels = list(_panels(found))
    script, divs = components([panel.plot for panel in panels])
    page = render_page(
        "identify/report.html.jinja",
        summary=summary,
        verdict=text.verdict(summary),
        tables=text.tables(summary),
        changes=_changes(found.given, found.site),
        panels=zip(panels, divs, strict=True),
        script=script,
    )
    (folder / REPORT).write_text(page, encoding="utf-8", errors="replace")


def _changes(given: Site, site: Site) -> list[tuple[str, list[str]]]:
    def flat(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
        for key, value in tree.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{key}.")
            elif isinstance(value, float):
                yield prefix + key, f"{value:g}"

    before = dict(flat(given.to_dict()))
    return [
        (key, [before.get(key, "0"), value])
        for key, value in flat(site.to_dict())
        if value != before.get(key, "0")
    ]


def _panels(found: Identification) -> Iterator[Panel]:
    row_s = found.log.row_s
    for name, fit in found.stores.items():
        caption = "Discharge is positive. Drag over a step to see it closely."
        series = set_point(found.log, name), fit.readings.held_mw, fit.fitted_mw
        yield from _fit_panels(STORE_NAMES[name], caption, *series, fit.rows, row_s)
    if grid := found.grid:
        asked_mw = -np.sum([set_point(found.log, name) for name in grid.gains], axis=0)
        less = "the fitted load" if "load" in found.meters else "its mean level"
        caption = f"The reading less {less}. Set points are drawn negated: discharge lowers it."
        series = asked_mw, grid.stores_part_mw, grid.fitted_mw
        yield from _fit_panels("Grid meter", caption, *series, slice(0, len(asked_mw)), row_s)


def _fit_panels(
    title: str,
    caption: str,
    asked_mw: Array,
    read_mw: Array,
    fitted_mw: Array,
    rows: slice,
    row_s: float,
) -> Iterator[Panel]:
    """The fit and its residual, which zoom together."""
    times = Range1d(start=rows.start * row_s, end=rows.stop * row_s, bounds="auto")
    fit = blank_plot("Time (s)", "Power (MW)", 300, x_range=times)
    residual = blank_plot("Time (s)", "Residual (MW)", 200, x_range=times)
    lines: list[tuple[Any, Array, dict[str, Any]]] = [
        (fit, asked_mw, {"legend_label": "Set point", "color": GREY, "line_width": 1.3}),
        (fit, read_mw, {"legend_label": "Reading", "color": READING, "line_width": 5}),
        (fit, fitted_mw, {"legend_label": "Fit", "color": BLUE, "line_width": 1.3}),
        (residual, read_mw - fitted_mw, {"color": INK}),
    ]
    for plot, values, style in lines:
        time_s, kept = min_max(values[rows], row_s)
        plot.line(
            (time_s + rows.start * row_s).astype(np.float32), kept.astype(np.float32), **style
        )
    legend_above(fit)
    yield Panel(title, caption, fit)
    yield Panel(f"{title}: residual", "The reading less the fit.", residual)
