"""With enforce_rules, grid power keeps the site's rules, and an alert says when it cannot."""

import numpy as np
import pytest
from field_rig import SITE, Rig, faults_of, ramp_mw_per_s, reads, settled, steady
from rule_rig import IDLE_MW, TOP_MW, alerts_of, enforcing, run, usage, whole_job

from gmpc import Alert, Controller, Fault, SiteError, Source
from gmpc.bindings.compiled import site_struct
from gmpc.bindings.library import ffi, load_controller
from gmpc.hil.sim.equipment import Equipment, profile_errors
from gmpc.model.rules.enforced import enforced_limits
from gmpc.model.site.profiles import PROFILES

PRESETS = ("aeso", "atc", "ercot", "ieso", "lipa")
JOB = whole_job(40, 620)


def rules_file(folder, text):
    (folder / "own.toml").write_text(f'name = "own"\n{text}')
    return folder / "own.toml"


@pytest.mark.parametrize("rules", PRESETS)
def test_a_whole_job_keeps_each_preset(rules):
    site = enforcing(rules)
    record = run(site, JOB, 900)
    assert usage(site, record.load_mw) > 3 and usage(site, record.grid_mw) < 1
    assert not alerts_of(record) and not faults_of(record)


@pytest.mark.slow
@pytest.mark.parametrize("rules", PRESETS)
def test_the_fallback_law_keeps_each_preset(rules):
    site = enforcing(rules, controller={"max_iterations": 1})
    record = run(site, JOB, 900)
    assert not any(status.ok for status in record.status[1:])
    assert usage(site, record.grid_mw) < 1


@pytest.mark.slow
@pytest.mark.parametrize("rules", PRESETS)
def test_fast_equipment_with_its_errors_keeps_each_preset(rules):
    site = PROFILES["fast"].applied_to(enforcing(rules, 90, 25))
    truth = Equipment.of(site, **profile_errors(site, PROFILES["fast"], 1.2))
    assert usage(site, run(site, JOB, 900, equipment=truth).grid_mw) < 1


def test_all_presets_are_kept_at_once_beside_an_envelope_that_does_not_suit():
    site = enforcing("aeso", grid_limits=SITE.grid_limits.model_dump()).replace(rules=PRESETS)
    assert usage(site, run(site, JOB, 900).grid_mw) < 1


def test_the_rules_are_only_reported_unless_they_are_enforced():
    site = enforcing("aeso", controller={"enforce_rules": False})
    record = run(site, JOB, 150)
    assert usage(site, record.grid_mw) > 3 and not alerts_of(record)


def test_the_allowance_spares_converters():
    """The first 10 MW of an 80 MW start may reach the grid at once."""
    enough, short = enforcing("aeso", 72), enforcing("aeso", 68)
    assert usage(enough, run(enough, JOB, 200).grid_mw) < 1
    record = run(short, JOB, 200)
    assert usage(short, record.grid_mw) > 1 and alerts_of(record) == Alert.RULE
    assert all(status.ok for status in record.status)


def test_power_that_has_already_flowed_counts():
    """A hold lets 8 of the 10 MW through, so grid power may rise only 2 MW more in that minute."""
    rig = Rig(enforcing("aeso"), steady(IDLE_MW))
    rig.run(5)
    rig.load = steady(IDLE_MW + 8)
    rig.run(1, reads(hold=True))
    rig.load = lambda time_s: IDLE_MW + 8 + np.clip(5 * (time_s - 8), 0, 40)
    assert rig.run(55).grid_mw.max() < IDLE_MW + 10
    assert rig.run(40).grid_mw[-1] > IDLE_MW + 13


def test_little_more_than_the_energy_of_a_ramp_is_needed():
    """80 MW, closed at 10 MW a minute, take 80^2 / (2 / 6) MJ, which is 5.3 MWh."""
    site = enforcing("aeso", energy_mwh=6.7, battery={"initial_mwh": 6.7})
    start = lambda time_s: IDLE_MW + np.clip(40 * (time_s - 20), 0, 80)  # noqa: E731
    assert usage(site, run(site, start, 700).grid_mw) < 1


