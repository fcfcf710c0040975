"""The closed loop over a link, against the wall clock or in lockstep.

A period's measurement is sent at its start. The newest command to have arrived by its end acts for
the whole of it, so a target that keeps up gives the same plant as `run_closed_loop` does.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ...model.errors import InputError
from ...model.rules.files import read_all
from ...model.signals import Array, Command, Measurement, Status
from ...model.site import Site
from ...support.progress import Progress
from ..links.link import Answer, Link, LinkOptions, TargetGone
from ..sim.equipment import Equipment
from ..sim.loop import Conditions, sample_load
from ..sim.notices import Notice, notice_at
from ..sim.plant import Plant, ticks_per_step
from ..sim.run_record import RunRecord
from .faults import Faults, with_load_steps
from .pacing import SILENCE_S, Clock, Lockstep, Stop, no_garbage_collection
from .recording import MAX_PERIODS, Header, Recording, request_for
from .run_log import RunLog
from .scenario import Scenario
from .timing import Mask, Timing

_ZERO = Command(battery_mw=0.0, supercap_mw=0.0, status=Status.NONE)


@dataclass(frozen=True, kw_only=True)
class HilRun:
    """The whole steps that ran."""

    scenario: Scenario
    description: str
    link_figures: Mapping[str, float]
    record: RunRecord
    recording: Recording
    timing: Timing
    faulted: Mask
    """The periods in which a scheduled fault was at work."""
    interrupted: bool
    target_gone: str | None
    """What is known of it, if it went."""
    equipment: Equipment | None = None
    """The true meters and stores. None is as the site describes them."""
    notices: tuple[Notice, ...] = ()

    @property
    def conditions(self) -> Conditions:
        """For an in-process run on the same plant."""
        return Conditions(equipment=self.equipment, notices=self.notices)


def check_length(site: Site, duration_s: float) -> None:
    if duration_s > (longest_s := MAX_PERIODS * site.controller.period_s) + 1e-6:
        raise InputError(
            f"a run of {duration_s:g} s is past the limit of {MAX_PERIODS:,} trim periods "
            f"({longest_s:g} s); pass a shorter --duration-s"
        )


class Harness:
    """One run. `options` are those that the link was opened with."""

    def __init__(
        self,
        site: Site,
        load: Callable[[Array], Array],
        duration_s: float,
        link: Link,
        options: LinkOptions,
        scenario: Scenario,
        *,
        equipment: Equipment | None = None,
        notices: tuple[Notice, ...] = (),
        stop: Stop | None = None,
        clock: Clock | None = None,
    ) -> None:
        self._site, self._link, self._options, self._scenario = site, link, options, scenario
        self._stop, self._clock = stop or Stop(), clock or Clock()
        self._trims, self._period_s = site.controller.trims_per_step, site.controller.period_s

        preview = site.controller.mode == "paper" and link.carries_forecast
        self._ahead = site.controller.horizon if preview else 0
        self._steps, self._seen_mw = sample_load(
            site, with_load_steps(load, scenario), duration_s, self._ahead
        )
        means_mw = self._seen_mw[1:].reshape(-1, ticks_per_step(site)).mean(axis=1)
        self._forecast_mw = means_mw if preview else np.empty(0)

        self._equipment, self._notices = equipment, notices
        self._rules = read_all(site.rules) if site.controller.enforce_rules else ()
        self._plant, self._log = Plant(site, equipment=equipment), RunLog(site, self._steps)
        self._faults = Faults(scenario, site, self._steps * self._trims, equipment)
        self._lockstep = Lockstep(link, self._clock, self._stop) if options.lockstep else None
        self._on_the_way: list[tuple[int, int, float, Answer]] = []
        """A heap of the period in which each arrives, its sequence, and the time."""
        self._command, self._command_sequence, self._command_period = _ZERO, -1, 0
        self._unanswered = 0
        self._gone: str | None = None
        self._start_s, self._drift_ms = 0.0, math.nan

    def run(self, target: str, progress: Progress | None = None) -> HilRun:
        """Raises KeyboardInterrupt if it is stopped before one step is whole."""
        done = 0
        with no_garbage_collection():
            self._start_s = self._clock.now_s()
            while done < self._steps * self._trims and not self._stop.asked:
                if self._gone and done % self._trims == 0:
                    break
                self._run_period(done, progress)
                done += 1
        if done < self._trims:
            raise KeyboardInterrupt
        return self._result(target, done // self._trims)

    def _run_period(self, period: int, progress: Progress | None) -> None:
        rows, (step, trim) = self._log.rows[period], divmod(period, self._trims)
        if self._notices and trim == 0:
            time_s = step * self._site.controller.step_s
            self._plant.set_notice(*notice_at(self._notices, time_s, self._site))
        ended = slice(max((period - 1) * len(rows) + 1, 0), period * len(rows) + 1)
        now = self._faults.measure(period, self._plant, self._seen_mw[ended])
        # The plant sees out the step in which the target went.
        if not self._gone:
            try:
                self._exchange(period, now, progress)
            except TargetGone as error:
                self._gone = f"at {period * self._period_s:.2f} s, {error}"
        self._log.measured(period, self._link.as_received(now))
        self._faults.change_converters(period, self._plant)
        self._plant.hold(self._command_for(period), rows)

    def _exchange(self, period: int, now: Measurement, progress: Progress | None) -> None:
        begin_s = self._start_s + period * self._period_s
        if not self._lockstep:
            self._log.jitter_ms[period] = 1e3 * (self._clock.now_s() - begin_s)
        expects_answer = self._send(period, now)
        if self._lockstep:
            if expects_answer:
                self._take(self._lockstep.answers_up_to(period), period, begin_s)
            self._show(period, progress)
            return
        # Progress is drawn once the answer is in, and not near either end of the period.
        answered = self._listen(period, begin_s, begin_s + self._period_s / 2)
        self._show(period, progress)
        end_s = self._start_s + (period + 1) * self._period_s
        if answered or self._listen(period, begin_s, end_s):
            self._clock.sleep_until(end_s)
        self._drift_ms = 1e3 * (self._clock.now_s() - end_s)
        if self._unanswered * self._period_s >= SILENCE_S:
            raise TargetGone(f"it gave no answer for {SILENCE_S:g} s")

    def _send(self, period: int, now: Measurement) -> bool:
        """Whether the request left whole."""
        restarts, lost = self._faults.restarts[period], self._faults.loses_request[period]
        damage = None if lost else self._faults.damage(period)
        if restarts:
            self._log.periods["restart"][period] = True
            (self._lockstep or self._link).restart()
        if self._lockstep and damage:
            self._lockstep.in_doubt = True
        if lost:
            return False
        request = request_for(self._site, period, now, self._forecast_mw)
        self._log.sent_s[period] = self._clock.now_s()
        self._link.send(request, damage)
        self._unanswered += damage is None
        return damage is None

    def _listen(self, period: int, begin_s: float, until_s: float) -> bool:
        """Takes answers until this period's own has come, and says whether it did."""
        while True:
            answers = self._link.receive(max(until_s - self._clock.now_s(), 0.0))
            self._take(answers, period, begin_s)
            if any(answer.sequence == period for answer in answers):
                return True
            if self._clock.now_s() >= until_s:
                return False

    def _take(self, answers: list[Answer], period: int, begin_s: float) -> None:
        now_s = self._clock.now_s()
        # In lockstep the target takes no time. One that is in hand has come within the period.
        into_s = 0.0 if self._lockstep else min(now_s - begin_s, 0.999 * self._period_s)
        for answer in answers:
            if not self._log.answered(answer):
                continue
            self._unanswered = 0
            if not self._faults.loses_answer[answer.sequence]:
                delay_s = float(self._faults.delay_s[answer.sequence])
                due = period + int((into_s + delay_s) / self._period_s + 1e-9)
                heapq.heappush(self._on_the_way, (due, answer.sequence, now_s + delay_s, answer))

    def _command_for(self, period: int) -> Command:
        """The converters hold the newest command that they have, and then time out to zero."""
        while self._on_the_way and self._on_the_way[0][0] <= period:
            _, sequence, time_s, answer = heapq.heappop(self._on_the_way)
            self._log.arrived(answer, period, time_s)
            if sequence > self._command_sequence:
                self._command, self._command_sequence = answer.command, sequence
                self._command_period = period
        held_s = (period - self._command_period) * self._period_s
        if held_s <= self._scenario.converter_timeout_s + 1e-9:
            return self._command
        self._log.timed_out[period] = True
        return _ZERO

    def _show(self, period: int, progress: Progress | None) -> None:
        if progress and period % self._trims == self._trims // 2:
            progress(period // self._trims + 1, self._steps)

    def _result(self, target: str, steps: int) -> HilRun:
        periods = steps * self._trims
        header = Header.model_validate(
            {
                "site": self._site,
                "target": target.encode(errors="replace").decode(),
                "solver": self._options.solver,
                "lockstep": self._options.lockstep,
                "resolution_mw": float(self._link.resolution_mw),
                "rules": self._rules,
            }
        )
        return HilRun(
            scenario=self._scenario,
            description=self._link.description,
            link_figures=dict(self._link.figures()),
            record=self._log.record(steps, self._seen_mw[1:]),
            recording=Recording(
                header, self._log.periods[:periods], self._forecast_mw[: steps + self._ahead]
            ),
            timing=self._log.timing(steps, self._drift_ms),
            faulted=self._faults.any[:periods],
            interrupted=self._stop.asked and steps < self._steps,
            target_gone=self._gone,
            equipment=self._equipment,
            notices=self._notices,
        )
