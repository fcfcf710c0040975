"""A scored run of the harness: its figures, and whether they kept to the scenario's limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ...hil.grids.grid import Grid
from ...hil.harness.limits import (
    Check,
    checks,
    commands_past_limits,
    ending,
    outside_load_range_mw,
    recovery_s,
    swing_ratio,
)
from ...hil.harness.runner import HilRun
from ...hil.harness.timing import Timing
from ...support.progress import Progress
from ..baselines.comparison import FIELD, PAPER
from ..loads.demand import Demand
from ..reports.summary import spread
from .results import Study

NO_PREVIEW = "Paper's MPC, no forecast"


@dataclass(frozen=True, kw_only=True)
class HilStudy:
    study: Study
    run: HilRun
    figures: dict[str, Any]
    """What `summary.json` holds beyond that of `gmpc run`."""
    checks: list[Check]

    @classmethod
    def of(
        cls,
        run: HilRun,
        load: Demand,
        warnings: Sequence[str] = (),
        grid: Grid | None = None,
        progress: Progress | None = None,
    ) -> HilStudy:
        header, notes = run.recording.header, [*warnings, *stall_notes(run.timing)]
        run_in_s = run.scenario.run_in_s
        if run_in_s > (len(run.record.status) - 1) * header.site.controller.step_s + 1e-9:
            notes.append("the run ended within its run-in, so all of it is scored")
            run_in_s = 0.0
        paper = PAPER if len(run.recording.forecast_mw) else NO_PREVIEW
        name = FIELD if header.site.controller.mode == "field" else paper
        study = Study.of(
            header.site,
            load,
            {name: run.record},
            header.solver,
            run_in_s=run_in_s,
            warnings=notes,
            conditions=run.conditions,
            grid=grid,
            progress=progress,
        )
        figures = _figures(run, load, run_in_s)
        found = checks(run, _limited_figures(study, figures))
        figures |= {
            "passed": all(check.held for check in found),
            "checks": [asdict(check) for check in found],
        }
        return cls(study=study, run=run, figures=figures, checks=found)

    @property
    def broken(self) -> list[Check]:
        return [check for check in self.checks if not check.held]


def stall_notes(timing: Timing) -> list[str]:
    if not (timing.trims_lost_to_stalls or timing.steps_lost_to_stalls):
        return []
    return [
        f"the harness itself was held up, which cost {timing.trims_lost_to_stalls:,} of the trims "
        f"and {timing.steps_lost_to_stalls:,} of the steps; these are not counted as misses"
    ]


def _figures(run: HilRun, load: Demand, run_in_s: float) -> dict[str, Any]:
    header, timing = run.recording.header, run.timing
    floor_mw = run.scenario.swing_floor_mw or header.site.battery.discharge_mw / 4
    return {
        "target": {"name": header.target, "description": run.description, **run.link_figures},
        "lockstep": header.lockstep,
        "ending": ending(run),
        "trims": len(timing.trim_on_time),
        "deadline_misses": timing.deadline_misses,
        "trim_misses": timing.trim_misses,
        "timed_out_s": round(int(timing.timed_out.sum()) * timing.period_s, 9),
        "commands_past_limits": commands_past_limits(run.recording),
        "recovery_s": recovery_s(run, load),
        "outside_load_range_mw": outside_load_range_mw(run.record, run_in_s),
        "swing_ratio": swing_ratio(run.record, floor_mw, run_in_s),
        "trim_latency_ms": spread(timing.trim_latency_ms),
        "step_latency_ms": spread(timing.step_latency_ms),
        "trim_instructions": spread(timing.trim_instructions),
        "step_instructions": spread(timing.step_instructions),
        "drift_ms": timing.drift_ms,
        "jitter_ms": spread(timing.jitter_ms),
        "harness_stalls": {
            "periods": int(timing.stalled.sum()),
            "trims_lost": timing.trims_lost_to_stalls,
            "steps_lost": timing.steps_lost_to_stalls,
        },
        "scenario": run.scenario.model_dump(mode="json", exclude_defaults=True),
    }


def _limited_figures(study: Study, figures: dict[str, Any]) -> dict[str, float]:
    """A value for each key of a scenario's [limits]."""
    score = study.subject.score
    same = (
        "deadline_misses",
        "trim_misses",
        "commands_past_limits",
        "recovery_s",
        "outside_load_range_mw",
        "swing_ratio",
    )
    return {
        "cost_usd": score.cost_usd.total,
        "mode_amplitude_mw": max(score.mode_amplitude_mw, default=math.nan),
        "frequency_peak_hz": score.frequency_peak_hz,
        "outside_envelope_rms_mw": score.outside_envelope_rms_mw,
        "energy_excursion_mwh": max(score.energy_excursion_mwh.values()),
        "failed_steps": study.failed_steps,
        "trim_latency_p99_ms": figures["trim_latency_ms"]["p99"],
        "step_latency_max_ms": figures["step_latency_ms"]["max"],
        **{name: figures[name] for name in same},
    }
