"""The controller in the harness's own process: what every other target is held against."""

from __future__ import annotations

import math

from ...bindings.controller import Controller, engine_of
from ...model.signals import Measurement
from ...model.site import Site
from ..link import Answer, Damage, Link, LinkOptions, Request, StepReport
from ..plant import ROW_FIELDS

MOST_MISSED = 1000
"""After a longer gap the controller starts afresh, as at GMPC_MOST_MISSED in the serial service."""

_NO_READINGS = Measurement(load_mw=math.nan, hold=False, **dict.fromkeys(ROW_FIELDS, math.nan))


class InProcessLink(Link):
    """Always in lockstep: the work is done in `send`."""

    description = "the controller in the harness's own process"
    carries_forecast = True
    _step: StepReport | None
    _answers: list[Answer]
    _sequence: int | None

    def __init__(self, site: Site, solver: str) -> None:
        self._site, self._solver = site, solver
        self.restart()

    def send(self, request: Request, damage: Damage | None = None) -> None:
        if damage:
            return
        self._make_up(request.sequence)
        if request.starts_step:
            step = self._engine.step(request.now, request.forecast_mw)
            self._step = StepReport(
                sequence=request.sequence,
                status=step.status,
                reoptimized=step.reoptimized,
                iterations=step.iterations,
                solve_ms=1e3 * self._engine.solve_s,
            )
        command = self._engine.trim(request.now)
        self._answers.append(Answer(sequence=request.sequence, command=command, step=self._step))

    def receive(self, timeout_s: float) -> list[Answer]:
        answers, self._answers = self._answers, []
        return answers

    def restart(self) -> None:
        self._engine = engine_of(Controller(self._site, self._solver))
        self._step, self._answers, self._sequence = None, [], None

    def close(self) -> None:
        self._answers.clear()

    def _make_up(self, sequence: int) -> None:
        """The trim keeps time by being called, so it must see the periods that were missed."""
        missed = 0 if self._sequence is None else sequence - self._sequence - 1
        if missed > MOST_MISSED:
            self.restart()
        else:
            for _ in range(missed):
                self._engine.trim(_NO_READINGS)
        self._sequence = sequence


def open_link(target: str, site: Site, options: LinkOptions) -> Link:
    return InProcessLink(site, options.solver)
