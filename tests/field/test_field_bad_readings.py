"""One bad reading on a site with both meters, and stored energies that cannot be true."""

import struct
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from field_rig import (
    BOTH,
    GRID_ONLY,
    SITE,
    Rig,
    faults_of,
    outside_mw,
    reads,
    settled,
    simulated,
    steady,
    stuck,
    swing,
)

from gmpc import Fault, Source


def changed(name, change):
    return lambda now: replace(now, **{name: change(getattr(now, name))})


def swapped_words(value):
    raw = struct.pack(">f", value)
    return struct.unpack(">f", raw[2:] + raw[:2])[0]


def spiking(name):
    calls = count()
    return changed(name, lambda value: value + (45 if next(calls) % 37 == 0 else 0))


KINDS = {
    "a tenth": lambda name: changed(name, lambda value: value / 10),
    "0.9 times": lambda name: changed(name, lambda value: 0.9 * value),
    "1.5 times": lambda name: changed(name, lambda value: 1.5 * value),
    "sign": lambda name: changed(name, lambda value: -value),
    "zero": lambda name: reads(**{name: 0.0}),
    "swapped words": lambda name: changed(name, swapped_words),
    "frozen": stuck,
    "spikes": spiking,
}
READINGS = ("load_mw", "grid_mw", "battery_mw", "supercap_mw", "battery_mwh", "supercap_mwh")
LOADS = {"swing": (swing, 105, 145), "steady": (steady(125), 125, 125)}


@pytest.mark.parametrize("load", [pytest.param("swing", marks=pytest.mark.slow), "steady"])
@pytest.mark.parametrize("name", READINGS)
def test_no_single_bad_reading_takes_grid_power_10_mw_outside_the_load(name, load):
    source, *range_mw = LOADS[load]
    for kind, meter in KINDS.items():
        rig = settled(BOTH, source, run_in_s=6.4 if load == "swing" else 1)
        for run in (rig.run(3, meter(name)), rig.run(4)):
            assert outside_mw(run, *range_mw) < 10, kind


@pytest.mark.parametrize("name", READINGS[:4])
@pytest.mark.parametrize("error_mw", [-25, -6, 7, 25])
def test_nor_does_one_that_is_wrong_from_the_start(name, error_mw):
    run = Rig(BOTH, steady(125)).run(8, changed(name, lambda value: value + error_mw))
    assert outside_mw(run, 125, 125) < 10


@pytest.mark.parametrize(("name", "fault"), [("load_mw", Fault.LOAD), ("grid_mw", Fault.GRID)])
def test_either_meter_carries_on_when_the_other_is_marked_invalid(name, fault):
    run = settled(BOTH).run(8, reads(**{name: None}))
    assert run.faults == fault and run.sources == [Source.PLAN] and run.left_mw() < 0.5


def test_meters_that_disagree_again_and_again_stop_control_for_longer():
    rig, stops_s = settled(BOTH), []
    for _ in range(2):
        rig.run(1, reads(load_mw=200.0))
        stops_s.append(20 * rig.run(20).share_with(Fault.METERS_DISAGREE))
    assert stops_s == pytest.approx([2, 15], abs=0.1)


@pytest.mark.parametrize(
    ("site", "name", "fault"), [(SITE, "load_mw", Fault.LOAD), (GRID_ONLY, "grid_mw", Fault.GRID)]
)
def test_an_only_meter_that_keeps_jumping_stops_control(site, name, fault):
    rig, calls = settled(site), count()
    run = rig.run(3, changed(name, lambda _: (250.0, 350.0)[next(calls) % 2]))
    assert run.commands[-1].faults == fault and run.commands[-1].source == Source.RAMP_DOWN
    assert outside_mw(run, 105, 145) < 10


def test_an_only_grid_meter_that_freezes_stops_control():
    rig, meter = settled(GRID_ONLY), stuck("grid_mw")
    assert Fault.SLOW_METER in rig.run(2, meter).faults
    assert abs(rig.run(5, meter).storage_mw).max() < 0.1


# The battery's window is such that a fraction could be in MWh.
SMALL = SITE.replace(
    controller={"envelope": "fixed"}, battery={"min_mwh": 0.2, "max_mwh": 1.8, "initial_mwh": 1.0}
)


@pytest.mark.parametrize(
    ("site", "store", "factor"),
    [
        (SITE, "battery", 1 / 40),
        (SITE, "battery", 0),
        (SITE, "battery", 100 / 40),
        (SITE, "supercap", 1 / 0.3),
        (SITE, "supercap", 0),
        (SMALL, "battery", 1 / 4),
    ],
)
def test_a_state_of_charge_that_is_not_in_mwh_stands_its_store_down_until_mended(
    site, store, factor
):
    """The load keeps the stores charging."""
    rig = Rig(site, lambda time_s: swing(time_s) - np.minimum(3 * time_s, 25))
    meter, fault = (
        changed(f"{store}_mwh", lambda mwh: factor * mwh),
        Fault[f"{store.upper()}_ENERGY"],
    )
    assert rig.run(60, meter).in_windows
    later = rig.run(2, meter)
    if factor != 100 / 40:
        assert later.faults == fault and not later.sent_mw(store).any()
    rig.run(3)
    assert rig.run(1).all_solved


def test_a_large_jump_of_the_state_of_charge_is_debounced_and_then_believed():
    rig, meter = settled(), changed("battery_mwh", lambda mwh: mwh + 12)
    assert rig.run(2, meter).share_with(Fault.BATTERY_ENERGY) == pytest.approx(0.5, abs=0.02)
    assert rig.run(2, meter).all_solved


def test_a_frozen_state_of_charge_is_found_once_a_tenth_of_the_window_has_flowed():
    rig = settled(SMALL)
    rig.load = steady(160)
    run = rig.run(60, stuck("battery_mwh"))
    assert run.faults == Fault.BATTERY_ENERGY and 1.0 - run.battery_mwh.min() < 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth",
    [{"charge_efficiency": 0.93, "discharge_efficiency": 0.93}, {"gain": 0.97}],
    ids=["efficiency", "gain"],
)
def test_a_count_that_drifts_is_no_wrong_scale(truth):
    assert not faults_of(simulated(SITE, swing, 700, supercap=truth))


def test_an_idle_store_whose_meter_has_an_offset_is_not_frozen():
    site = SITE.replace(supercap={"min_mwh": 0.01, "max_mwh": 0.02, "initial_mwh": 0.015})
    site = site.replace(supercap={"charge_mw": 1.0, "discharge_mw": 1.0})
    rig = Rig(site.replace(supervisor={"follow_tolerance_mw": 0.5}), steady(125))
    assert not rig.run(60, reads(hold=True, supercap_mw=0.1)).faults


def test_a_store_that_failed_the_scale_check_is_tried_again_after_a_minute():
    rig, meter = Rig(SMALL, steady(100)), changed("battery_mwh", lambda mwh: 0.75 + mwh / 4)
    faulty = [bool(command.faults) for command in rig.run(150, meter).commands]
    first = faulty.index(True)
    assert faulty.index(False, first) - first == pytest.approx(6000, abs=5)


@pytest.mark.parametrize("factor", [0.1, 0.5, 2])
def test_a_slower_grid_meter_still_bounds_a_bad_reading_of_a_calm_load(factor):
    slower = {"update_s": 0.5, "window_s": 0.5, "delay_s": 0.1}
    rig = settled(BOTH.replace(meters={"grid": slower}), steady(125), run_in_s=2.1)
    assert outside_mw(rig.run(6, changed("load_mw", lambda mw: factor * mw)), 125, 125) < 10
