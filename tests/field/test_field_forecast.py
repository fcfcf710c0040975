"""The on-board forecast, judged by its error and by what it leaves on the grid."""

from math import inf, nan

import numpy as np
import pytest
from field_rig import EVEN, SITE, Rig, job, reads, settled, swing

from gmpc import Fault, Source, Status
from gmpc.bindings.controller import engine_of
from gmpc.bindings.library import ffi

STEADY = {"checkpoint_s": 0, "jitter": 0, "noise_mw": 0.2}


def planned_load_mw(rig):
    """The forecast behind the latest plan."""
    engine, count = engine_of(rig.controller), rig.site.controller.horizon
    steps = ffi.new("gmpc_plan_step[]", count)
    engine.library.gmpc_last_plan(engine.handle, ffi.new("gmpc_plan *"), steps, count)
    return np.array([step.grid_mw + step.battery_mw + step.supercap_mw for step in steps])


def error_mw(rig, over_s=10):
    """The rms error of the forecast for the coming 2 s, over the next `over_s`."""
    misses_mw = []
    for _ in range(4 * over_s):
        truth_mw = rig.coming_mw()[:8]
        rig.run(0.25)
        misses_mw.append(planned_load_mw(rig)[:8] - truth_mw)
    return np.sqrt(np.mean(np.square(misses_mw)))


def test_the_first_second_is_sensible():
    rig = Rig(load=job())
    for _ in range(4):
        run = rig.run(0.25)
        assert run.all_solved and run.sources == [Source.PLAN]
        assert abs(planned_load_mw(rig) - run.load_mw.mean()).max() < 20
        assert abs(run.grid_mw - rig.load(np.zeros(1))).max() < 15  # the load moves by 20 MW


CHANGES = {
    "starts": lambda: job(jobs_s=((40.0, inf),), **STEADY),
    "stops": lambda: job(jobs_s=((0.0, 40.0),), **STEADY),
    "changes period": lambda: (
        lambda t: np.where(t < 40, job(**STEADY)(t), job(period_s=5.5, **STEADY)(t))
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_forecast_recovers_after_a_job(change):
    assert error_mw(settled(load=CHANGES[change](), run_in_s=75)) < 5


def test_a_tone_that_is_not_at_a_mode_is_learned():
    rig = settled(load=lambda time_s: swing(time_s) + 10 * np.sin(1.7 * time_s), run_in_s=30)
    assert error_mw(rig) < 1


@pytest.mark.parametrize("gap_s", [0.5, 5, 15])
def test_a_gap_in_the_readings_does_not_spoil_the_forecast(gap_s):
    rig = settled(run_in_s=20)
    rig.run(gap_s, reads(load_mw=nan))
    rig.run(0.5 if gap_s < 10 else 8)
    assert error_mw(rig, 4) < 2


def test_a_graded_plan_has_the_stage_means_of_a_callers_forecast_and_then_the_recent_mean():
    rig = settled(run_in_s=40)
    given_mw = rig.coming_mw() + np.linspace(0, 8, SITE.controller.horizon)
    assert rig.run(0.25, forecast=lambda _: given_mw).all_solved
    load_mw = engine_of(rig.controller).last_problem(SITE)[2]
    parts = np.split(given_mw, np.cumsum(SITE.structure.stage_steps))
    whole = [
        part.mean()
        for part, n in zip(parts, SITE.structure.stage_steps, strict=False)
        if len(part) == n
    ]
    assert len(whole) > 16 and load_mw[: len(whole)] == pytest.approx(whole, abs=1e-6)
    assert load_mw[-3:] == pytest.approx(125, abs=0.5)


@pytest.mark.parametrize(("lasts_s", "far_mw"), [(4, 123), (inf, 65)], ids=["dip", "stop"])
def test_the_far_stages_ignore_a_dip_and_take_up_a_lasting_change(lasts_s, far_mw):
    rig = settled(load=lambda t: 125 - 60 * ((t > 120) & (t < 120 + lasts_s)), run_in_s=135)
    assert engine_of(rig.controller).last_problem(SITE)[2][-1] == pytest.approx(far_mw, abs=5)


@pytest.mark.parametrize("count", [1, 7, SITE.controller.horizon])
def test_a_callers_forecast_of_any_length_is_used_and_carried_on(count):
    rig = settled(EVEN)
    truth_mw = rig.coming_mw()
    assert rig.run(0.25, forecast=lambda mw: mw[:count] + 3).all_solved
    excess_mw = planned_load_mw(rig) - truth_mw
    assert excess_mw[:count] == pytest.approx(3, abs=1e-6)
    assert abs(np.diff(excess_mw[: count + 8])).max() < 2


@pytest.mark.parametrize("bad_mw", [nan, -inf, 1e5])
def test_a_bad_forecast_is_flagged_and_the_controllers_own_is_used(bad_mw):
    run = Rig().run(3, forecast=lambda mw: [*mw[:5], bad_mw])
    assert {(step.faults, step.status) for step in run.steps} == {
        (Fault.FORECAST, Status.BAD_INPUT)
    }
    assert np.array_equal(run.grid_mw, Rig().run(3).grid_mw)
