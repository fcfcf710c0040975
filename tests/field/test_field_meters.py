"""Field mode with meters that are slow, coarse, wrong or gone."""

from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest
from field_rig import (
    SITE,
    Rig,
    above,
    against_no_storage,
    coarse,
    job,
    ramp_mw_per_s,
    reads,
    settled,
    slow,
    stuck,
)

from gmpc import Fault, Source, Status
from gmpc.model.site import with_even_horizon

POWERS = ("load_mw", "battery_mw", "supercap_mw")
ENERGIES = ("battery_mwh", "supercap_mwh")
FAULTS = dict(zip(POWERS + ENERGIES, list(Fault)[:5], strict=True))

# So small a supercapacitor is at an end of its window in every cycle of the job.
SMALL = SITE.replace(supercap={"min_mwh": 0.01, "max_mwh": 0.03, "initial_mwh": 0.02})


@pytest.mark.parametrize("name", FAULTS)
def test_a_bad_reading_is_named_and_bridged(name):
    rig = settled()
    for value in (nan, inf, -1e9):
        bad = rig.run(0.5, reads(**{name: value}))
        assert {(c.faults, c.status) for c in bad.commands} == {(FAULTS[name], Status.BAD_INPUT)}
        assert abs(bad.grid_mw - 125).max() < 6
        assert not any(command.faults for command in rig.run(0.5).commands)
    assert rig.run(4).left_mw() < 0.5


def test_a_lost_load_ramps_to_zero_and_control_returns_with_it(solver):
    rig = settled(load=above, solver=solver)
    lost = rig.run(4, reads(load_mw=nan))
    assert lost.sources == [Source.OLD_PLAN, Source.RAMP_DOWN]
    assert lost.storage_mw[90] > 15
    assert abs(np.diff(lost.storage_mw)).max() < 0.2
    assert (lost.commands[-1].battery_mw, lost.commands[-1].supercap_mw) == (0, 0)
    back = rig.run(20)
    assert back.commands[50].source == Source.PLAN and back.storage_mw[-1] > 10
    assert ramp_mw_per_s(back.grid_mw) < 1


def test_with_no_good_reading_since_the_start_nothing_is_sent():
    rig = Rig()
    blind = rig.run(2, reads(**dict.fromkeys(FAULTS, nan)))
    assert not blind.battery_mw.any() and not blind.supercap_mw.any()
    rig.run(10)
    assert rig.run(4).left_mw() < 1


def test_a_frozen_load_is_no_fault_and_adds_no_swing():
    rig, meter = settled(run_in_s=20.5), stuck("load_mw")
    assert rig.run(5, meter).faults == Fault.NONE
    assert against_no_storage(rig.run(15, meter)) < 1.05


@pytest.mark.parametrize("value_mw", [0.0, -125.0, 400.0])
def test_an_impossible_load_is_not_believed(value_mw):
    frozen = settled().run(4, reads(load_mw=value_mw))
    assert frozen.share_with(Fault.LOAD) == 1
    assert abs(frozen.grid_mw[:100] - 125).max() < 6


def test_a_real_jump_past_the_ratings_is_believed_at_once():
    rig = settled()
    rig.load = lambda time_s: above(time_s) - 100
    fallen = rig.run(1)
    assert not any(command.faults & Fault.LOAD for command in fallen.commands[5:])
    assert fallen.battery_mw[-1] < -30


@pytest.mark.parametrize("trims", [True, False])
def test_one_spike_moves_nothing(trims):
    rig = Rig(load=above)
    before = rig.run(12, trims=trims)
    assert rig.run(0.01, reads(load_mw=300.0), trims=trims).faults == Fault.NONE
    after = rig.run(2, trims=trims)
    assert after.faults == Fault.LOAD and abs(after.grid_mw - before.grid_mw[-1]).max() < 2.1


