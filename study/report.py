"""`report.html`: one file that needs no network."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from bokeh.embed import components
from bokeh.resources import Resources

from . import report_text
from .hil_report import HilSection
from .report_plots import NO_STORAGE, panels
from .report_series import MAX_POINTS
from .results import Study


def report_html(study: Study, hil: HilSection | None = None) -> str:
    """The verdict and key figures, then the plots, the tables and the site's settings."""
    shown = panels(study, hil.fault_spans_s if hil else ())
    histograms = hil.panels if hil else []
    script, divs = components([panel.plot for panel in (*shown, *histograms)])
    run_names = [run.name for run in study.runs]
    return render_page(
        "report.html.jinja",
        study=study,
        hil=hil,
        verdict=hil.verdict if hil else report_text.verdict(study),
        bad=(not hil.passed if hil else study.failed_steps) or (study.rules and study.rules.failed),
        figures=report_text.key_figures(study),
        warnings=[*study.warnings, *report_text.cautions(study)],
        panels=zip(shown, divs[: len(shown)], strict=True),
        histograms=zip(histograms, divs[len(shown) :], strict=True),
        thinned=len(study.subject.record.load_mw) > MAX_POINTS,
        tables=[
            ("On the grid", [NO_STORAGE, *run_names], report_text.grid_rows(study)),
            ("Cost, $", [NO_STORAGE, *run_names], report_text.cost_rows(study)),
            (
                "Controller",
                [run.name for run in study.solving_runs],
                report_text.controller_rows(study),
            ),
        ],
        site_tables=report_text.site_tables(study.site),
        script=script,
    )


def render_page(template: str, **values: Any) -> str:
    """A template under this folder, with text escaped, gmpc's version and Bokeh's library."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(
        version=version("gmpc"),
        library=Resources(mode="inline", components=["bokeh"], log_level="warn").render_js(),
        **values,
    )
