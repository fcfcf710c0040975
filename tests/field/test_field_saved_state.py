"""save and restore: an exact copy, an outage, and each state that must give a clean start."""

import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from field_rig import BOTH, SITE, Rig, job, reads, settled, swing
from hypothesis import given, settings
from hypothesis import strategies as st
from rule_rig import enforcing, usage, whole_job

from gmpc import Alert, Command, Controller, Fault, InputError, Measurement, Source, Start, Status
from gmpc.model.site.profiles import PROFILES

NOW = Measurement(load_mw=140, battery_mw=0, battery_mwh=20, supercap_mwh=0.15)
PAPER = SITE.replace(controller={"mode": "paper"})
ZERO = Command(battery_mw=0.0, supercap_mw=0.0, status=Status.NONE)
VERSION_1 = Path(__file__).parents[1] / "data" / "saved_state_1.zlib"


def restart(rig, state, outage_s, solver="tailored"):
    rig.controller = Controller(rig.site, solver)
    assert rig.controller.restore(state, outage_s=outage_s) is Start.RESTORED


def through_outage(rig, outage_s, *, times_out=False):
    """The stretch in which no controller runs. The converters hold, or time out to zero."""
    state = rig.controller.save()
    rig.command = ZERO if times_out else rig.command
    stretch = rig.run(outage_s, steps=False, trims=False)
    restart(rig, state, outage_s)
    return stretch


def first_commands(controller):
    return [controller.step(NOW), *(controller.trim(NOW) for _ in range(10))]


@pytest.fixture(scope="module")
def state():
    return settled(run_in_s=4).controller.save()


def resealed(state, at, value):
    """With one word of the header changed, and a sound checksum."""
    body = state[:at] + struct.pack("=I", value) + state[at + 4 : -4]
    return body + struct.pack("=I", zlib.crc32(body))


@pytest.mark.parametrize(
    ("site", "load"),
    [(SITE, job()), (PAPER, swing), (PROFILES["typical"].applied_to(enforcing("aeso")), job())],
    ids=["field", "paper", "rules"],
)
def test_a_restored_copy_goes_on_exactly(site, load):
    one, other = settled(site, load, run_in_s=5.13), settled(site, load, run_in_s=5.13)
    restart(other, one.controller.save(), 0)
    expected, got = one.run(3), other.run(3)
    assert (got.commands, got.steps) == (expected.commands, expected.steps)
    assert abs(got.storage_mw).max() > 5


def test_the_state_ends_in_zlibs_checksum(state):
    assert state[:4] == b"GMST" and struct.unpack_from("=2I", state, 4) == (1, len(state))
    assert state == resealed(state, 4, 1)


def test_a_stored_state_of_version_1_still_restores():
    """If this fails after a change to a struct, add a version and convert from the old one."""
    expected, got = settled(BOTH, job(), run_in_s=20), settled(BOTH, job(), run_in_s=20)
    restart(got, zlib.decompress(VERSION_1.read_bytes()), 0)
    assert abs(got.run(5).grid_mw - expected.run(5).grid_mw).max() < 0.5


@pytest.mark.slow
@pytest.mark.parametrize(("first", "second"), [("tailored", "acados"), ("acados", "tailored")])
def test_a_state_passes_between_the_solvers(first, second):
    expected, got = (settled(SITE, swing, first, run_in_s=6) for _ in range(2))
    restart(got, got.controller.save(), 0, second)
    assert abs(got.run(2).grid_mw - expected.run(2).grid_mw).max() < 0.05


@pytest.mark.parametrize("profile", ["fast", "typical"])
@pytest.mark.parametrize("outage_s", [0.05, 0.3])
def test_a_short_outage_in_mid_ramp_keeps_the_rule_and_the_level(profile, outage_s):
    site, load = PROFILES[profile].applied_to(enforcing("aeso")), whole_job(5, 500)
    undisturbed, rig = Rig(site, load).run(30 + outage_s), Rig(site, load)
    stretches = [rig.run(24), through_outage(rig, outage_s), rig.run(6)]
    grid_mw = np.concatenate([stretch.grid_mw for stretch in stretches])
    assert stretches[0].storage_mw[-1] > 60
    apart_mw = abs(grid_mw - undisturbed.grid_mw)[-400:]
    assert apart_mw.max() < 0.3  # this takes in an edge of the load, at 28 s
    assert np.ptp(grid_mw) < 10 and not stretches[-1].faults


def test_converters_that_timed_out_are_no_fault_of_control():
    site, load = enforcing("aeso"), whole_job(5, 500)
    undisturbed, rig = Rig(site, load).run(34), settled(site, load, run_in_s=22)
    through_outage(rig, 4, times_out=True)
    after = rig.run(8)
    assert abs(after.grid_mw - undisturbed.grid_mw[-800:])[100:].max() < 0.5
    assert not after.faults and after.commands[-1].alerts & Alert.RULE


@pytest.mark.parametrize("restores", [True, False])
def test_the_rule_windows_are_not_forgotten(restores):
    """A trip has used 7 MW of the minute's 10, so a clean start ramps on and breaks the rule."""
    site = enforcing("aeso")
    rig = Rig(site, lambda time_s: np.interp(time_s, [5, 6, 12, 14], [50, 57, 57, 120]))
    stretches = [rig.run(10, reads(battery_discharge_limit_mw=0.0)), rig.run(6)]
    state, rig.controller = rig.controller.save(), Controller(site)
    if restores:
        restart(rig, state, 0.01)
    grid_mw = np.concatenate([stretch.grid_mw for stretch in (*stretches, rig.run(50))])
    assert (usage(site, grid_mw) <= 1) == restores


