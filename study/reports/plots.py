"""The report's plots. Those against time pan and zoom together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, PrintfTickFormatter, Range1d
from bokeh.models.annotations.geometry import BoxAnnotation, Span
from bokeh.models.annotations.legends import Legend
from bokeh.plotting import figure

from ...model.signals import Alert, Array
from ...model.site import GridLimits, Site
from ..scoring.results import Study
from .series import min_max, spans, spectrum
from .text import STORE_NAMES

NO_STORAGE = "No storage"
GREY, BLUE, GREEN, INK = "#a9b1bc", "#0b62b8", "#1a9a6c", "#4a5563"
RED, AMBER = "#b3261e", "#d98a00"
OTHER_RUNS = ("#d98a00", "#b5549b", "#56b4e9", "#c8501e")
STORE_COLOURS = {"battery": "#6a4fb6", "supercap": "#e08a1e"}
SPECTRUM_DECADES = 5
MAX_SPANS = 200
"""Of one alert. With more, the shortest gaps between them are closed."""


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str
    plot: figure


def panels(
    study: Study,
    fault_spans_s: Sequence[tuple[float, float]] = (),
    after_spectrum: Sequence[Panel] = (),
) -> list[Panel]:
    """Grid power, frequency and spectrum for every run; the stores for the subject."""
    site, record, limits = study.site, study.subject.record, study.site.grid_limits
    colours = [colour for _, colour in zip(study.runs[:-1], cycle(OTHER_RUNS))]
    timeline = _Timeline(study, fault_spans_s)
    power = timeline.plot("Grid power (MW)", height=320)
    frequency = timeline.plot("Frequency deviation (mHz)")
    spectra = blank_plot(
        "Frequency (Hz)", "Amplitude (MW)", 320, x_axis_type="log", y_axis_type="log"
    )
    first_tick = round(study.run_in_s / record.tick_s)

    series = [(NO_STORAGE, GREY, record.load_mw, study.no_storage)]
    for run, colour in zip(study.runs, [*colours, BLUE], strict=True):
        series.append((run.name, colour, run.record.grid_mw, run.score))
    highest_mw = 1e-6
    for name, colour, grid_mw, score in series:
        timeline.line(power, name, colour, grid_mw)
        timeline.line(frequency, name, colour, 1e3 * score.frequency_hz)
        lines_hz, amplitudes_mw = spectrum(grid_mw[first_tick:], record.tick_s)
        highest_mw = max(highest_mw, float(amplitudes_mw.max()))
        spectra.line(
            lines_hz.astype(np.float32),
            np.maximum(amplitudes_mw, 1e-12).astype(np.float32),
            color=colour,
            line_width=1.3,
            legend_label=name,
        )
    spectra.y_range = Range1d(start=2 * highest_mw / 10**SPECTRUM_DECADES, end=2 * highest_mw)
    mark_modes(spectra, site)
    marks = [_mark_envelope(power, limits), _mark_notices(power, study), _mark_alerts(power, study)]

    stores = timeline.plot("Power (MW)")
    energies = []
    for name, store in study.conditions.scored_site(site).stores.items():
        label, colour = STORE_NAMES[name], STORE_COLOURS[name]
        timeline.line(stores, label, colour, getattr(record, f"{name}_mw"))
        for rating_mw in (-store.charge_mw, store.discharge_mw):
            stores.add_layout(Span(location=rating_mw, line_color=colour, line_dash="dashed"))
        energy = timeline.plot("Energy (MWh)", height=220)
        timeline.line(energy, None, colour, getattr(record, f"{name}_mwh"))
        shade(energy, store.min_mwh, store.max_mwh)
        caption = f"Green is its window, {store.min_mwh:g} to {store.max_mwh:g} MWh."
        energies.append(Panel(f"{label} energy", caption, energy))

    for plot in (power, frequency, spectra, stores):
        legend_above(plot)
    response = (
        f"The response of {study.grid_description} to grid power less its mean. It starts at rest, "
        "so it rings at first if the run starts far from that mean."
    )
    whose = f" This plot and those below show: {study.subject.name}." if study.runs[1:] else ""
    return [
        Panel("Power drawn from the grid", " ".join(filter(None, marks)), power),
        Panel("Grid frequency", response, frequency),
        Panel("Spectrum of grid power", "Dashed lines mark the site's modes.", spectra),
        *after_spectrum,
        Panel(
            "Storage power",
            f"Discharge is positive. Dashed lines in view are ratings.{whose}",
            stores,
        ),
        *energies,
    ]


def _mark_envelope(plot: figure, limits: GridLimits) -> str:
    """Returns the caption."""
    low, high = (getattr(limits, key) if limits.has(key) else None for key in ("min_mw", "max_mw"))
    if low is None and high is None:
        return "The site has no envelope."
    shade(plot, low, high)
    if low is None or high is None:
        span = f"up to {high:g} MW" if low is None else f"from {low:g} MW up"
        return f"Green is the envelope, {span}."
    return f"Green is the envelope, {low:g} to {high:g} MW."


def _mark_notices(plot: figure, study: Study) -> str:
    """Returns the caption."""
    notices = [each for each in study.conditions.notices if each.given_s < study.duration_s]
    if not notices:
        return ""
    given_s, from_s = [each.given_s for each in notices], [each.from_s for each in notices]
    load_mw = [each.load_mw for each in notices]
    style: dict[str, Any] = {"color": INK, "legend_label": "Notice"}
    plot.segment(given_s, load_mw, from_s, load_mw, line_dash="dotted", line_width=1.5, **style)
    plot.scatter(from_s, load_mw, marker="diamond", size=12, **style)
    plot.y_range.update(renderers=list(plot.renderers))
    return "A diamond is a notice's time and load, and its dotted line starts when it was given."


def _mark_alerts(plot: figure, study: Study) -> str:
    """A strip along the foot of the plot for each alert. Returns the caption."""
    record = study.subject.record
    shown: list[str] = []
    colours = {
        Alert.RULE: ("red", RED),
        Alert.RESERVE: ("amber", AMBER),
        Alert.NOTICE: ("dark grey", INK),
    }
    for alert, (word, colour) in colours.items():
        steps = spans(record.alerts & int(alert) != 0, MAX_SPANS)
        for start_s, end_s in (steps * study.site.controller.step_s).tolist():
            plot.add_layout(
                BoxAnnotation(
                    left=start_s,
                    right=end_s,
                    bottom=6 * len(shown),
                    top=6 * len(shown) + 5,
                    bottom_units="screen",
                    top_units="screen",
                    fill_color=colour,
                    fill_alpha=1,
                    line_color=colour,
                    line_alpha=1,
                )
            )
        if len(steps):
            shown.append(f"{word} is {alert.name}")
    return f"Strips at the foot show alerts: {', '.join(shown)}." if shown else ""


class _Timeline:
    """Plots that share one range and one copy of the times."""

    def __init__(self, study: Study, fault_spans_s: Sequence[tuple[float, float]]) -> None:
        self._study, self._fault_spans_s = study, fault_spans_s
        self._range = Range1d(start=0, end=study.duration_s, bounds="auto")
        self._data = ColumnDataSource()

    def plot(self, label: str, height: int = 260) -> figure:
        plot = blank_plot("Time (s)", label, height, x_range=self._range)
        if self._study.run_in_s:
            plot.add_layout(BoxAnnotation(right=self._study.run_in_s, fill_color=GREY))
        for start_s, end_s in self._fault_spans_s:
            plot.add_layout(
                BoxAnnotation(
                    left=start_s, right=end_s, fill_color=RED, fill_alpha=0.1, line_color=RED
                )
            )
        return plot

    def line(self, plot: figure, name: str | None, colour: str, values: Array) -> None:
        time_s, kept = min_max(values, self._study.subject.record.tick_s)
        self._data.data["time_s"] = time_s.astype(np.float32)
        column = f"series_{len(self._data.data)}"
        self._data.data[column] = kept.astype(np.float32)
        legend: dict[str, Any] = {"legend_label": name} if name else {}
        plot.line(
            "time_s",
            column,
            source=self._data,
            color=colour,
            line_width=1.0 if colour == GREY else 1.3,
            **legend,
        )
        # The lines set the scale. A wide envelope or energy window would flatten them.
        plot.y_range.update(renderers=list(plot.renderers))


def blank_plot(x_label: str, y_label: str, height: int, **options: Any) -> figure:
    plot = figure(
        height=height,
        sizing_mode="stretch_width",
        tools="box_zoom,pan,xwheel_zoom,reset,save",
        active_drag="box_zoom",
        x_axis_label=x_label,
        y_axis_label=y_label,
        min_border_left=72,
        outline_line_color=None,
        **options,
    )
    plot.toolbar.logo = None
    plot.grid.grid_line_color = "#edf0f3"
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.axis_label_text_color = plot.axis.major_label_text_color = INK
    plot.axis.axis_line_color = plot.axis.major_tick_line_color = GREY
    plot.axis.minor_tick_line_color = None
    for side, axis in (("x", plot.xaxis), ("y", plot.yaxis)):
        if options.get(f"{side}_axis_type") == "log":
            axis.formatter = PrintfTickFormatter(format="%.6g")
            axis.minor_tick_line_color = GREY
    return plot


def mark_modes(plot: figure, site: Site) -> None:
    for mode in site.modes:
        plot.add_layout(
            Span(
                location=mode.frequency_hz,
                dimension="height",
                line_color=GREEN,
                line_dash="dashed",
                level="underlay",
            )
        )


def shade(plot: figure, low: float | None, high: float | None) -> None:
    """With None, the band has no edge on that side."""
    edges: dict[str, Any] = {"bottom": low, "top": high}
    plot.add_layout(
        BoxAnnotation(
            **{side: edge for side, edge in edges.items() if edge is not None},
            fill_color=GREEN,
            fill_alpha=0.1,
            line_color=GREEN,
            line_alpha=0.6,
            level="underlay",
        )
    )


def legend_above(plot: figure) -> None:
    (legend,) = (item for item in plot.center if isinstance(item, Legend))
    legend.update(
        orientation="horizontal",
        location="top_left",
        click_policy="hide",
        border_line_color=None,
        label_text_color=INK,
        padding=2,
        margin=2,
        spacing=18,
    )
    plot.center = [item for item in plot.center if item is not legend]
    plot.add_layout(legend, "above")
