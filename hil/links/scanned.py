"""A link to a controller in this process that is called once a scan and times its own steps."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...bindings.compiled import SOURCES, STATUSES
from ...model.signals import Alert, Command, Fault, Measurement, Status
from ..sim.plant import ROW_FIELDS
from .link import Answer, Damage, Link, Request, StepReport, TargetGone

_STOPPED = Command(battery_mw=0.0, supercap_mw=0.0, status=Status.NONE)
_NO_READINGS: Mapping[str, Any] = dict.fromkeys(("load_mw", "grid_mw", *ROW_FIELDS), math.nan)


class ScannedLink(Link):
    """Always in lockstep: `send` runs the scan.

    The controller starts on a request that starts a step, so that its steps are the harness's;
    until then the commands are zero. It goes on scanning while requests are lost, with no readings
    and the last limits and notice.
    """

    answers_within_send = True

    def __init__(self, scans_per_step: int) -> None:
        self._scans_per_step = scans_per_step
        self._answers: list[Answer] = []
        self._last: Request | None = None
        self._closed = False
        self._start_counting(0)

    @abstractmethod
    def scan(self, now: Measurement) -> Mapping[str, float]:
        """One scan's outputs, by the names in `generate.targets.shared.signals`."""

    @abstractmethod
    def power_cycle(self) -> None:
        """The next scan is the controller's first."""

    def send(self, request: Request, damage: Damage | None = None) -> None:
        if self._closed:
            raise TargetGone("the link has been closed")
        last = self._last
        if damage or (last and request.sequence <= last.sequence):
            return
        if last is None and not request.starts_step:
            self._answers.append(Answer(sequence=request.sequence, command=_STOPPED, step=None))
            return
        if last is None:
            self._start_counting(request.sequence)
        else:
            for sequence in range(last.sequence + 1, request.sequence):
                self._run(sequence, replace(last.now, **_NO_READINGS))
        self._last = request
        self._answers.append(self._run(request.sequence, request.now))

    def receive(self, timeout_s: float) -> list[Answer]:
        if self._closed:
            raise TargetGone("the link has been closed")
        if not self._answers and timeout_s > 0:
            time.sleep(timeout_s)
        answers, self._answers = self._answers, []
        return answers

    def restart(self) -> None:
        self.power_cycle()
        self._last = None

    def close(self) -> None:
        self._closed = True

    def _start_counting(self, sequence: int) -> None:
        self._first, self._steps, self._solve_s = sequence, 0, 0.0
        self._step: StepReport | None = None

    def _run(self, sequence: int, now: Measurement) -> Answer:
        if missing := [name for name, value in vars(now).items() if value is None]:
            now = replace(now, **{name: _NO_READINGS[name] for name in missing})
        begun = time.perf_counter()
        out = self.scan(now)
        spent_s = time.perf_counter() - begun
        starts_step = (sequence - self._first) % self._scans_per_step == 0
        self._solve_s = spent_s + (0 if starts_step else self._solve_s)
        if out["steps"] != self._steps:
            self._steps = int(out["steps"])
            self._step = StepReport(
                sequence=self._first + (self._steps - 1) * self._scans_per_step,
                status=STATUSES[int(out["step_status"])],
                reoptimized=bool(out["step_reoptimized"]),
                iterations=int(out["step_iterations"]),
                solve_ms=1e3 * self._solve_s,
            )
        command = Command(
            battery_mw=out["battery_setpoint_mw"],
            supercap_mw=out["supercap_setpoint_mw"],
            status=STATUSES[int(out["status"])],
            source=SOURCES[int(out["source"])],
            faults=Fault(int(out["faults"])),
            alerts=Alert(int(out["alerts"])),
        )
        return Answer(sequence=sequence, command=command, step=self._step)
