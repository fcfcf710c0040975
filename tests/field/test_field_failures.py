"""Field mode when solves fail or are late, tasks stop, stores trip, and settings change."""

import threading
from math import nan

import numpy as np
import pytest
from field_rig import SITE, Rig, above, job, ramp_mw_per_s, reads, settled, swing
from sites import SHORT, paper_site

from gmpc import Controller, Fault, Measurement, SiteError, Source, Status
from gmpc.bindings.compiled import measurement_struct
from gmpc.bindings.controller import engine_of
from gmpc.bindings.library import ffi


def limited(store, limit_mw):
    return reads(**{f"{store}_{way}_limit_mw": limit_mw for way in ("charge", "discharge")})


def test_failed_solves_go_to_the_old_plan_then_the_fallback_and_back(solver):
    rig = settled(load=job(), solver=solver, run_in_s=20)
    rig.retune(controller={"max_iterations": 1})
    failing = rig.run(20)
    assert {step.status for step in failing.steps} == {Status.ITERATION_LIMIT}
    assert failing.sources == [Source.OLD_PLAN, Source.FALLBACK]
    assert failing.left_mw() < 1.5
    rig.retune(controller={"max_iterations": 100})
    back = rig.run(10)
    assert back.sources == [Source.PLAN] and back.left_mw() < 1


def test_with_no_steps_at_all_the_fallback_smooths_the_load():
    rig = Rig(load=job())
    rig.run(20, steps=False)
    run = rig.run(40, steps=False)
    assert run.sources == [Source.FALLBACK] and run.commands[-1].status == Status.NONE
    assert run.left_mw() < 1 and run.in_windows
    assert run.grid_mw.std() < 0.3 * run.load_mw.std()


@pytest.mark.parametrize("pause_s", [0.25, 1.5, 20.5])
def test_steps_that_pause_resume_with_no_bump(pause_s):
    rig = settled(run_in_s=20)
    paused = rig.run(pause_s, steps=False)
    assert (paused.sources[-1] == Source.FALLBACK) == (pause_s > 8)
    resumed = rig.run(4)
    assert resumed.sources == [Source.PLAN]
    assert abs(resumed.grid_mw - paused.grid_mw[-1]).max() < (5 if pause_s > 8 else 1.5)


def test_steps_that_run_at_half_their_rate_keep_control():
    rig, runs = settled(), []
    for _ in range(60):
        runs += [rig.run(0.25), rig.run(0.25, steps=False)]
    assert {source for run in runs for source in run.sources} == {Source.PLAN}
    assert np.ptp([run.grid_mw for run in runs[-16:]]) < 2


@pytest.mark.parametrize("late_s", [0.1, 0.24])
def test_a_late_plan_is_used_from_the_right_point(late_s, solver):
    rig, grid_mw = settled(solver=solver), []
    engine, command = engine_of(rig.controller), ffi.new("gmpc_command *")
    for _ in range(32):
        now = rig.plant.measure(rig.load((rig.tick - 1) * rig.tick_s))
        engine.library.gmpc_step_begin(engine.handle, measurement_struct(now), ffi.NULL, 0)
        grid_mw += [*rig.run(late_s, steps=False).grid_mw]
        for _ in range(2 * SITE.controller.max_iterations):
            engine.library.gmpc_step_continue(engine.handle, command)
        after = rig.run(0.25 - late_s, steps=False)
        grid_mw += [*after.grid_mw]
        assert after.sources == [Source.PLAN]
    on_time = settled(solver=solver).run(8)
    assert abs(grid_mw - on_time.grid_mw).max() < 0.5
    assert abs(after.battery_mw[-1] - on_time.battery_mw[-1]) < 0.2


def test_with_no_trims_the_steps_alone_damp_the_mode(solver):
    rig = Rig(solver=solver)
    rig.run(20, trims=False)
    run = rig.run(20, trims=False)
    assert run.all_solved and run.sources == [Source.PLAN]
    assert run.left_mw() < 5


def test_with_no_trims_failed_solves_go_to_the_old_plan_then_to_zero():
    rig = Rig(load=above)
    rig.run(10, trims=False)
    rig.retune(controller={"max_iterations": 1})
    failing = rig.run(12, trims=False)
    assert failing.sources == [Source.OLD_PLAN, Source.RAMP_DOWN]
    assert failing.storage_mw[700] > 15
    assert (failing.commands[-1].battery_mw, failing.commands[-1].supercap_mw) == (0, 0)


def test_a_thread_may_trim_during_a_step():
    rig, stop, commands = settled(run_in_s=2), threading.Event(), []
    now, engine = rig.plant.measure(130.0), engine_of(rig.controller)

    def keep_stepping():
        while not stop.is_set():
            rig.controller.step(now)

    with engine._lock:  # which a step holds for as long as it solves
        trimmer = threading.Thread(target=lambda: commands.append(rig.controller.trim(now)))
        trimmer.start()
        trimmer.join(30)
        assert commands
    stepper = threading.Thread(target=keep_stepping)
    stepper.start()
    try:
        run = rig.run(2, steps=False)
    finally:
        stop.set()
        stepper.join()
    assert run.in_windows and Source.PLAN in run.sources


