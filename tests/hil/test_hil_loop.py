"""The harness's clockwork, on a fake clock and a scripted target."""

import math
from dataclasses import replace

import numpy as np
import pytest

from gmpc import Status
from gmpc.hil.harness.limits import checks, commands_past_limits
from gmpc.hil.harness.pacing import Clock, Stop
from gmpc.hil.harness.runner import Harness
from gmpc.hil.harness.scenario import Scenario
from gmpc.hil.links.link import Answer, Link, LinkOptions, StepReport, TargetGone
from gmpc.model.signals import Command
from gmpc.model.site import default_site

# With no lag, the battery's power shows which command acted.
SITE = default_site().replace(battery={"time_constant_s": 0})


class FakeClock(Clock):
    """Every sleep runs 0.2 ms over, and one that ends at `stall_at_s` much more."""

    def __init__(self, stall_at_s=math.nan, stall_s=0.0):
        self.time_s, self.stall_at_s, self.stall_s = 0.0, stall_at_s, stall_s

    def now_s(self):
        return self.time_s

    def sleep_until(self, time_s):
        if time_s > self.time_s:
            stalls = math.isclose(time_s, self.stall_at_s)
            self.time_s = time_s + 0.0002 + stalls * self.stall_s


class Scripted(Link):
    """Answers request n with (n + 1) / 100 MW, after `latency_s(n)`."""

    description = "a script"

    def __init__(self, clock, latency_s, solve_s):
        self.clock, self.latency_s, self.solve_s = clock, latency_s, solve_s
        self.queue, self.steps, self.sent_s, self.damaged = [], [], {}, []

    def send(self, request, damage=None):
        n, now_s = request.sequence, self.clock.time_s
        if damage:
            self.damaged.append(damage(bytes(40)))
            return
        self.sent_s[n] = now_s
        if request.starts_step:
            report = StepReport(
                sequence=n, status=Status.SOLVED, reoptimized=False, iterations=1, solve_ms=1.0
            )
            self.steps.append((now_s + self.solve_s(n), report))
        done = [report for end_s, report in self.steps if end_s <= now_s]
        command = Command(battery_mw=(n + 1) / 100, supercap_mw=0.0, status=Status.SOLVED)
        answer = Answer(sequence=n, command=command, step=done[-1] if done else None)
        self.queue.append((now_s + self.latency_s(n), answer))

    def receive(self, timeout_s):
        next_s = min((due_s for due_s, _ in self.queue), default=math.inf)
        self.clock.time_s = max(self.clock.time_s, min(next_s, self.clock.time_s + timeout_s))
        ready = [answer for due_s, answer in self.queue if due_s <= self.clock.time_s]
        self.queue = [each for each in self.queue if each[0] > self.clock.time_s]
        return ready

    def restart(self):
        self.steps.clear()

    def close(self):
        self.queue.clear()


def run(
    latency_s=lambda n: 0.001,
    solve_s=lambda n: 0.0,
    *,
    duration_s=2,
    lockstep=False,
    clock=None,
    stop=None,
    **scenario,
):
    clock = clock or FakeClock()
    link = Scripted(clock, latency_s, solve_s)
    options, scenario = LinkOptions(lockstep=lockstep), Scenario.model_validate(scenario)
    harness = Harness(
        SITE, lambda t: 125 + t, duration_s, link, options, scenario, clock=clock, stop=stop
    )
    return harness.run("script"), link


def acted(result):
    """The request whose answer acted in each period, or -1 for zero."""
    return (np.round(100 * result.record.battery_mw).astype(int) - 1).tolist()


def test_late_wakings_do_not_add_up():
    result, link = run(duration_s=20)
    assert link.sent_s[1999] == pytest.approx(19.9902)
    assert result.timing.drift_ms == pytest.approx(0.2)
    assert np.median(result.timing.jitter_ms) == pytest.approx(0.2)
    assert result.timing.trim_latency_ms == pytest.approx(1)
    assert acted(result) == list(range(2000))


def test_a_late_answer_is_counted_and_the_last_command_is_held():
    result, link = run(lambda n: {10: 0.009, 20: 0.015, 21: 0.025}.get(n, 0.001))
    assert acted(result)[10] == 10
    assert acted(result)[19:25] == [19, 19, 20, 22, 23, 24]
    assert (result.timing.trim_misses, result.timing.deadline_misses) == (2, 0)
    assert link.sent_s[22] == pytest.approx(0.22, abs=3e-4)


@pytest.mark.parametrize(("latency_s", "held"), [(0.009, True), (0.0116, False)])
def test_a_run_whose_trims_are_mostly_late_breaks_a_limit_by_default(latency_s, held):
    result, _ = run(lambda n: latency_s, derate=[{"at_s": 0, "store": "battery", "share": 0.5}])
    figures = {"trim_misses": result.timing.trim_misses, "commands_past_limits": 0}
    assert {each.name: each.held for each in checks(result, figures)}["trim_misses"] is held