def test_after_a_long_outage_the_converters_are_taken_over_where_they_are():
    rig = settled(enforcing("aeso"), lambda time_s: np.interp(time_s, [2, 4], [50, 100]))
    held_mw = through_outage(rig, 20).storage_mw[-1]
    after = rig.run(2)
    assert held_mw > 40 and abs(after.storage_mw - held_mw)[:20].max() < 0.1
    assert np.ptp(after.grid_mw) < 2 and not after.commands[-1].alerts & Alert.RULE


@pytest.mark.parametrize("how", ["outage", "no readings", "hold"])
@pytest.mark.parametrize("levels_mw", [(100, 50), (50, 100)])
def test_control_returns_to_the_load_as_it_is_and_not_as_it_was(how, levels_mw):
    rig = settled(enforcing("aeso"), lambda time_s: np.interp(time_s, [18, 19.5], levels_mw))
    if how == "outage":
        through_outage(rig, 8, times_out=True)
    else:
        rig.run(8, reads(hold=True) if how == "hold" else reads(load_mw=None))
    assert abs(rig.run(5).grid_mw - levels_mw[1]).max() < 4


@pytest.mark.parametrize("outage_s", [1, 4.9, 45, 50, 55])
def test_an_outage_with_converters_at_zero_is_not_taken_for_harm(outage_s):
    def load(time_s):
        return 50 + np.clip((time_s - 2) / 4, 0, 1) * (40 + 4 * np.sin(4.4 * time_s))

    rig = settled(PROFILES["fast"].applied_to(enforcing("aeso")), load)
    through_outage(rig, outage_s, times_out=True)
    assert not rig.run(6).faults


def test_converters_that_timed_out_are_not_driven_from_where_they_were():
    site = enforcing("aeso")
    rig = settled(site, lambda time_s: np.interp(time_s, [2, 4, 13, 14], [50, 100, 100, 50]))
    through_outage(rig, 4, times_out=True)
    assert rig.run(2).grid_mw.max() < 60  # the level has ramped to 57 MW at most


def test_a_stop_outlasts_the_restart():
    rig = settled(BOTH)
    assert rig.run(3, reads(grid_mw=60.0)).commands[-1].faults & Fault.METERS_DISAGREE
    through_outage(rig, 0.1)
    assert rig.run(0.5).sources == [Source.RAMP_DOWN]


def test_a_caller_that_never_trims_goes_on_too():
    rig = Rig()
    rig.run(10, trims=False)
    through_outage(rig, 1)
    after = rig.run(10, trims=False)
    assert after.all_solved and after.left_mw() < 5


def test_the_new_controllers_grid_limits_stand():
    rig = settled()
    state = rig.controller.save()
    rig.controller = Controller(SITE.replace(grid_limits={"min_mw": 128, "max_mw": 138}))
    assert rig.controller.restore(state, outage_s=0) is Start.RESTORED
    retuned = settled()
    retuned.retune(grid_limits={"min_mw": 128, "max_mw": 138})
    assert rig.run(2).commands == retuned.run(2).commands


def assert_clean_start(state, start, outage_s=0.0, site=SITE):
    controller = Controller(site)
    controller.step(replace(NOW, load_mw=100))
    with pytest.warns(RuntimeWarning, match="clean start"):
        assert controller.restore(state, outage_s=outage_s) is start
    assert first_commands(controller) == first_commands(Controller(site))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.data())
def test_any_damage_gives_a_clean_start(state, data):
    at = data.draw(st.integers(0, 60) | st.integers(0, len(state) - 1))
    flipped = bytearray(state)
    flipped[at] ^= 1 << data.draw(st.integers(0, 7))
    assert_clean_start(data.draw(st.sampled_from([flipped, state[:at]])), Start.DAMAGED)


@pytest.mark.parametrize("outage_s", [60.01, -0.01, float("nan"), float("inf"), None])
def test_a_stale_state_gives_a_clean_start(state, outage_s):
    assert_clean_start(state, Start.STALE, outage_s)


def test_paper_modes_state_lasts_only_until_its_next_step():
    assert_clean_start(settled(PAPER, run_in_s=1).controller.save(), Start.STALE, 0.25, PAPER)


@pytest.mark.parametrize(
    "site",
    [
        SITE.replace(battery={"delay_s": 0.03}),
        SITE.replace(rules=["aeso"], controller={"enforce_rules": True}),
        enforcing("aeso"),
        PAPER,
    ],
)
def test_another_sites_state_gives_a_clean_start(state, site):
    assert_clean_start(state, Start.OTHER_SITE, site=site)


@pytest.mark.parametrize("at", [4, 28, 32], ids=["version", "control bytes", "planner bytes"])
def test_another_format_gives_a_clean_start(state, at):
    assert_clean_start(resealed(state, at, 2), Start.OTHER_FORMAT)


def test_wrong_calls_are_named(state):
    with pytest.raises(InputError, match="bytes that save"):
        Controller(SITE).restore("state.bin", outage_s=0)
    with pytest.raises(InputError, match="reference solver has no saved state"):
        Controller(PAPER, "reference").save()
