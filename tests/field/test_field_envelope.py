"""Field mode over job starts and stops, with an envelope that follows, stays or is retuned."""

from math import inf

import numpy as np
import pytest
from field_rig import SITE, Rig, job, reads, settled

from gmpc import Controller
from gmpc.hil.sim.loop import run_closed_loop
from gmpc.study.scoring.score import amplitude, score_run
from gmpc.study.validation.soak import soak

# A tenth of the default battery's energy, so that hours pass in minutes.
QUICK = SITE.replace(battery={"min_mwh": 0.4, "max_mwh": 3.6, "initial_mwh": 2.0})
STOPS = {"jobs_s": ((0.0, 20.0),), "checkpoint_s": 0}


def run(site, load, duration_s, solver="tailored"):
    record = run_closed_loop(Controller(site, solver), load, duration_s)
    assert all(status.ok for status in record.status)
    assert not any(score_run(site, record).energy_excursion_mwh.values())
    return record


def test_a_short_soak_keeps_every_promise_and_ramps_down_within_the_limit():
    figures = soak(Controller(SITE), job(jobs_s=((0.0, 60.0), (660.0, inf))), 1500)
    assert figures.steps == 6000 and figures.broken_promises() == []
    assert figures.worst_battery_miss_share > 0.03

    falling_mw = np.array(figures.grid_mw[15:60])
    assert falling_mw[0] > 80 and falling_mw[-1] < 55
    assert np.diff(falling_mw).min() / 10 > -1.1 * SITE.grid_limits.ramp_down_mw_per_s
    assert np.mean(figures.grid_mw[-20:]) == pytest.approx(125, abs=6)


def test_a_fixed_envelope_is_held_for_longer_and_never_overfills_the_battery():
    fixed = QUICK.replace(controller={"envelope": "fixed"})
    held, followed = (run(site, job(**STOPS), 240) for site in (fixed, QUICK))
    assert held.battery_mwh[-1] > followed.battery_mwh[-1] + 0.3
    assert amplitude(held.grid_mw[-4000:], 0.01, 0.5) < 1.5


@pytest.mark.parametrize(
    "change",
    [
        {"battery": {"initial_mwh": 3.6}},
        {"grid_limits": {"ramp_up_mw_per_s": 0, "ramp_down_mw_per_s": 0}},
    ],
    ids=["full-battery", "no-ramp-allowed"],
)
def test_the_envelope_follows_a_stop_with(change):
    site = QUICK.replace(controller={"follow_s": 10}).replace(**change)
    record = run(site, job(**STOPS), 240)
    assert record.plan_cost_usd[-1] < 50
    assert amplitude(record.grid_mw[-4000:], 0.01, 0.5) < 0.4


def test_the_envelope_follows_a_stop_with_the_battery_tripped():
    rig = Rig(SITE.replace(controller={"follow_s": 10}), job(jobs_s=(), sine_mw=15))
    tripped = reads(battery_charge_limit_mw=0.0, battery_discharge_limit_mw=0.0)
    assert rig.run(110, tripped).in_windows
    assert rig.run(10, tripped).left_mw() < 0.4


@pytest.mark.parametrize("envelope", ["fixed", "follow"])
def test_a_retuned_envelope_is_reached_within_the_ramp_limit(envelope):
    rig = settled(SITE.replace(controller={"envelope": envelope}))
    rig.retune(grid_limits={"min_mw": 140, "max_mw": 150})
    means_mw = rig.run(30).grid_means_mw(1)
    assert abs(np.diff(means_mw)).max() < 1.2
    assert means_mw[-1] == pytest.approx(140, abs=2)


def test_an_envelope_retuned_to_where_it_has_followed_to_stays_there():
    rig = settled(QUICK.replace(controller={"follow_s": 10}), job(jobs_s=()), run_in_s=120)
    before_mw = rig.run(2).grid_mw.mean()
    rig.retune(grid_limits={"min_mw": 45, "max_mw": 55})
    assert abs(rig.run(10).grid_means_mw(1) - before_mw).max() < 3
