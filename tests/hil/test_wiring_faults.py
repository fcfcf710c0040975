"""What each wiring mistake does to the readings and the converters, and the limits on harm."""

import numpy as np
import pytest
from records import record_of

from gmpc import Command, InputError, Status
from gmpc.hil.harness.faults import Faults
from gmpc.hil.harness.limits import outside_load_range_mw, swing_ratio
from gmpc.hil.harness.scenario import Scenario
from gmpc.hil.sim.equipment import Equipment
from gmpc.hil.sim.plant import Plant
from gmpc.model.site import default_site

SITE = default_site().replace(battery={"time_constant_s": 0}, meters={"load": {}, "grid": {}})
SPELL = {"at_s": 0.2, "for_s": 0.3}
PERIODS = np.arange(70)
DURING = (PERIODS >= 20) & (PERIODS < 50)
LOAD_MW = 100.0 + PERIODS


def run(equipment=None, **tree):
    """Each period's readings, while the battery is asked for 10 MW."""
    plant = Plant(SITE, equipment=equipment)
    faults = Faults(Scenario.model_validate(tree), SITE, len(PERIODS), equipment)
    readings = []
    for period in PERIODS:
        readings.append(vars(faults.measure(period, plant, LOAD_MW[period : period + 1])))
        faults.change_converters(period, plant)
        plant.hold(Command(battery_mw=10, supercap_mw=0, status=Status.SOLVED), np.empty((1, 4)))
    return {name: np.array([each[name] for each in readings]) for name in readings[0]}


@pytest.mark.parametrize("reading", ["load_mw", "grid_mw"])
@pytest.mark.parametrize(
    ("kind", "keys", "wrong"),
    [
        ("meter_gain", {"gain": -0.1}, lambda mw: -0.1 * mw),
        ("meter_offset", {"add": -7}, lambda mw: mw - 7),
        ("meter_delay", {"delay_s": 0.05}, lambda mw: mw - 5),
        ("meter_delay", {"delay_s": 0.041}, lambda mw: mw - 5),
        ("meter_update", {"update_s": 0.1}, lambda mw: mw - PERIODS % 10),
        ("meter_freeze", {}, lambda mw: mw[20]),
        ("meter_nan", {}, lambda mw: np.nan),
    ],
)
def test_a_meter_fault_changes_one_reading_while_it_lasts(kind, keys, wrong, reading):
    expected, read = run(), run(**{kind: [{**SPELL, **keys, "reading": reading}]})
    assert expected["grid_mw"][1:].tolist() == (LOAD_MW[1:] - 10).tolist()
    expected[reading] = np.where(DURING, wrong(expected[reading]), expected[reading])
    np.testing.assert_equal(read, expected)


def test_swapped_words_are_those_of_a_float32():
    """120.1 is 0x42F03333, and 0x333342F0 is 4.17376e-8. 121.1 differs in the high word."""
    read = run(meter_swap=[SPELL], meter_offset=[{**SPELL, "add": 0.1}])["load_mw"]
    assert read[20:22].tolist() == np.uint32([0x333342F0, 0x333342F2]).view(np.float32).tolist()
    assert read[50] == 150


def test_a_delay_from_the_start_repeats_the_first_reading():
    read = run(meter_delay=[{"at_s": 0, "delay_s": 0.3}])["load_mw"]
    assert read.tolist() == np.maximum(LOAD_MW - 30, 100).tolist()


def test_noise_can_be_put_on_one_reading():
    calm, read = run(), run(meter_noise=[{**SPELL, "rms_mw": 1, "reading": "grid_mw"}])
    assert [name for name in read if (read[name] != calm[name]).any()] == ["grid_mw"]
    assert ((read["grid_mw"] != calm["grid_mw"]) == DURING).all()


@pytest.mark.parametrize("gain", [0, -1])
def test_a_converters_fault_adds_to_its_own_error_and_is_not_reported(gain):
    equipment = Equipment.of(SITE, battery={"gain": 0.5})
    read = run(equipment, converter_gain=[{**SPELL, "store": "battery", "gain": gain}])
    assert read["battery_mw"][1:].tolist() == np.where(DURING, 5 * gain, 5)[:-1].tolist()
    assert np.isinf(read["battery_discharge_limit_mw"]).all()


@pytest.mark.parametrize(
    ("tables", "reading", "table"),
    [
        ({}, "grid_mw", "meters.grid"),
        ({"meters": {"grid": {}}}, "load_mw", "meters.load"),
        ({"supercap": None}, "supercap_mwh", "supercap"),
    ],
)
def test_a_fault_needs_its_meter(tables, reading, table):
    scenario = Scenario.model_validate({"meter_swap": [{"at_s": 0, "reading": reading}]})
    with pytest.raises(InputError, match=rf"meter_swap\[0\].reading: the site has no \[{table}\]"):
        scenario.check_fits(default_site().replace(**tables), 10)


TIME_S = np.arange(6000) * 0.01
SWING_MW = 20 * np.sin(np.pi * TIME_S)


@pytest.mark.parametrize(("battery_mw", "outside_mw"), [(0, 0), (15, 0), (27, 7), (-31, 11)])
def test_the_distance_outside_the_loads_range(battery_mw, outside_mw):
    record = record_of(125 + SWING_MW, np.where(np.arange(6000) == 1000, battery_mw, 0.0))
    assert outside_load_range_mw(record) == pytest.approx(outside_mw, abs=1e-9)
    assert outside_load_range_mw(record, from_s=11) == 0


def test_the_swing_ratio_is_that_of_the_worst_window_after_the_run_in():
    share = np.where(TIME_S < 20, -0.5, 0.75)
    record = record_of(125 + SWING_MW, share * SWING_MW)
    assert swing_ratio(record, 10) == pytest.approx(1.5)
    assert swing_ratio(record, 10, from_s=20) == pytest.approx(0.25)
    assert swing_ratio(record, 10, from_s=56) == pytest.approx(0.25)


def test_on_a_flat_load_the_swing_is_held_against_the_floor():
    ramp = record_of(np.full(6000, 125.0), 0.5 * TIME_S)
    assert swing_ratio(ramp, 10) == pytest.approx(0.5, rel=2e-3)
