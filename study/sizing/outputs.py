"""The files that a sizing leaves."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from bokeh.embed import components

from ...hil.sim.notices import NoticeFile
from ...hil.sim.plant_file import plant_to_toml
from ...model.site import Site, is_rules_path
from ...model.site.toml_writer import site_to_toml, table_lines
from ..reports.page import render_page
from ..reports.summary import strict
from ..reports.text import file_tables
from . import text
from .plots import panels
from .sizing import Sizing
from .trial import Case

REPORT, FIGURES, WINNER = SIZING_NAMES = ("sizing.html", "sizing.json", "winner.toml")
SYNTHETIC_LOAD = "synthetic_load.csv"
WINNER_PLANT = "winner_plant.toml"
WINNER_NOTICES = "winner_notices.toml"
FORMAT = 1

_MARKET_ROWS = {
    "usd_per_kw": "$ per kW",
    "usd_per_kwh": "$ per kWh",
    "least_s": "Least duration, s",
}


def write_sizing(folder: Path, sizing: Sizing, warnings: Sequence[str]) -> None:
    """There is a site file only if there is a winner."""
    problem = sizing.problem
    if sizing.winner:
        site = _with_copied_rules(problem.site_of(sizing.winner.design), folder)
        (folder / WINNER).write_text(site_to_toml(site), encoding="utf-8", errors="replace")
        if plant := problem.cases[0].plant:
            truth = plant_to_toml(plant.for_design(site), site)
            (folder / WINNER_PLANT).write_text(truth, encoding="utf-8")
        if notices := problem.cases[0].notices:
            lines = table_lines(NoticeFile(notice=notices))
            (folder / WINNER_NOTICES).write_text("\n".join(lines) + "\n", encoding="utf-8")
    tree = {
        "format": FORMAT,
        "verdict": text.verdict(sizing),
        "warnings": warnings,
        "loads": [case.description for case in problem.cases],
        "rules": [rules.title for rules in problem.cases[0].rule_sets],
        "plant": problem.plant,
        "market": asdict(problem.market),
        "margin": problem.margin,
        "runs": sizing.runs,
        "resumed_runs": sizing.resumed_runs,
        "no_storage": asdict(problem.no_storage),
        "winner": asdict(sizing.winner) if sizing.winner else None,
        "smaller": asdict(sizing.smaller) if sizing.smaller else None,
        "simple": asdict(sizing.simple) if sizing.simple else None,
        "lower_bound": asdict(sizing.bound) if sizing.bound else None,
        "edges": asdict(sizing.edges) if sizing.edges else None,
        "reserve": problem.site.load.model_dump(include={"min_mw", "max_mw"}),
        "notices": [notice.model_dump() for notice in problem.cases[0].notices],
        "trials": [asdict(trial) for trial in sizing.trials],
    }
    (folder / FIGURES).write_text(json.dumps(strict(tree), indent=2) + "\n", encoding="utf-8")
    (folder / REPORT).write_text(_page(sizing, warnings), encoding="utf-8", errors="replace")


def write_load(path: Path, case: Case) -> None:
    """To the last digit, with a row more so that the file spans its last tick."""
    power_mw = np.append(case.load_mw, case.load_mw[-1])
    rows = np.column_stack([np.arange(len(power_mw)) * case.tick_s, power_mw])
    np.savetxt(path, rows, ["%.12g", "%.17g"], ",", header="time_s,power_mw", comments="")


def _with_copied_rules(site: Site, folder: Path) -> Site:
    """The folder then works wherever it is sent."""
    names = list(site.rules)
    for number, name in enumerate(site.rules):
        if is_rules_path(name):
            names[number] = f"rules-{number + 1}.toml"
            (folder / names[number]).write_bytes(Path(name).read_bytes())
    return site.replace(rules=names)


def _page(sizing: Sizing, warnings: Sequence[str]) -> str:
    shown, market = panels(sizing), asdict(sizing.problem.market)
    script, divs = components([panel.plot for panel in shown]) if shown else ("", ())
    return render_page(
        "sizing/report.html.jinja",
        sizing=sizing,
        verdict=text.verdict(sizing),
        details=text.details(sizing),
        comparison=text.comparison(sizing),
        warnings=warnings,
        plant_tables=file_tables(sizing.problem.plant or {}),
        panels=zip(shown, divs, strict=True),
        market=[
            (label, [f"{market[f'{store}_{key}']:,g}" for store in ("battery", "supercap")])
            for key, label in _MARKET_ROWS.items()
        ],
        script=script,
    )
