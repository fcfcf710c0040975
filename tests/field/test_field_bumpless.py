"""With a steady load, the controller makes no step of its own."""

import numpy as np
import pytest
from field_rig import METERED, SITE, Rig, faults_of, ramp_mw_per_s, reads, simulated, steady

from gmpc import Controller, Source

LIMIT_MW_PER_S = SITE.grid_limits.ramp_up_mw_per_s
STORED_MWH = [(20, 0.15), (7, 0.15), (34, 0.15), (20, 0.04), (4.1, 0.26), (38, 0.29)]


def stored(battery_mwh, supercap_mwh):
    return {"battery": {"initial_mwh": battery_mwh}, "supercap": {"initial_mwh": supercap_mwh}}


def check(grid_mw, load_mw):
    assert ramp_mw_per_s(np.r_[np.full(100, load_mw), grid_mw]) <= LIMIT_MW_PER_S
    if 120 <= load_mw <= 130:
        assert grid_mw.min() >= 120 and grid_mw.max() <= 130


@pytest.mark.parametrize("energies_mwh", STORED_MWH, ids=str)
@pytest.mark.parametrize("load_mw", [50, 95, 121, 125, 129.5, 164])
def test_switch_on_keeps_the_ramp_limit_and_the_envelope(load_mw, energies_mwh):
    record = simulated(SITE, steady(load_mw), 50, **stored(*energies_mwh))
    assert not faults_of(record)
    check(record.grid_mw, load_mw)


@pytest.mark.parametrize("metered", ["grid", "both"])
@pytest.mark.parametrize(("load_mw", "battery_mwh"), [(164, 20), (125, 7)])
def test_so_it_does_with_a_grid_meter(metered, load_mw, battery_mwh):
    record = simulated(METERED[metered], steady(load_mw), 50, **stored(battery_mwh, 0.15))
    check(record.grid_mw, load_mw)


@pytest.mark.parametrize(("battery_mwh", "sign"), [(7, -1), (34, 1)])
@pytest.mark.parametrize("steps", [True, False], ids=["plan", "fallback"])
def test_the_battery_returns_to_its_target_within_the_headroom(steps, battery_mwh, sign):
    run = Rig(load=steady(125), **stored(battery_mwh, 0.15)).run(40, steps=steps)
    check(run.grid_mw, 125)
    assert sign * run.battery_mw[-1] > 2


@pytest.mark.parametrize(("load_mw", "top_mw"), [(130.5, 131), (140, 143.5)])
def test_an_envelope_that_follows_gives_little_headroom(load_mw, top_mw):
    site = SITE.replace(grid_limits={"min_mw": 100})
    assert simulated(site, steady(load_mw), 60, **stored(7, 0.15)).grid_mw.max() < top_mw


def test_target_mwh_is_where_it_returns_to():
    record = simulated(SITE.replace(battery={"target_mwh": 30.0}), steady(125), 20)
    assert record.battery_mw[-1] < -2


@pytest.mark.parametrize("metered", METERED)
def test_a_restart_in_mid_ramp_keeps_the_ramp_limit(metered):
    rig = Rig(METERED[metered], steady(164))
    before = rig.run(15)
    rig.controller = Controller(rig.site)
    check(np.r_[before.grid_mw, rig.run(10).grid_mw], 164)


@pytest.mark.parametrize("steps", [True, False])
def test_after_a_hold_it_starts_from_measured_grid_power_and_not_from_the_old_plan(steps):
    rig = Rig(load=steady(164))
    rig.run(25)
    rig.run(2, reads(hold=True), steps=steps)
    after = rig.run(5)
    assert after.sources[-1] == Source.PLAN
    check(after.grid_mw, 164)