def test_a_battery_that_runs_out_gives_the_grid_a_ramp_and_not_a_step():
    record = run(enforcing("aeso", energy_mwh=4), JOB, 250)
    assert alerts_of(record) == Alert.RULE and not faults_of(record)
    assert ramp_mw_per_s(record.grid_mw) < 0.35 * ramp_mw_per_s(record.load_mw)
    assert np.ptp(record.grid_mw[-3000:]) < 10


@pytest.mark.parametrize(
    "limit",
    [
        "[[change]]\nwindow_s = 2\nlimit_mw = 4",
        "[[change]]\nwindow_s = 30\nlimit_mw = 99\nlimit_percent_of_nominal = 10",
        "[[peak_to_peak]]\nlow_hz = 0.2\nhigh_hz = 3\nwindow_s = 10\nlimit_mw = 4",
        "[[amplitude]]\nlow_hz = 0.15\nhigh_hz = 2\nwindow_s = 30\nlimit_mw = 0.4",
    ],
    ids=["short window", "share of nominal", "peak to peak", "amplitude"],
)
def test_a_users_own_limit_is_kept(tmp_path, limit):
    site = enforcing(rules_file(tmp_path, limit))
    record = run(site, whole_job(20, 200), 260)
    assert usage(site, record.load_mw) > 3 and usage(site, record.grid_mw) < 1


def test_retune_starts_and_ends_the_enforcement():
    rig = Rig(enforcing("aeso", controller={"enforce_rules": False}), whole_job(-10, 1e9))
    assert np.ptp(rig.run(22).grid_mw[1100:]) > 10
    rig.retune(controller={"enforce_rules": True})
    rig.run(1)
    assert np.ptp(rig.run(22).grid_mw) < 5
    rig.retune(controller={"enforce_rules": False})
    assert np.ptp(rig.run(22).grid_mw) > 10


def test_with_no_trim_the_step_says_that_it_cannot_keep_the_rules():
    steps = Rig(enforcing("aeso"), steady(TOP_MW)).run(1, trims=False).steps
    assert [step.alerts for step in steps] == [Alert.NONE, *[Alert.RULE] * 3]
    assert steps[-1].source == Source.PLAN


def test_a_limit_that_another_implies_is_left_out():
    """10 MW a minute is at most 20 MW in a minute or in 100 s, and at most 10 MW in 5 s."""
    (limit,) = enforced_limits(enforcing("aeso").replace(rules=["atc", "aeso"]))
    assert (limit.window_s, limit.limit_mw) == (60, 10)


def test_rules_that_cannot_be_enforced_are_refused(tmp_path):
    with pytest.raises(SiteError, match="needs rules"):
        SITE.replace(controller={"enforce_rules": True})
    with pytest.raises(SiteError, match="energy_share"):
        Controller(enforcing("choukse"))
    many = "".join(f"[[change]]\nwindow_s = {10 + n}\nlimit_mw = {10 + n}\n" for n in range(9))
    with pytest.raises(SiteError, match="9 separate limits"):
        Controller(enforcing(rules_file(tmp_path, many)))


@pytest.mark.parametrize(
    "wrong",
    [{"shape": 3}, {"window_s": 0.0}, {"limit_mw": np.nan}, {"limit_share": 2.0}, {"low_hz": 0.0}],
    ids=str,
)
def test_c_refuses_a_wrong_limit(wrong):
    site = enforcing("ercot")
    check, struct = load_controller(site.structure, "tailored").gmpc_check_site, site_struct(site)
    assert check(struct) == ffi.NULL
    struct.rules.limits[0] = wrong
    assert ffi.string(check(struct)) == b"rules"


def test_the_level_does_not_add_to_a_small_breach():
    """The battery is 0.5 MW short of what a start needs, once the rule has given its 10 MW."""
    site = enforcing("aeso", power_mw=69.5, energy_mwh=14)
    record = run(site, lambda time_s: 50 + 80 * np.clip((time_s - 10) / 3, 0, 1), 100)
    assert 1 < usage(site, record.grid_mw) < 1.1
    assert Alert.RULE in alerts_of(record)


def test_with_no_envelope_the_sites_greatest_load_bounds_a_reading():
    rig = settled(enforcing("aeso", load={"min_mw": 50, "max_mw": 130}), steady(100), run_in_s=1)
    assert rig.run(0.01, reads(load_mw=440)).faults & Fault.LOAD  # 2 x (130 + 85) is 430
