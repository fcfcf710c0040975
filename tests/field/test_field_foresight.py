"""The reserve for what cannot be foreseen, and notices of what can."""

import math

import numpy as np
import pytest
from field_rig import Rig, reads, steady
from rule_rig import IDLE_MW, TOP_MW, alerts_of, enforcing, run, usage, whole_job

from gmpc import Alert
from gmpc.bindings.controller import engine_of
from gmpc.hil.sim.notices import Notice

RESERVE = {"min_mw": IDLE_MW, "max_mw": TOP_MW}
MEAN_MW = 123.0


@pytest.mark.slow
@pytest.mark.parametrize("job", [whole_job(600, 1e9), whole_job(-10, 600)], ids=["start", "crash"])
def test_the_reserve_readies_a_battery_that_would_otherwise_be_too_small(job):
    """Half of its 8.1 MWh window is under the 5.3 MWh that the ramp takes."""
    plain, ready = enforcing("aeso", energy_mwh=9), enforcing("aeso", energy_mwh=9, load=RESERVE)
    assert usage(plain, run(plain, job, 1200).grid_mw) > 1
    record = run(ready, job, 1200)
    assert usage(ready, record.grid_mw) < 1
    short = record.alerts == Alert.RESERVE
    assert short[4] and not short[4 * 500 : 4 * 600].any()


@pytest.mark.parametrize(("power_mw", "alerts"), [(75, Alert.NONE), (65, Alert.RESERVE)])
def test_converters_that_are_too_small_for_the_reserve_are_reported(power_mw, alerts):
    record = run(enforcing("aeso", power_mw, load=RESERVE), steady(IDLE_MW), 30)
    assert alerts_of(record) == alerts and abs(record.grid_mw - IDLE_MW).max() < 0.5


def test_a_derate_leaves_the_reserve_short_until_it_ends():
    rig = Rig(enforcing("aeso", load=RESERVE), steady(IDLE_MW))
    assert rig.run(1).commands[-1].alerts == Alert.NONE
    assert rig.run(1, reads(battery_discharge_limit_mw=40.0)).commands[-1].alerts == Alert.RESERVE
    assert rig.run(2).commands[-1].alerts == Alert.NONE


@pytest.mark.parametrize(
    ("late_s", "factor"),
    [
        (0, 1.0),
        *(pytest.param(s, f, marks=pytest.mark.slow) for s in (-30, 30) for f in (0.9, 1.1)),
    ],
)
def test_notice_nearly_halves_the_converters(late_s, factor):
    """With no notice, 80 MW less the 10 MW that is allowed need 70 MW."""
    site, job = enforcing("aeso", 42, 12), whole_job(600, 1300)
    notices = (
        Notice(given_s=0, from_s=600 + late_s, load_mw=factor * MEAN_MW),
        Notice(given_s=700, from_s=1300 + late_s, load_mw=factor * IDLE_MW),
    )
    record = run(site, job, 1500, notices=notices)
    assert usage(site, record.grid_mw) < 1 and not alerts_of(record)


@pytest.mark.parametrize(("load_mw", "energy_mwh"), [(MEAN_MW, 12), (MEAN_MW, 2), (5000.0, 12)])
def test_a_false_notice_breaks_no_rule_and_is_forgotten(load_mw, energy_mwh):
    site = enforcing("aeso", 42, energy_mwh)
    record = run(site, steady(IDLE_MW), 900, notices=(Notice(from_s=400, load_mw=load_mw),))
    assert record.grid_mw.max() > IDLE_MW + 10 and abs(record.grid_mw[-1] - IDLE_MW) < 15
    assert usage(site, record.grid_mw) < 1


def test_a_notice_that_is_written_once_is_counted_down_even_over_missed_trims():
    rig = Rig(enforcing("ercot", load={"notice_error_s": 0.0}), steady(IDLE_MW))
    once = reads(notice_mw=IDLE_MW + 20, notice_in_s=20.0)
    assert rig.run(5, once).grid_mw.max() < IDLE_MW + 0.1
    engine_of(rig.controller).replay_missed_trims(25)
    assert rig.run(14.5, once).grid_mw[-1] == pytest.approx(IDLE_MW + 12, abs=1)
    assert rig.run(15, once).grid_mw[-1] < IDLE_MW + 3


@pytest.mark.parametrize(
    ("load_mw", "in_s"),
    [(-5.0, 1.0), (math.nan, 1.0), (math.inf, 1.0), (90.0, math.nan), (90.0, 1e6)],
)
def test_an_impossible_notice_is_reported_and_not_used(load_mw, in_s):
    rig = Rig(enforcing("ercot"), steady(IDLE_MW))
    stretch = rig.run(2, reads(notice_mw=load_mw, notice_in_s=in_s))
    assert stretch.commands[-1].alerts == Alert.NOTICE and stretch.all_solved
    assert np.ptp(stretch.grid_mw) < 0.1 and rig.run(0.1).commands[-1].alerts == Alert.NONE


@pytest.mark.parametrize(("notice_mw", "alerts"), [(150, Alert.NONE), (180, Alert.NOTICE)])
def test_a_notice_never_takes_grid_power_past_the_sites_greatest_load(notice_mw, alerts):
    notices = (Notice(given_s=0, from_s=300, load_mw=notice_mw),)
    record = run(enforcing("aeso", load=RESERVE), steady(MEAN_MW), 300, notices=notices)
    assert record.grid_mw.max() < TOP_MW and alerts_of(record) == alerts
