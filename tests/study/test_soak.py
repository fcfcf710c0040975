"""The soak on a plant that is not as the site says."""

import pytest

from gmpc import Controller
from gmpc.hil.sim.equipment import Equipment
from gmpc.hil.sim.loop import Conditions, run_closed_loop
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.validation.soak import soak

LOAD = synthetic_load(Workload())


def test_the_soak_is_the_closed_loop_of_a_run_on_the_same_plant():
    site = PROFILES["typical"].applied_to(default_site())
    truth = Equipment.of(site, battery={"initial_mwh": 12}, meters={"stores": {"gain": 1.01}})
    conditions = Conditions(equipment=truth, meter_noise_mw=0.02)
    figures = soak(Controller(site), LOAD, 60, conditions)
    record = run_closed_loop(Controller(site), LOAD, 60, conditions=conditions)
    assert figures.grid_mw == pytest.approx(record.grid_mw.reshape(6, -1).mean(axis=1), abs=1e-9)
    assert figures.battery_miss_share == pytest.approx((20 - record.battery_mwh[-1]) / 32)


def test_a_fault_and_a_true_window_that_is_left_break_promises():
    site = default_site()
    truth = Equipment.of(site, battery={"min_mwh": 25}, meters={"load": {"gain": 1000}})
    figures = soak(Controller(site), LOAD, 60, Conditions(equipment=truth))
    assert figures.faulted_steps == 240
    assert figures.outside_window_mwh == pytest.approx(5, abs=0.1)
    assert {"no step with a fault", "energy within the windows"} <= set(figures.broken_promises())
