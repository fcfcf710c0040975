"""The words and tables of a report, as plain text."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from ...model.signals import Status
from ...model.site import GridLimits, Site
from ..scoring.results import Study
from ..scoring.score import Score
from .alert_words import alerts_in
from .fault_words import raised_in
from .summary import run_figures

STORE_NAMES = {"battery": "Battery", "supercap": "Supercapacitor"}
NOTABLE_EXCURSION = 1e-3
"""As a share of the energy window."""

Rows = list[tuple[str, list[str]]]


@dataclass(frozen=True)
class KeyFigure:
    """One quantity, without storage and with it."""

    label: str
    unit: str
    before: float
    after: float

    def text(self, value: float) -> str:
        return f"${number(value)}" if self.unit == "$" else f"{number(value)} {self.unit}"

    @property
    def worse(self) -> bool:
        return self.after > self.before and number(self.after) != number(self.before)


def number(value: float) -> str:
    """Three significant digits or more, with no exponent unless the value is tiny."""
    if value == 0 or not math.isfinite(value) or abs(value) < 1e-4:
        return f"{value:.2g}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


def key_figures(study: Study) -> list[KeyFigure]:
    """The total cost is last."""
    before, after = study.no_storage, study.subject.score
    amplitudes = zip(
        study.site.modes, before.mode_amplitude_mw, after.mode_amplitude_mw, strict=True
    )
    envelope = KeyFigure(
        "Outside the envelope, rms",
        "MW",
        before.outside_envelope_rms_mw,
        after.outside_envelope_rms_mw,
    )
    power_range = KeyFigure(
        "Grid power, peak to peak",
        "MW",
        before.grid_max_mw - before.grid_min_mw,
        after.grid_max_mw - after.grid_min_mw,
    )
    return [
        *(
            KeyFigure(f"Grid power at {mode.frequency_hz:g} Hz", "MW", without, with_storage)
            for mode, without, with_storage in amplitudes
        ),
        KeyFigure(
            "Frequency deviation, rms",
            "mHz",
            1e3 * before.frequency_rms_hz,
            1e3 * after.frequency_rms_hz,
        ),
        envelope if study.site.grid_limits.has_envelope else power_range,
        KeyFigure("Total cost", "$", before.cost_usd.total, after.cost_usd.total),
    ]


def verdict(study: Study) -> str:
    """Any fault comes first. Then the site's rules do, unless a step failed."""
    sentences = [*([study.rules.sentence] if study.rules else []), _performance(study)]
    if study.failed_steps:
        sentences.reverse()
    if raised := raised_in(study.subject.record):
        more = len(raised) - 1
        others = f", and there {'was 1 more fault' if more == 1 else f'were {more} more faults'}"
        sentences.insert(0, f"{raised[0].headline}{others if more else ''}.")
    return " ".join(sentences)


def _performance(study: Study) -> str:
    """One sentence: the failed steps, or else the largest mode, and the cost or the frequency."""
    record = study.subject.record
    if study.failed_steps:
        causes = Counter(
            _cause(status, faults)
            for status, faults in zip_longest(record.status, record.faults.tolist())
            if not status.ok
        )
        listed = ", ".join(f"{cause}: {count:,}" for cause, count in causes.most_common())
        return f"{study.failed_steps:,} of {len(record.status):,} control steps failed ({listed})."
    figures, limits = key_figures(study), study.site.grid_limits
    # The cost counts the stores' wear, but gives no credit for a rule that is kept.
    if (limits.has_envelope or limits.has_ramp) and not study.rules_enforced:
        clauses = [_change("the total cost", figures[-1])]
    else:
        clauses = [_change("the rms frequency deviation", figures[-3])]
    if modes := list(zip(study.site.modes, figures, strict=False)):
        mode, figure = max(modes, key=lambda pair: pair[1].before)
        clauses.insert(0, _change(f"the {mode.frequency_hz:g} Hz swing", figure))
    return f"Storage {' and '.join(clauses)}."


def _cause(status: Status, faults: int | None) -> str:
    if status is Status.BAD_INPUT and faults:
        return "with a fault"
    return "no report" if status is Status.NONE else status.replace("_", " ")


def _change(subject: str, figure: KeyFigure) -> str:
    before, after = figure.text(figure.before), figure.text(figure.after)
    if before == after:
        return f"leaves {subject} at {after}"
    return f"{'raises' if figure.worse else 'cuts'} {subject} from {before} to {after}"


def cautions(study: Study) -> list[str]:
    """What the run itself gives reason to warn of."""
    found = []
    for name, store in study.site.stores.items():
        excursion_mwh = study.subject.score.energy_excursion_mwh[name]
        if excursion_mwh > NOTABLE_EXCURSION * (store.max_mwh - store.min_mwh):
            found.append(
                f"the {STORE_NAMES[name].lower()} went {number(excursion_mwh)} MWh outside its "
                "energy window"
            )
    if recovering := study.subject.record.status.count(Status.RECOVERING):
        found.append(
            f"in {recovering:,} of the steps, an energy was outside its window or a hard "
            "terminal target was out of reach"
        )
    return found


