"""Everything that is noted during a run, in arrays that are made before it starts."""

from __future__ import annotations

import math

import numpy as np

from ...model.signals import Array, Measurement, Source, Status
from ...model.site import Site
from ..links.link import Answer
from ..sim.plant import ROW_FIELDS, ticks_per_step
from ..sim.run_record import RunRecord
from .recording import PERIOD, now_row
from .timing import Timing

_STATUS_CODES = {status: code for code, status in enumerate(Status)}
_SOURCE_CODES = {source: code for code, source in enumerate(Source)}


class RunLog:
    def __init__(self, site: Site, steps: int) -> None:
        self._site, self._trims = site, site.controller.trims_per_step
        periods = steps * self._trims
        self.periods = np.zeros(periods, PERIOD)
        self._now, self._answered = self.periods["now"], self.periods["answered"]
        self.rows = np.zeros((periods, ticks_per_step(site) // self._trims, len(ROW_FIELDS)))
        self.sent_s, self.jitter_ms = np.full((2, periods), math.nan)
        self.timed_out, self._trim_on_time = np.zeros((2, periods), np.bool_)
        self._trim_latency_ms, self._trim_instructions = np.full((2, periods), math.nan)

        self._status = [Status.NONE] * steps
        self._reoptimized, self._step_on_time = np.zeros((2, steps), np.bool_)
        self._iterations = np.zeros(steps, np.int64)
        self._solve_ms, self._step_latency_ms, self._step_instructions = np.full(
            (3, steps), math.nan
        )

    def measured(self, period: int, now: Measurement) -> None:
        self._now[period] = now_row(now)

    def answered(self, answer: Answer) -> bool:
        """Notes what the target said. False for a repeat, or an answer to no request of ours."""
        sequence, command, report = answer.sequence, answer.command, answer.step
        asked = 0 <= sequence < len(self.periods) and not math.isnan(self.sent_s[sequence])
        if not asked or self._answered[sequence]:
            return False
        entry = self.periods[sequence]
        entry["delivered"] = entry["answered"] = True
        entry["command_mw"] = command.battery_mw, command.supercap_mw
        entry["status"] = _STATUS_CODES[command.status]
        entry["source"] = _SOURCE_CODES[command.source]
        entry["faults"] = int(command.faults) & 0xFFFF
        entry["alerts"] = int(command.alerts) & 0xFFFF
        if answer.instructions is not None:
            self._trim_instructions[sequence] = answer.instructions
        if report and (step := self._step_of(answer)) is not None:
            self.periods[report.sequence]["delivered"] = True
            self._status[step], self._reoptimized[step] = report.status, report.reoptimized
            self._iterations[step], self._solve_ms[step] = report.iterations, report.solve_ms
            if report.instructions is not None:
                self._step_instructions[step] = report.instructions
        return True

    def arrived(self, answer: Answer, period: int, time_s: float) -> None:
        """An answer has got through the faults to the converters, during `period`."""
        self._trim_on_time[answer.sequence] = answer.sequence == period
        self._trim_latency_ms[answer.sequence] = 1e3 * (time_s - self.sent_s[answer.sequence])
        step = self._step_of(answer)
        if answer.step and step is not None and math.isnan(self._step_latency_ms[step]):
            self._step_on_time[step] = period // self._trims == step
            self._step_latency_ms[step] = 1e3 * (time_s - self.sent_s[answer.step.sequence])

    def _step_of(self, answer: Answer) -> int | None:
        """A target that was running before we came may report a step that we did not start."""
        report = answer.step
        if report is None or not 0 <= report.sequence <= answer.sequence:
            return None
        return None if math.isnan(self.sent_s[report.sequence]) else report.sequence // self._trims

    def record(self, steps: int, load_mw: Array) -> RunRecord:
        """Of the first `steps`. A step that was never reported has the status NONE."""
        ticks = ticks_per_step(self._site)
        rows = self.rows.reshape(-1, len(ROW_FIELDS))[: steps * ticks]
        by_step = self.periods.reshape(-1, self._trims)[:steps]
        return RunRecord(
            tick_s=self._site.controller.step_s / ticks,
            ticks_per_step=ticks,
            load_mw=load_mw[: steps * ticks],
            **dict(zip(ROW_FIELDS, rows.T, strict=True)),
            status=self._status[:steps],
            faults=np.bitwise_or.reduce(by_step["faults"], axis=1).astype(np.int64),
            alerts=np.bitwise_or.reduce(by_step["alerts"], axis=1).astype(np.int64),
            reoptimized=self._reoptimized[:steps],
            iterations=self._iterations[:steps],
            plan_cost_usd=np.full(steps, math.nan),
            gap_usd=np.full(steps, math.nan),
            solve_ms=self._solve_ms[:steps],
        )

    def timing(self, steps: int, drift_ms: float) -> Timing:
        periods = steps * self._trims
        return Timing(
            period_s=self._site.controller.period_s,
            drift_ms=drift_ms,
            jitter_ms=self.jitter_ms[:periods],
            trim_latency_ms=self._trim_latency_ms[:periods],
            trim_on_time=self._trim_on_time[:periods],
            trim_instructions=self._trim_instructions[:periods],
            timed_out=self.timed_out[:periods],
            step_latency_ms=self._step_latency_ms[:steps],
            step_on_time=self._step_on_time[:steps],
            step_instructions=self._step_instructions[:steps],
        )