def test_a_constant_load_is_not_stuck_even_after_a_dropout():
    rig = settled(load=lambda time_s: np.full_like(time_s, 140), run_in_s=2)
    rig.run(0.05, reads(load_mw=nan))
    assert rig.run(12).share_with(Fault.LOAD) == 0


@pytest.mark.parametrize("names", [POWERS, POWERS[:1]], ids=["all", "load"])
@pytest.mark.parametrize("ticks", [10, 20])
def test_slow_power_meters_are_not_stuck(ticks, names):
    rig, meter = Rig(load=job()), slow(ticks, *names)
    assert not any(command.faults for command in rig.run(20, meter).commands)
    half_a_reading_late_mw = 20 * np.pi * 0.01 * ticks / 2
    assert rig.run(20, meter).left_mw() < half_a_reading_late_mw


def test_coarse_power_meters_are_not_stuck_for_long():
    rig, meter = Rig(load=job()), coarse(**dict.fromkeys(POWERS, 1.0))
    rig.run(10, meter)
    later = rig.run(20, meter)
    assert later.share_with(~Fault.NONE) < 0.01 and later.left_mw() < 0.5


@pytest.mark.parametrize("depth_mw", [30, 70])
def test_a_noise_free_square_wave_is_not_stuck_for_long(depth_mw):
    def square(time_s):
        return 125 + depth_mw * (((time_s + 2.9) % 6 < 3) - 0.5)

    loads = square, lambda time_s: square(time_s) + 1e-6 * np.sin(time_s)
    clean, alive = (settled(load=load, run_in_s=18).run(18) for load in loads)
    assert clean.share_with(Fault.LOAD) < 0.02 and Source.RAMP_DOWN not in clean.sources
    assert clean.grid_mw.std() < 1.1 * alive.grid_mw.std()


@pytest.mark.parametrize("store", ["battery", "supercap"])
def test_a_store_whose_power_reading_is_stuck_is_dropped(store):
    rig, meter = settled(run_in_s=20.5), stuck(f"{store}_mw")
    rig.run(5, meter)
    later = rig.run(10, meter)
    assert later.share_with(Fault[f"{store.upper()}_FOLLOW"]) == 1 and later.left_mw() < 2


def test_a_store_with_no_power_reading_carries_on_by_its_model():
    rig, meter = settled(load=job()), reads(supercap_mw=None)
    run = rig.run(10, meter)
    assert run.faults == Fault.SUPERCAP_POWER and run.supercap_mw.std() > 5


@pytest.mark.parametrize(
    "meter",
    [
        lambda: slow(100, *ENERGIES),
        lambda: coarse(battery_mwh=0.4, supercap_mwh=0.001),
        lambda: stuck("supercap_mwh"),
    ],
    ids=["slow", "coarse", "never-moves"],
)
def test_poor_energy_readings_keep_the_window(meter):
    graded, even = (Rig(s, job()).run(40, meter()) for s in (SMALL, with_even_horizon(SMALL)))
    for run in (graded, even):
        assert run.in_windows and run.left_mw() < 1.5
    # The store is not spared: it crosses half its window, or comes within an eighth of the bottom.
    assert np.ptp(even.supercap_mwh) > 0.01 and graded.supercap_mwh.min() < 0.0125


@pytest.mark.parametrize("value_mwh", [nan, 0.0])
def test_a_store_with_no_energy_reading_is_stood_down_and_comes_back(value_mwh):
    rig, meter = settled(), reads(supercap_mwh=value_mwh)
    assert rig.run(14, meter).in_windows
    out = rig.run(4, meter)
    assert not out.sent_mw("supercap").any() and out.left_mw() < 1
    rig.run(3)
    back = rig.run(4)
    assert back.all_solved and back.supercap_mw.std() > 5


def test_a_wrong_power_reading_does_not_lock_out_an_idle_store():
    rig = settled()
    rig.run(3, reads(hold=True))
    rig.run(20, lambda now: replace(now, hold=True, supercap_mw=10.0))
    rig.run(35)
    back = rig.run(4)
    assert back.all_solved and back.supercap_mw.std() > 5
