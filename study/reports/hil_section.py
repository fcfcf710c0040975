"""What the harness adds to the report and to the terminal's summary."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...model.signals import Array
from ..scoring.hil_results import HilStudy, stall_notes
from .plots import BLUE, Panel, blank_plot
from .text import Rows, number, verdict

BINS = 60

_SPREADS = {
    "trim_latency_ms": "Trim latency, ms",
    "step_latency_ms": "Step latency, ms",
    "jitter_ms": "The harness's jitter, ms",
    "trim_instructions": "Instructions a trim",
    "step_instructions": "Instructions a step",
}


@dataclass(frozen=True, kw_only=True)
class HilSection:
    verdict: str
    passed: bool
    setting: str
    has_forecast: bool
    tables: list[tuple[str, list[str], Rows]]
    panels: list[Panel]
    fault_spans_s: list[tuple[float, float]]


def hil_section(hil: HilStudy) -> HilSection:
    run, timing = hil.run, hil.run.timing
    checks = [(c.name, [c.detail, "held" if c.held else "BROKEN"]) for c in hil.checks]
    faults = [
        (place, [", ".join(f"{key} = {value}" for key, value in fault if value is not None)])
        for place, fault in run.scenario.faults()
    ]
    tables = [
        (f"Checks: {run.scenario.name}", ["", ""], checks),
        ("Run", [""], _count_rows(hil)),
        ("Timing", ["median", "p99", "max"], _spread_rows(hil)),
        ("Faults, shaded red in the plots", [""], faults),
    ]
    histograms = [
        ("Trim latency", "From a request to its answer.", timing.trim_latency_ms),
        ("Step latency", "From a request to the first report of its step.", timing.step_latency_ms),
        ("Jitter", "How late the harness itself started each period.", timing.jitter_ms),
    ]
    edges = np.flatnonzero(np.diff(run.faulted, prepend=False, append=False)) * timing.period_s
    return HilSection(
        verdict=_headline(hil),
        passed=not hil.broken,
        setting=_setting(hil),
        has_forecast=len(run.recording.forecast_mw) > 0,
        tables=[table for table in tables if table[2]],
        panels=[_histogram(*each) for each in histograms if np.isfinite(each[2]).any()],
        fault_spans_s=[(start, end) for start, end in edges.reshape(-1, 2).tolist()],
    )


def hil_summary(hil: HilStudy) -> str:
    lines = [_setting(hil)]
    lines += [f"  {label:38}{cell:>14}" for label, (cell,) in _count_rows(hil)]
    lines += [f"  {'':28}{'median':>12}{'p99':>12}{'max':>12}"]
    for label, cells in _spread_rows(hil):
        lines.append(f"  {label:28}" + "".join(f"{cell:>12}" for cell in cells))
    lines += [f"Note: {note}" for note in stall_notes(hil.run.timing)]
    return "\n".join([*lines, _verdict(hil)])


def _headline(hil: HilStudy) -> str:
    if not hil.broken:
        return f"Every check held. {verdict(hil.study)}"
    return f"{_verdict(hil)} {hil.study.rules.sentence}" if hil.study.rules else _verdict(hil)


def _verdict(hil: HilStudy) -> str:
    if not hil.broken:
        return f"All {len(hil.checks)} checks held."
    listed = ", ".join(f"{check.name} ({check.detail})" for check in hil.broken)
    return f"{len(hil.broken)} of {len(hil.checks)} checks failed: {listed}."


def _setting(hil: HilStudy) -> str:
    pace = "lockstep" if hil.figures["lockstep"] else "real time"
    rate_hz = 1 / hil.run.timing.period_s
    return f"Target: {hil.run.description}; in {pace}, at {rate_hz:.4g} requests a second."


def _count_rows(hil: HilStudy) -> Rows:
    figures = hil.figures
    values = {
        "Missed steps": figures["deadline_misses"],
        f"Missed trims, of {figures['trims']:,}": figures["trim_misses"],
        "Converters timed out, s": figures["timed_out_s"],
        "Commands past a limit": figures["commands_past_limits"],
        "Recovery, s": figures["recovery_s"],
        "Outside the load's range, MW": figures["outside_load_range_mw"],
        "Worst 10 s swing, grid over load": figures["swing_ratio"],
        "Drift, ms": figures["drift_ms"],
        "Periods in which the harness stalled": (
            math.nan if figures["lockstep"] else figures["harness_stalls"]["periods"]
        ),
        **hil.run.link_figures,
    }
    return [(label, [_cell(value)]) for label, value in values.items() if not math.isnan(value)]


def _spread_rows(hil: HilStudy) -> Rows:
    return [
        (label, [_cell(value) for value in hil.figures[key].values()])
        for key, label in _SPREADS.items()
        if not math.isnan(hil.figures[key]["max"])
    ]


def _cell(value: float) -> str:
    if value == math.inf:
        return "not by the end"
    return f"{value:,.0f}" if value == round(value) else number(value)


def _histogram(title: str, caption: str, values_ms: Array) -> Panel:
    """The counts are on a logarithmic axis, so that a single late one shows."""
    counts, edges = np.histogram(values_ms[np.isfinite(values_ms)], BINS)
    plot, used = blank_plot("ms", "Count", 220, y_axis_type="log"), counts > 0
    plot.quad(
        left=edges[:-1][used], right=edges[1:][used], bottom=0.5, top=counts[used], color=BLUE
    )
    return Panel(title, caption, plot)
