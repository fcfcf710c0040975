"""Each fault, on the C controller in its own process: no limit is broken, and control resumes."""

import math

import numpy as np
import pytest

from gmpc.hil.harness.limits import commands_past_limits, recovery_s
from gmpc.hil.harness.runner import Harness
from gmpc.hil.harness.scenario import Scenario
from gmpc.hil.links.link import LinkOptions
from gmpc.hil.links.targets import open_target
from gmpc.model.site import default_site
from gmpc.study.scoring.score import amplitude

SPELL = {"at_s": 6.5, "for_s": 2}
FAULTS = {
    "delay": {**SPELL, "delay_s": 0.1},
    "drop": {**SPELL, "share": 0.7},
    "corrupt": {**SPELL, "share": 0.8},
    "link_loss": SPELL,
    "restart": {"at_s": 6.5},
    "meter_noise": {**SPELL, "rms_mw": 2},
    "meter_freeze": SPELL,
    "meter_nan": SPELL,
    "meter_gain": {**SPELL, "gain": 1.1},
    "meter_offset": {**SPELL, "add": 15},
    "meter_swap": {**SPELL, "reading": "supercap_mw"},
    "meter_delay": {**SPELL, "delay_s": 0.1},
    "meter_update": {**SPELL, "update_s": 0.2},
    "converter_gain": {**SPELL, "store": "supercap", "gain": 0.8},
    "derate": {**SPELL, "store": "battery", "share": 0.1},
    "trip": {**SPELL, "store": "supercap"},
    "load_step": {**SPELL, "add_mw": 40},
    "hold": SPELL,
}


def load(time_s):
    return 125 + 25 * np.sin(np.pi * time_s)


def run(target="host", duration_s=20, **tree):
    site, options = default_site(), LinkOptions(lockstep=True)
    with open_target(target, site, options) as link:
        scenario = Scenario.model_validate(tree)
        return Harness(site, load, duration_s, link, options, scenario).run(target)


@pytest.fixture(scope="module")
def calm():
    return run()


def test_every_kind_of_fault_is_tried():
    assert set(FAULTS) == {kind for kind, value in Scenario() if value == ()}


@pytest.mark.parametrize("kind", FAULTS)
def test_control_resumes_by_itself(kind, calm):
    result = run(**{kind: [FAULTS[kind]]})
    grid_mw = result.record.grid_mw
    assert result.target_gone is None
    assert np.abs(grid_mw - calm.record.grid_mw).max() > 0.5
    assert commands_past_limits(result.recording) == 0
    assert recovery_s(result, load) < 8
    assert amplitude(grid_mw[-400:], 0.01, 0.5) < 2
    assert np.abs(grid_mw[-400:] - 125).max() < 7


def test_a_long_outage_is_the_same_in_process():
    outage = {"link_loss": [{"at_s": 1, "for_s": 10.5}]}
    local, remote = (run(target, 13, **outage).record for target in ("in-process", "host"))
    assert local.grid_mw == pytest.approx(remote.grid_mw, abs=1e-4)


def test_a_tripped_store_stops_at_once(calm):
    result = run("in-process", 9, trip=[FAULTS["trip"]])
    assert abs(calm.record.supercap_mw[650]) > 1
    assert not result.record.supercap_mw[650:850].any()
    assert all(status.ok for status in result.record.status), "its meter is taken as stuck"


def test_a_run_that_ends_too_soon_has_not_recovered():
    assert recovery_s(run("in-process", 9, link_loss=[SPELL]), load) == math.inf
