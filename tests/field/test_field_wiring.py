"""Wiring mistakes, and equipment that is slower than the site says."""

from dataclasses import replace

import numpy as np
import pytest
from field_rig import (
    BOTH,
    GRID_ONLY,
    METERED,
    SITE,
    Rig,
    against_no_storage,
    faults_of,
    job,
    reads,
    settled,
    simulated,
    slow,
    steady,
    swing,
)

from gmpc import Fault, Source
from gmpc.study.scoring.score import amplitude

FOLLOW = Fault.BATTERY_FOLLOW | Fault.SUPERCAP_FOLLOW
EACH_SECOND = {"update_s": 1.0, "window_s": 1.0}
SLOW_CONVERTER = {"command_s": 0.25, "delay_s": 0.15, "time_constant_s": 0.3}


def converters(**keys):
    return {"battery": keys, "supercap": keys}


def meters(*names, **keys):
    return {"meters": dict.fromkeys(names, keys)}


# Each with the sites that can tell, and the fault that they must give.
MISTAKES = {
    "store meters reversed": (meters("stores", gain=-1), METERED, FOLLOW | Fault.SIGN),
    "converters reversed": (converters(gain=-1), METERED, FOLLOW | Fault.SIGN),
    "slow converters": (converters(**SLOW_CONVERTER), METERED, FOLLOW),
    "converters 1 s late": (converters(delay_s=1.0), METERED, FOLLOW),
    "meters once a second": (meters("load", "grid", "stores", **EACH_SECOND), METERED, FOLLOW),
    "load and grid meters once a second": (
        meters("load", "grid", **EACH_SECOND),
        METERED,
        Fault.SLOW_METER,
    ),
    "load meter 0.5 s late": (meters("load", delay_s=0.5), ["both"], Fault.METERS_DISAGREE),
    "load meter at a tenth": (meters("load", gain=0.1), ["both"], Fault.METERS_DISAGREE),
    "grid meter 0.5 s late": (meters("grid", delay_s=0.5), ["both"], Fault.METERS_DISAGREE),
    "only meter 0.5 s late": (meters("grid", delay_s=0.5), ["grid"], Fault.HARM),
    "only meter reversed": (meters("grid", gain=-1), ["grid"], Fault.GRID),
}


@pytest.mark.parametrize(
    ("mistake", "metered"), [(name, site) for name, row in MISTAKES.items() for site in row[1]]
)
def test_a_mistake_is_named_within_5_s_and_then_does_no_harm(mistake, metered):
    truth, _, fault = MISTAKES[mistake]
    record = simulated(METERED[metered], job(), 70, **truth)
    assert fault in faults_of(record) and record.faults[:20].any() and record.faults[20:].all()
    assert against_no_storage(record, from_s=5) <= 1.05


@pytest.mark.parametrize("metered", METERED)
def test_converters_that_reverse_while_running_are_dropped(metered):
    rig = settled(METERED[metered], job(), run_in_s=20)
    for store in (0, 1):
        rig.plant.set_gain(store, -1)
    assert FOLLOW | Fault.SIGN in rig.run(2).faults
    assert against_no_storage(rig.run(15)) <= 1.05


def test_a_load_meter_that_turns_slow_is_found_and_trusted_again():
    rig, meter = settled(load=job()), slow(100, "load_mw")
    assert Fault.SLOW_METER in rig.run(5, meter).faults
    assert against_no_storage(rig.run(15, meter)) <= 1.05
    rig.run(3)
    assert rig.run(4).all_solved


def test_the_battery_takes_over_from_a_supercapacitor_that_trips_silently():
    rig = settled(load=lambda time_s: 125 + 0.7 * (swing(time_s) - 125))
    rig.plant.set_gain(1, 0)
    assert Fault.SUPERCAP_FOLLOW in rig.run(5).faults
    later = rig.run(20)
    assert later.faults == Fault.SUPERCAP_FOLLOW and later.left_mw() < 1


@pytest.mark.parametrize("store", [0, 1], ids=["battery", "supercap"])
def test_a_converter_that_is_enabled_150_s_late_is_tried_at_low_power_and_returns(store):
    rig, name = Rig(load=job()), ("battery", "supercap")[store]
    rig.plant.set_gain(store, 0)
    rig.run(30)
    trials_mw = abs(rig.run(120).sent_mw(name)).reshape(4, -1).max(axis=1)
    assert (trials_mw > 0.1).all() and (trials_mw < 1).all()
    rig.plant.set_gain(store, 1)
    rig.run(45)
    back = rig.run(10)
    assert back.all_solved and getattr(back, f"{name}_mw").std() > 1.5


@pytest.mark.slow
def test_a_dead_band_that_hides_the_trial_does_not_lock_a_store_out():
    rig = Rig(SITE.replace(controller={"horizon": 40}), supercap={"deadband_mw": 0.45})
    rig.plant.set_gain(1, 0)
    rig.run(3)
    rig.plant.set_gain(1, 1)
    assert rig.run(60).share_with(Fault.SUPERCAP_FOLLOW) == 1
    assert rig.run(280).commands[-1].faults == Fault.NONE


