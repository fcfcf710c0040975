"""The fit, against plants whose equipment is known."""

import numpy as np
import pytest
from identify_rig import fine_plant_log, identified, steps_mw

from gmpc import InputError
from gmpc.hil.sim.equipment import Equipment
from gmpc.model.site.profiles import PROFILES
from gmpc.study.identify.excitation import excitation
from gmpc.study.identify.summary import summary
from gmpc.study.validation.random_plants import SITE, estimates_of_plant, latency_s

ALONE = SITE.replace(supercap=None)
TYPICAL = PROFILES["typical"].applied_to(ALONE)
STEPS_MW = steps_mw(["battery"], count=16)


def log_of(site=TYPICAL, set_points_mw=STEPS_MW, noise_mw=0.02, **changes):
    return fine_plant_log(Equipment.of(site, **changes), set_points_mw, noise_mw)


def figures_of(columns, site=ALONE, **options):
    return summary(identified(columns, site, **options))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "declared"), [(14, False), (17, False), (1028, True)])
def test_a_random_plant_is_recovered(seed, declared):
    estimates = estimates_of_plant(seed, declared)
    assert {"sign", "gain", "delay plus lag"} <= {
        x.name for x in estimates if x.allowed is not None
    }
    assert [each for each in estimates if each.is_wrong] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["typical", "slow"])
def test_the_keys_of_a_profile_are_found_once_its_meter_is_declared(name):
    truth = PROFILES[name].applied_to(ALONE)
    sheet = truth.meters.stores.model_dump(include={"window_s", "delay_s"})
    given = ALONE.replace(meters={"stores": sheet})
    found = identified(log_of(truth, excitation(ALONE).set_points_mw), given)
    battery = found.site.battery
    assert battery.delay_s == pytest.approx(truth.battery.delay_s, abs=0.01)
    assert battery.time_constant_s == pytest.approx(truth.battery.time_constant_s, rel=0.1)
    assert battery.command_s == pytest.approx(truth.battery.command_s, rel=0.01)
    assert battery.slew_mw_per_s == pytest.approx(truth.battery.slew_mw_per_s, rel=0.15)
    for meter, true in zip(
        dict(found.site.meters).values(), dict(truth.meters).values(), strict=True
    ):
        assert meter.update_s == pytest.approx(true.update_s, rel=0.01)
        assert meter.resolution_mw == true.resolution_mw
        assert meter.delay_s + meter.window_s / 2 == pytest.approx(
            true.delay_s + true.window_s / 2, abs=0.006
        )
    assert found.site.replace(battery=given.battery.model_dump(), meters=None) == given.replace(
        meters=None
    )
    assert summary(found)["problems"] == []


def test_an_undeclared_meter_delay_goes_to_the_converter_and_the_total_is_right():
    late = {"meters": {name: {"delay_s": 0.3} for name in ("stores", "load", "grid")}}
    found = identified(log_of(**late), ALONE)
    total_s = 0.04 + 0.04 + 0.09 / 2 + 0.3 + 0.02 / 2 + 0.01 / 2
    assert found.site.battery.delay_s == pytest.approx(0.34, abs=0.02)
    assert latency_s(found.site, "battery") == pytest.approx(total_s, abs=0.01)
    figures = summary(found)
    assert figures["stores"]["battery"]["total_latency_s"] == pytest.approx(total_s, abs=0.01)
    assert "cannot tell a converter's dead time from its meter's delay" in figures["limits"][0]


def test_a_late_load_meter_is_measured_against_the_grid_meter():
    meters = identified(log_of(meters={"load": {"delay_s": 0.52}}), ALONE).site.meters
    assert meters.load.delay_s - meters.grid.delay_s == pytest.approx(0.5, abs=0.015)


def test_ideal_equipment_gets_no_clock_slew_limit_or_dead_band():
    found = identified(log_of(ALONE, steps_mw(["battery"]), noise_mw=0), ALONE)
    battery = found.site.battery
    assert (battery.command_s, battery.slew_mw_per_s, battery.deadband_mw) == (0, 0, 0)
    assert (battery.delay_s, battery.time_constant_s) == pytest.approx((0, 0.08), abs=0.002)