def grid_rows(study: Study) -> Rows:
    """A label, then a cell for no storage and one for each run."""

    def cells(score: Score) -> list[tuple[str, float]]:
        modes = zip(study.site.modes, score.mode_amplitude_mw, strict=True)
        envelope = (
            ("Outside the envelope, rms, MW", score.outside_envelope_rms_mw),
            ("Time outside the envelope, %", 100 * score.outside_envelope_share),
        )
        return [
            *((f"Amplitude at {mode.frequency_hz:g} Hz, MW", value) for mode, value in modes),
            ("Lowest power, MW", score.grid_min_mw),
            ("Highest power, MW", score.grid_max_mw),
            *(envelope if study.site.grid_limits.has_envelope else ()),
            ("Frequency deviation, rms, mHz", 1e3 * score.frequency_rms_hz),
            ("Frequency deviation, peak, mHz", 1e3 * score.frequency_peak_hz),
            *(
                (f"Frequency swing at {mode.frequency_hz:g} Hz, mHz", 1e3 * value)
                for mode, value in zip(study.site.modes, score.frequency_amplitude_hz, strict=True)
            ),
        ]

    rows = zip(*map(cells, _scores(study)), strict=True)
    return [(row[0][0], [number(value) for _, value in row]) for row in rows]


def cost_rows(study: Study) -> Rows:
    """A label, then a cell for no storage and one for each run."""
    labels = {"ramp": "Grid ramp", "mode": "Modes"}
    columns = [score.cost_usd.to_dict() for score in _scores(study)]
    limits = study.site.grid_limits
    applies = {"envelope": limits.has_envelope, "ramp": limits.has_ramp}
    return [
        (
            labels.get(term, term.replace("_", " ").capitalize()),
            [f"{column[term]:,.2f}" for column in columns],
        )
        for term in columns[0]
        if applies.get(term, True)
    ]


def controller_rows(study: Study) -> Rows:
    """A label, then a cell for each run that solves."""
    columns = [run_figures(run) for run in study.solving_runs]
    counts = {
        "Steps": "steps",
        "Failed steps": "failed_steps",
        "Re-optimised steps": "reoptimized_steps",
    }
    rows = [(label, [f"{each[key]:,}" for each in columns]) for label, key in counts.items()]
    rows += [
        (f"Solve time, {key}, ms", [number(each["solve_ms"][key]) for each in columns])
        for key in columns[0]["solve_ms"]
    ]
    rows += [
        (
            f"{STORE_NAMES[name]} past its window, MWh",
            [number(each["energy_excursion_mwh"][name]) for each in columns],
        )
        for name in study.site.stores
    ]
    return rows


def site_tables(site: Site) -> list[tuple[str, dict[str, str]]]:
    """A grid limit that the site leaves out is shown as none."""
    tree = site.to_dict()
    for key in GridLimits.model_fields:
        if not (key.endswith("cost") or site.grid_limits.has(key)):
            tree["grid_limits"][key] = "none"
    return file_tables(tree)


def file_tables(tree: dict[str, Any], prefix: str = "") -> list[tuple[str, dict[str, str]]]:
    """Each table of a site file or a plant file, under its heading."""
    tables = []
    for name, entry in tree.items():
        if isinstance(entry, dict):
            tables.append((f"[{prefix}{name}]", _settings(entry)))
            tables += file_tables(entry, f"{prefix}{name}.")
        elif isinstance(entry, list):
            tables += [(f"[[{name}]]", _settings(item)) for item in entry if isinstance(item, dict)]
    return [(heading, settings) for heading, settings in tables if settings]


def _settings(table: dict[str, Any]) -> dict[str, str]:
    return {
        key: str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
        for key, value in table.items()
        if not isinstance(value, dict)
    }


def plant_in_words(differences: dict[str, Any]) -> str:
    """Completes "The plant ..."."""
    headings = ", ".join(heading for heading, _ in file_tables(differences))
    return f"differs from the site in {headings}" if headings else "is just as the site says"


def enforcement(study: Study) -> str | None:
    """Whether the controller knew of the rules that the run is held against."""
    if not study.rules:
        return None
    if study.site.controller.mode == "paper":
        return "The rules were only checked: paper mode cannot enforce them."
    if not study.rules_enforced:
        return "The rules were only checked. To enforce them, set controller.enforce_rules = true."
    count, alerts = len(study.conditions.notices), len(alerts_in(study.subject.record))
    return (
        f"The controller enforced the rules, with {count or 'no'} notice{'s' * (count > 1)}, "
        f"and raised {alerts or 'no'} alert{'s' * (alerts > 1)}."
    )


def terminal_summary(study: Study) -> str:
    """The verdict and the key figures, in a few lines."""
    figures = run_figures(study.subject)
    return "\n".join(
        [
            f"Load: {study.load.description}; {study.duration_s:g} s",
            *([] if study.plant is None else [f"The plant {plant_in_words(study.plant)}."]),
            verdict(study),
            f"  {'':28}{'no storage':>14}{'with storage':>14}",
            *(
                f"  {each.label:28}{each.text(each.before):>14}{each.text(each.after):>14}"
                for each in key_figures(study)
            ),
            f"{figures['steps']:,} steps, {figures['failed_steps']:,} failed, "
            f"{figures['reoptimized_steps']:,} re-optimised; {study.solver} solver, "
            f"median {number(figures['solve_ms']['median'])} ms a step",
            *([f"The solver is {study.acados_release}."] if study.acados_release else ()),
            *(study.rules.lines() if study.rules else ()),
            *filter(None, [enforcement(study)]),
            *(f"Fault: {each}" for each in raised_in(study.subject.record)),
            *(f"Alert: {each}" for each in alerts_in(study.subject.record)),
            *(f"Note: {caution}" for caution in cautions(study)),
        ]
    )


def _scores(study: Study) -> list[Score]:
    return [study.no_storage, *(run.score for run in study.runs)]
