"""A fault in the middle of a ramp hands the gap to the grid once, and never takes it back."""

import numpy as np
import pytest
from field_rig import Rig, reads
from rule_rig import IDLE_MW, TOP_MW, enforcing, run

from gmpc import Fault
from gmpc.hil.sim.equipment import profile_errors
from gmpc.model.site.profiles import PROFILES

SUPERCAP = {"charge_mw": 20, "discharge_mw": 20, "min_mwh": 0.01, "max_mwh": 0.11}


def start(time_s):
    return np.interp(time_s, [2, 10], [IDLE_MW, TOP_MW])


@pytest.mark.parametrize("profile", ["fast", "typical"])
@pytest.mark.parametrize(
    ("lasts_s", "fault"),
    [
        (2, reads(load_mw=None, grid_mw=None)),
        (3.5, reads(load_mw=None, grid_mw=None)),
        (1, reads(battery_discharge_limit_mw=0.0, battery_charge_limit_mw=0.0)),
    ],
    ids=["short-dropout", "long-dropout", "trip"],
)
def test_grid_power_stays_where_a_fault_has_left_it(profile, lasts_s, fault):
    site = PROFILES[profile].applied_to(enforcing("aeso", supercap=SUPERCAP))
    rig = Rig(site, start, **profile_errors(site, PROFILES[profile]))
    before_mw = rig.run(30).grid_mw[-1]
    left_mw = rig.run(lasts_s, fault).grid_mw[-1]
    after = rig.run(12)
    assert left_mw > before_mw + 20
    assert after.grid_mw.min() > left_mw - 10
    assert np.ptp(after.grid_mw[100:]) < 5
    assert not any(Fault.HARM in command.faults for command in after.commands)


def test_a_battery_that_fills_beside_a_small_supercapacitor_lands_without_a_step():
    site = enforcing("aeso", energy_mwh=1, supercap=SUPERCAP)
    record = run(site, lambda time_s: TOP_MW + IDLE_MW - start(time_s), 80)
    assert np.abs(record.grid_mw[10:] - record.grid_mw[:-10]).max() < 2.5
    assert not record.faults.any()
