"""`report.html`: one file that needs no network."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path
from typing import Any

from bokeh.embed import components
from bokeh.resources import Resources

from ...support.templates import fill_template
from ..scoring.results import Study
from . import text
from .alert_words import alerts_in
from .fault_words import raised_in
from .gain_panel import gain_panels
from .hil_section import HilSection
from .plots import NO_STORAGE, panels
from .series import MAX_POINTS

_STUDY = Path(__file__).parents[1]


def report_html(study: Study, hil: HilSection | None = None) -> str:
    """The verdict and key figures, then the plots, the tables and the site's settings."""
    shown = (
        panels(study, hil.fault_spans_s)
        if hil
        else panels(study, after_spectrum=gain_panels(study))
    )
    faults = raised_in(study.subject.record)
    histograms = hil.panels if hil else []
    script, divs = components([panel.plot for panel in (*shown, *histograms)])
    run_names = [run.name for run in study.runs]
    return render_page(
        "reports/report.html.jinja",
        study=study,
        hil=hil,
        verdict=hil.verdict if hil else text.verdict(study),
        bad=(not hil.passed if hil else study.failed_steps or faults)
        or (study.rules and study.rules.failed),
        figures=text.key_figures(study),
        faults=faults,
        alerts=alerts_in(study.subject.record),
        enforcement=text.enforcement(study),
        warnings=[*study.warnings, *text.cautions(study)],
        panels=zip(shown, divs[: len(shown)], strict=True),
        histograms=zip(histograms, divs[len(shown) :], strict=True),
        thinned=len(study.subject.record.load_mw) > MAX_POINTS,
        tables=[
            ("On the grid", [NO_STORAGE, *run_names], text.grid_rows(study)),
            ("Cost, $", [NO_STORAGE, *run_names], text.cost_rows(study)),
            (
                "Controller",
                [run.name for run in study.solving_runs],
                text.controller_rows(study),
            ),
        ],
        site_tables=text.site_tables(study.site),
        plant=None if study.plant is None else text.plant_in_words(study.plant),
        plant_tables=text.file_tables(study.plant or {}),
        script=script,
    )


def render_page(template: str, **values: Any) -> str:
    """`template` is a path from `study/`. It is given gmpc's version and Bokeh's library."""
    library = Resources(mode="inline", components=["bokeh"], log_level="warn").render_js()
    return fill_template(_STUDY, template, version=version("gmpc"), library=library, **values)
