"""The tree of `summary.json`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from ...model.signals import Array
from ..scoring.results import Run, Study
from ..scoring.score import Score
from .alert_words import alerts_in
from .fault_words import raised_in

FORMAT = 1


def summary(study: Study, more_figures: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The subject's figures are at the top level. A figure that is not finite is None."""
    tree = {
        "format": FORMAT,
        "gmpc_version": version("gmpc"),
        "solver": study.solver,
        "acados_release": study.acados_release,
        "load": {"description": study.load.description, "synthetic": study.load.synthetic},
        "grid": study.grid_description,
        "duration_s": study.duration_s,
        "run_in_s": study.run_in_s,
        "meter_noise_mw": study.conditions.meter_noise_mw,
        "lag_factor": study.conditions.lag_factor,
        "plant": study.plant,
        "trim_period_s": study.site.controller.period_s,
        "tick_s": study.subject.record.tick_s,
        "warnings": study.warnings,
        **run_figures(study.subject),
        **(more_figures or {}),
        "rules": study.rules.to_dict() if study.rules else None,
        "rules_enforced": study.rules_enforced,
        "notices": [notice.model_dump() for notice in study.conditions.notices],
        "no_storage": _score_figures(study.no_storage),
        "other_runs": {run.name: run_figures(run) for run in study.runs[:-1]},
        "site": study.site.to_dict(),
    }
    return {key: strict(value) for key, value in tree.items()}


def run_figures(run: Run) -> dict[str, Any]:
    """The score, and the solver's figures, which take in the run-in too. A filter has none."""
    record = run.record
    if not record.status:
        return _score_figures(run.score)
    return {
        "steps": len(record.status),
        "failed_steps": run.failed_steps,
        "reoptimized_steps": int(record.reoptimized.sum()),
        "statuses": dict(Counter(status.value for status in record.status)),
        "faults": {
            str(each.fault.name).lower(): {"first_s": each.first_s, "steps": each.steps}
            for each in raised_in(record)
        },
        "alerts": {
            each.name: {
                "first_s": each.first_s,
                "last_s": each.last_s,
                "total_s": each.total_s,
                "steps": each.steps,
                "message": str(each),
            }
            for each in alerts_in(record)
        },
        **_score_figures(run.score),
        "solve_ms": spread(record.solve_ms),
        "iterations": spread(record.iterations[~np.isnan(record.solve_ms)].astype(np.float64)),
        "max_gap_usd": float(record.gap_usd.max()),
    }


def _score_figures(score: Score) -> dict[str, Any]:
    return {
        "cost_usd": score.cost_usd.to_dict(),
        "mode_amplitude_mw": score.mode_amplitude_mw,
        "frequency_rms_hz": score.frequency_rms_hz,
        "frequency_peak_hz": score.frequency_peak_hz,
        "frequency_amplitude_hz": score.frequency_amplitude_hz,
        "grid_min_mw": score.grid_min_mw,
        "grid_max_mw": score.grid_max_mw,
        "outside_envelope_share": score.outside_envelope_share,
        "outside_envelope_rms_mw": score.outside_envelope_rms_mw,
        "energy_excursion_mwh": score.energy_excursion_mwh,
    }


def spread(values: Array) -> dict[str, float]:
    """Of the values that were measured. The others are NaN."""
    known = values[np.isfinite(values)]
    median, p99, largest = np.percentile(known if len(known) else math.nan, [50, 99, 100]).tolist()
    return {"median": median, "p99": p99, "max": largest}


def strict(value: Any) -> Any:
    """The tree as JSON allows it."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