def test_a_dead_band_is_found():
    columns = log_of(ALONE, excitation(ALONE).set_points_mw, battery={"deadband_mw": 0.5})
    found = identified(columns, ALONE, without=["grid_mw"])
    assert found.site.battery.deadband_mw == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize(
    ("changes", "without", "problem"),
    [
        ({"battery": {"gain": -1.0}}, [], "battery's converter has the wrong sign"),
        ({"meters": {"stores": {"gain": -1.0}}}, [], "battery's meter has the wrong sign"),
        ({"meters": {"grid": {"gain": -1.0}}}, [], "grid meter has the wrong sign"),
        ({"meters": {"load": {"gain": -1.0}}}, ["grid_mw"], "load meter has the wrong sign"),
        ({"meters": {"load": {"gain": 0.1}}}, [], "load meter reads 0.1 times"),
        ({"meters": {"stores": {"gain": 2.0}}}, [], "battery reads 2 times"),
        ({"meters": {"grid": {"gain": 0.0}}}, [], "grid meter does not see the battery"),
        ({"battery": {"gain": -1.0}}, ["grid_mw"], "its converter or its meter is reversed"),
    ],
)
def test_a_wiring_mistake_is_named_and_nothing_else_is(changes, without, problem):
    columns = log_of(noise_mw=0, **changes)
    (text,) = figures_of(columns, without=without)["problems"]
    assert problem in text


def test_two_reversals_that_cancel_show_only_at_the_grid_meter():
    columns = log_of(battery={"gain": -1.0}, meters={"stores": {"gain": -1.0}})
    assert len(figures_of(columns)["problems"]) == 2
    blind = figures_of(columns, without=["grid_mw"])
    assert blind["problems"] == [] and blind["stores"]["battery"]["converter_sign"] is None
    assert any("If both are reversed, the log looks right" in x for x in blind["limits"])


@pytest.mark.parametrize(
    ("gain", "limit_mw", "problem"), [(0.0, 99, "does not follow"), (1.0, 2, "fit is poor")]
)
def test_a_store_that_fits_badly_keeps_its_keys(gain, limit_mw, problem):
    columns = log_of(battery={"gain": gain})
    columns["battery_mw"] = columns["battery_mw"].clip(-limit_mw, limit_mw)
    found = identified(columns, ALONE)
    figures = summary(found)
    assert found.site == ALONE and figures["stores"]["battery"]["gain"] is None
    assert problem in figures["problems"][0]


def test_a_latency_that_no_key_can_hold_is_a_problem():
    columns = log_of()
    columns["battery_mw"] = np.pad(columns["battery_mw"], (250, 0))[:-250]
    (text,) = figures_of(columns, without=["grid_mw"])["problems"]
    assert "more than the site's keys can hold" in text


def test_one_signal_for_both_stores_gives_no_false_converter_gain():
    columns = log_of(SITE, dict.fromkeys(SITE.stores, STEPS_MW["battery"]))
    figures = figures_of(columns, SITE)
    assert figures["problems"] == [] and figures["stores"]["supercap"]["converter_gain"] is None
    assert any("both stores had one signal" in text for text in figures["warnings"])


@pytest.mark.parametrize(
    ("set_point_mw", "warning"),
    [
        (np.repeat([0.0, 5, 0], 500), "too few or too regular to show a command period"),
        (5 * np.sin(0.03 * np.arange(1500)), "one sine"),
    ],
)
def test_a_poor_signal_gets_a_warning(set_point_mw, warning):
    figures = figures_of(log_of(set_points_mw={"battery": set_point_mw}), without=["grid_mw"])
    assert any(warning in text for text in figures["warnings"])


def test_a_store_that_was_not_tested_is_refused():
    with pytest.raises(InputError, match="battery was not excited"):
        identified(log_of(set_points_mw={"battery": STEPS_MW["battery"] / 1000}), ALONE)