@pytest.mark.parametrize(("store", "other"), [("battery", "supercap"), ("supercap", "battery")])
@pytest.mark.parametrize("limit_mw", [0.0, 3.0, nan])
def test_the_other_store_takes_over_from_a_derated_or_tripped_one(store, other, limit_mw, solver):
    rig = settled(load=lambda time_s: 125 + 0.8 * (swing(time_s) - 125), solver=solver, run_in_s=6)
    first, later = (rig.run(4, limited(store, limit_mw)) for _ in range(2))
    assert abs(first.sent_mw(store)).max() <= np.nan_to_num(limit_mw)
    assert later.share_with(Fault.LIMITS) == np.isnan(limit_mw)
    assert all(step.iterations > 0 and step.cost_usd > 0 for step in later.steps)
    assert later.left_mw() < 1 and abs(later.sent_mw(other)).max() > 12
    back = rig.run(4)
    assert back.all_solved and back.left_mw() < 1


@pytest.mark.parametrize("trims", [True, False])
def test_a_hold_stands_both_stores_down_at_once(trims):
    rig = Rig()
    rig.run(12.5, trims=trims)
    held = rig.run(6, reads(hold=True), trims=trims)
    assert {(c.battery_mw, c.supercap_mw, c.source) for c in held.commands} == {(0, 0, Source.HOLD)}
    released = rig.run(5, trims=trims)
    assert released.sources == [Source.PLAN]
    if trims:
        assert (abs(released.sent_mw("supercap")[:10]) < 0.81 * np.arange(1, 11)).all()
    assert rig.run(4, trims=trims).left_mw() < (1 if trims else 5)


def test_a_retune_to_the_same_site_changes_nothing():
    rig, twin = settled(run_in_s=4.1), settled(run_in_s=4.1)
    rig.retune()
    assert np.array_equal(rig.run(2).grid_mw, twin.run(2).grid_mw)


def test_a_retune_is_bumpless(solver):
    rig = settled(solver=solver, run_in_s=20.1)
    before_mw = rig.run(0.01).grid_mw[-1]
    rig.retune(
        modes=[{"frequency_hz": 0.55, "cost": 300.0}],
        battery={"ramp_cost": 1.0, "max_mwh": 30.0},
        supercap={"time_constant_s": 0.055},
    )
    assert abs(rig.run(4).grid_mw - before_mw).max() < 1.5


@pytest.mark.parametrize("change", [{"mode": "paper"}, {"step_s": 0.5}, {"trim_s": 0.02}])
def test_a_retune_cannot_change_the_clock_or_the_mode(change):
    with pytest.raises(SiteError, match="make a new Controller"):
        Rig().retune(controller=change)


def test_a_restart_takes_over_running_converters(solver):
    rig = settled(load=above, solver=solver, run_in_s=20)
    before = rig.run(1)
    rig.controller = Controller(SITE, solver)
    after = rig.run(4)
    assert before.storage_mw[-1] > 15 and after.all_solved
    assert ramp_mw_per_s(np.r_[before.grid_mw, after.grid_mw]) < 1


@pytest.mark.parametrize("engine", ["tailored", "acados", "reference"])
def test_paper_mode_keeps_to_live_limits_and_holds(engine, request):
    if engine == "acados":
        request.getfixturevalue("acados")
    controller = Controller(paper_site(SHORT), engine)
    now = Measurement(load_mw=160, battery_mw=20, supercap_mw=8, battery_mwh=20, supercap_mwh=0.15)

    def sent(command):
        return command.battery_mw, command.supercap_mw, command.source

    free = controller.step(now)
    assert free.battery_mw > 10 and free.supercap_mw > 2
    assert sent(controller.trim(now)) == sent(free)
    for call in (controller.trim, controller.step):
        derated = reads(battery_discharge_limit_mw=5.0, supercap_discharge_limit_mw=1.0)(now)
        assert sent(call(derated)) == (5, 1, Source.PLAN)
        assert call(limited("battery", nan)(now)).battery_mw == 0
        assert sent(call(reads(hold=True)(now))) == (0, 0, Source.HOLD)


@pytest.mark.parametrize("set_points_mw", [(nan, 5.0), (5.0, nan)])
def test_the_guard_turns_one_set_point_that_is_not_finite_into_two_zeros(set_points_mw):
    ffi.cdef("void gmpc_guard(gmpc_command *, void *, void *, void *);", override=True)
    store = ffi.new("gmpc_store *", {"charge_mw": 10, "discharge_mw": 10})
    command, now = ffi.new("gmpc_command *", set_points_mw), ffi.new("gmpc_measurement *")
    engine_of(Controller(SITE)).library.gmpc_guard(command, now, store, store)
    assert (command.battery_mw, command.supercap_mw, command.faults) == (0, 0, Fault.STATE)
