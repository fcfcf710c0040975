"""The controller in the harness's own process: what every other target is held against."""

from __future__ import annotations

from ...bindings.controller import Controller, engine_of
from ...model.site import Site
from .link import Answer, Damage, Link, LinkOptions, Request, StepReport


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
        self._replay_missed_trims(request.sequence)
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

    def _replay_missed_trims(self, sequence: int) -> None:
        """After too long a gap the controller starts afresh, as in the serial service."""
        missed = 0 if self._sequence is None else sequence - self._sequence - 1
        if missed > 0 and not self._engine.replay_missed_trims(missed):
            self.restart()
        self._sequence = sequence


def open_link(target: str, site: Site, options: LinkOptions) -> Link:
    return InProcessLink(site, options.solver)