def test_a_converter_and_its_meter_that_are_both_reversed_are_tried_ever_more_seldom():
    record = simulated(BOTH, job(), 200, **converters(gain=-1), **meters("stores", gain=-1))
    assert Fault.METERS_DISAGREE in faults_of(record) and record.faults[-300:].all()
    assert against_no_storage(record, from_s=5) < 1.15


def test_a_store_with_no_power_reading_cannot_pass_its_trial():
    rig = settled()
    rig.plant.set_gain(1, 0)
    rig.run(3)
    rig.plant.set_gain(1, 1)
    assert rig.run(20, reads(supercap_mw=None)).share_with(Fault.SUPERCAP_FOLLOW) == 1


@pytest.mark.parametrize("late", ["grid", "stores"])
def test_a_grid_meter_alone_may_be_30_ms_out_of_step_with_the_stores(late):
    record = simulated(GRID_ONLY, swing, 40, **meters(late, delay_s=0.03))
    assert not faults_of(record) and np.ptp(record.grid_mw[-1000:]) < 3


def test_an_unstable_loop_stays_stopped_until_a_hold_is_released():
    rig = Rig(GRID_ONLY, **meters("grid", delay_s=0.5))
    rig.run(5)
    stopped = rig.run(30)
    assert stopped.sources == [Source.RAMP_DOWN] and stopped.faults == Fault.HARM
    rig.run(0.1, reads(hold=True))
    assert Source.PLAN in rig.run(1).sources


def test_a_load_that_was_taken_for_an_unstable_loop_is_controlled_again():
    record = simulated(GRID_ONLY, lambda time_s: 150 + 5.5 * (swing(time_s) - 125), 60)
    assert Fault.HARM in faults_of(record) and not record.faults[80:].any()
    assert amplitude(record.grid_mw[-2000:], 0.01, 0.5) < 70


def test_control_that_amplifies_the_load_fades_out_and_soon_stays_out():
    """The other checks are switched off, so only the swing can show the reversed converters."""
    site = BOTH.replace(supervisor={"meter_tolerance_mw": 1000.0, "follow_tolerance_mw": 1000.0})
    record = simulated(site, swing, 90, **converters(gain=-1))
    assert faults_of(record) == Fault.HARM and record.faults[160:].all()
    assert against_no_storage(record, from_s=40) <= 1.05


def test_a_load_meter_that_reboots_adds_no_load():
    rig = settled(load=job(), run_in_s=20)
    runs = [rig.run(3, reads(load_mw=None)), rig.run(15, reads(load_mw=0.0))]
    assert all(run.share_with(Fault.LOAD) == 1 for run in runs)
    assert against_no_storage(runs[1]) <= 1.05


def test_a_load_meter_that_falls_to_a_tenth_is_refused_until_it_is_mended():
    rig = settled(load=job(), run_in_s=20)
    tenth = lambda now: replace(now, load_mw=now.load_mw / 10)  # noqa: E731
    assert rig.run(5, tenth).share_with(Fault.LOAD) == 1
    assert against_no_storage(rig.run(15, tenth)) <= 1.05
    rig.run(2)
    assert rig.run(2).all_solved


def test_a_load_meter_that_starts_at_a_tenth_adds_no_load():
    record = simulated(SITE, job(), 60, **meters("load", gain=0.1))
    assert abs(record.grid_mw - record.load_mw).max() < 10


def test_min_load_mw_replaces_the_rule_of_the_eighth():
    rig = settled(SITE.replace(supervisor={"min_load_mw": 5.0}))
    rig.load = steady(10)
    assert not rig.run(2).faults
    rig.load = steady(4)
    assert rig.run(1).faults == Fault.LOAD


def test_a_site_with_its_own_generation_may_export():
    site = SITE.replace(grid_limits={"min_mw": -30, "max_mw": -20})
    record = simulated(site, lambda time_s: swing(time_s) - 150, 30)
    assert not faults_of(record) and amplitude(record.grid_mw[-1000:], 0.01, 0.5) < 0.5
    assert not faults_of(simulated(site, lambda time_s: -20 - 70.0 * (time_s > 1), 3))


@pytest.mark.parametrize(
    ("hold_s", "levels_mw", "resolution_mw"),
    [(1.0, [110, 140], 0), (2.0, [110, 140, 120], 0), (0.5, np.arange(120, 130, 0.5), 0.5)],
    ids=["square wave", "long steps", "ramp on a coarse meter"],
)
def test_a_load_that_holds_still_by_itself_is_no_slow_meter(hold_s, levels_mw, resolution_mw):
    site = SITE.replace(meters={"load": {"resolution_mw": resolution_mw}})
    record = simulated(site, lambda t: np.take(levels_mw, (t / hold_s).astype(int), mode="wrap"), 9)
    assert not faults_of(record)
