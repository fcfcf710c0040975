"""The reproduction's `report.html`, `summary.json` and terminal summary."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bokeh.embed import components

from ..reports.outputs import REPORT, SUMMARY
from ..reports.page import render_page
from ..reports.summary import run_figures, strict
from ..reports.text import Rows, number
from ..scoring.results import Run
from .cases import REST_MW, Reproduction, View
from .claims import Outcome
from .measures import largest_components
from .plots import figure_pairs

FORMAT = 1
OUTPUT_NAMES = (REPORT, SUMMARY)
WORDS = {True: "holds", False: "differs", None: "not tested"}

Outcomes = dict[str, Outcome]


def write_outputs(folder: Path, result: Reproduction, outcomes: Outcomes) -> None:
    text = json.dumps(strict(summary(result, outcomes)), indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
    # The name of a load file need not be valid Unicode.
    (folder / REPORT).write_text(report_html(result, outcomes), encoding="utf-8", errors="replace")


def verdict(result: Reproduction, outcomes: Outcomes) -> str:
    if result.failed_steps:
        return f"{result.failed_steps:,} control steps failed, so these results are in doubt."
    ideal = sum(each.ideal.holds is True for each in outcomes.values())
    true = sum(each.true.holds is True for each in outcomes.values())
    return (
        f"Of {len(outcomes)} claims in the paper, {ideal} hold once a step with ideal converters, "
        f"and {true} every 10 ms with its converter lags."
    )


def summary(result: Reproduction, outcomes: Outcomes) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "gmpc_version": version("gmpc"),
        "solver": result.solver,
        "load": {"description": result.load.description, "synthetic": result.load.synthetic},
        "duration_s": result.duration_s,
        "warnings": result.warnings,
        "failed_steps": result.failed_steps,
        "claims": {
            key: {
                "claim": each.claim.statement,
                "rule": each.claim.rule,
                result.ideal.key: asdict(each.ideal),
                result.true.key: asdict(each.true),
                "why": each.why,
            }
            for key, each in outcomes.items()
        },
        **{
            view.key: {
                f"case{case}": _case_figures(study.subject) for case, study in view.studies.items()
            }
            for view in result.views
        },
    }


def report_html(result: Reproduction, outcomes: Outcomes) -> str:
    pairs = figure_pairs(result)
    script, divs = components([plot for pair in pairs for plot in pair.plots])
    return render_page(
        "reproduction/report.html.jinja",
        result=result,
        rest_mw=REST_MW,
        verdict=verdict(result, outcomes),
        outcomes=outcomes.values(),
        words=WORDS,
        tables=[
            (view.name, [run.name for run in view.runs], _case_rows(view)) for view in result.views
        ],
        pairs=[(pair, divs[2 * index : 2 * index + 2]) for index, pair in enumerate(pairs)],
        script=script,
    )


def terminal_summary(result: Reproduction, outcomes: Outcomes) -> str:
    lines = [
        f"Load: {result.load.description}; {result.duration_s:g} s",
        verdict(result, outcomes),
    ]
    lines.append(f"  {'once a step':13}{'every 10 ms':13}claim")
    lines += [
        f"  {WORDS[each.ideal.holds]:13}{WORDS[each.true.holds]:13}{each.claim.statement}"
        for each in outcomes.values()
    ]
    for view in result.views:
        table = [(view.name, [run.name for run in view.runs])]
        table += [(f"  {label}", cells) for label, cells in _case_rows(view)]
        lines += [f"{label:34}" + "".join(f"{cell:>10}" for cell in row) for label, row in table]
    return "\n".join(lines)


def _case_figures(run: Run) -> dict[str, Any]:
    lines = largest_components(run.record.grid_mw, run.record.tick_s)
    return {
        **run_figures(run),
        "storage_cost_usd": run.score.cost_usd.storage,
        "largest_components": [{"frequency_hz": hz, "amplitude_mw": mw} for hz, mw in lines],
    }


def _case_rows(view: View) -> Rows:
    cells: dict[str, Callable[[Run], str]] = {
        "Storage cost, $": lambda run: f"{run.score.cost_usd.storage:,.2f}",
        "Left at 0.5 Hz, MW": lambda run: number(run.score.mode_amplitude_mw[0]),
        "Frequency deviation, rms, mHz": lambda run: number(1e3 * run.score.frequency_rms_hz),
        "Re-optimised steps": lambda run: f"{run.record.reoptimized.sum():,}",
    }
    return [(label, [cell(run) for run in view.runs]) for label, cell in cells.items()]