def test_the_converters_time_out_to_zero_and_come_back():
    result, _ = run(lambda n: math.inf if 50 <= n < 150 else 0.001, converter_timeout_s=0.2)
    assert acted(result)[49:151] == [49] * 21 + [-1] * 80 + [150]
    assert result.timing.timed_out.sum() == 80
    assert result.timing.deadline_misses == 4


def test_a_step_that_overruns_is_a_deadline_miss():
    result, _ = run(solve_s=lambda n: {25: 0.235, 75: 0.245}.get(n, 0.005))
    assert np.flatnonzero(~result.timing.step_on_time).tolist() == [3]
    assert result.timing.step_latency_ms[:4] == pytest.approx([11, 241, 11, 251], abs=0.3)
    assert (result.timing.deadline_misses, result.timing.trim_misses) == (1, 0)


def test_a_stalled_harness_does_not_blame_the_target():
    timing = run(solve_s=lambda n: 0.02, clock=FakeClock(0.4, 0.5))[0].timing
    assert (timing.trim_misses, timing.deadline_misses) == (0, 0)
    assert timing.trims_lost_to_stalls >= 49 and timing.steps_lost_to_stalls == 1
    assert timing.drift_ms == pytest.approx(0.2)


@pytest.mark.parametrize("lockstep", [False, True])
def test_a_silent_target_ends_the_run(lockstep):
    result, _ = run(lambda n: 0.001 if n < 30 else math.inf, duration_s=60, lockstep=lockstep)
    assert "no answer for 30 s" in result.target_gone
    assert len(result.record.status) == (2 if lockstep else 122)


def test_lockstep_gets_past_the_requests_that_a_restart_loses():
    lost = range(50, 53)
    result, _ = run(lambda n: math.inf if n in lost else 1, lockstep=True, restart=[{"at_s": 0.5}])
    assert result.target_gone is None
    assert np.flatnonzero(~result.recording.periods["delivered"]).tolist() == [51, 52]


def test_a_target_that_dies_at_once_leaves_one_step():
    def die(n):
        raise TargetGone("it exited")

    result, _ = run(die)
    assert result.target_gone == "at 0.00 s, it exited"
    assert result.record.status == [Status.NONE]


def test_a_stop_keeps_the_whole_steps():
    stop = Stop()

    def ask(n):
        stop.asked = n == 60
        return 0.001

    result, _ = run(ask, stop=stop)
    assert result.interrupted and acted(result) == list(range(50))


def test_faults_fall_alike_in_lockstep_and_real_time_and_follow_the_seed():
    faults = {
        "delay": [{"at_s": 0.1, "for_s": 0.2, "delay_s": 0.03}],
        "drop": [{"at_s": 0.5, "for_s": 0.5, "share": 0.3}],
        "corrupt": [{"at_s": 1, "for_s": 0.5, "share": 0.5}],
        "link_loss": [{"at_s": 1.6, "for_s": 0.1}],
    }
    paced, link = run(**faults)
    assert acted(paced) == acted(run(lockstep=True, **faults)[0])
    assert acted(paced) != acted(run(seed=1, **faults)[0])
    assert acted(paced)[9:15] == [9, 9, 9, 9, 10, 11]
    assert acted(paced)[159:171] == [159] * 11 + [170]
    assert {int.from_bytes(frame).bit_count() for frame in link.damaged} == {1}


def test_meter_faults_change_the_readings_and_not_the_plant():
    result, _ = run(
        meter_freeze=[{"at_s": 0.5, "for_s": 0.1}, {"at_s": 0.7, "for_s": 0.1}],
        meter_nan=[{"at_s": 0.9, "for_s": 0.1, "reading": "battery_mwh"}],
        meter_noise=[{"at_s": 1, "rms_mw": 2}],
    )
    now = result.recording.periods["now"]
    assert now["load_mw"][[50, 59, 60, 79]] == pytest.approx([125.49, 125.49, 125.59, 125.69])
    assert np.flatnonzero(np.isnan(now["battery_mwh"])).tolist() == list(range(90, 100))
    assert now["supercap_mw"][100:].std() == pytest.approx(2, rel=0.25)
    assert not result.record.supercap_mw.any()


def test_a_derate_binds_the_plant_and_shows_up_a_target_that_ignores_it():
    result, _ = run(
        derate=[{"at_s": 1, "for_s": 0.2, "store": "battery", "share": 0.01}],
        hold=[{"at_s": 1.5, "for_s": 0.1}],
    )
    assert result.record.battery_mw[[99, 100, 119, 120]] == pytest.approx([1, 0.4, 0.4, 1.21])
    assert commands_past_limits(result.recording) == 30
    periods = result.recording.periods.copy()
    periods["command_mw"][:2] = [math.nan, 0], [0, -20.01]
    assert commands_past_limits(replace(result.recording, periods=periods)) == 32
