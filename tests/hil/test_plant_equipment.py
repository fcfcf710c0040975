"""Real meters and converters in the plant, against closed forms."""

import numpy as np
import pytest

from gmpc import Command, Status
from gmpc.hil.sim.equipment import Equipment
from gmpc.hil.sim.loop import Conditions
from gmpc.hil.sim.plant import ROW_FIELDS, Plant
from gmpc.model.site import default_site

TICK_S, TICKS = 0.01, 600
START_S = TICK_S * np.arange(TICKS)
IDEAL = {"time_constant_s": 0, "charge_efficiency": 1, "discharge_efficiency": 1}
SITE = default_site().replace(battery=IDEAL, supercap=IDEAL, meters={"load": {}, "grid": {}})
NOISY_MW = np.random.default_rng(0).uniform(-20, 20, (3, TICKS))


def drive(battery_mw=0.0, supercap_mw=0.0, load_mw=125.0, site=SITE, **truth):
    """The readings and the true values at the end of each tick, for a set point a tick."""
    plant, rows = Plant(site, equipment=Equipment.of(site, **truth)), np.empty((TICKS, 1, 4))
    inputs = np.broadcast_arrays(battery_mw, supercap_mw, load_mw, START_S)
    plant.measure(inputs[2][0])
    readings = []
    for battery, supercap, load, _, row in zip(*inputs, rows, strict=True):
        plant.hold(Command(battery_mw=battery, supercap_mw=supercap, status=Status.SOLVED), row)
        readings.append(vars(plant.measure(load)))
    read = {name: np.array([each[name] for each in readings]) for name in readings[0]}
    return read, dict(zip(ROW_FIELDS, rows[:, 0].T, strict=True))


def metered_mw(power_mw, before_mw, update_s=0, window_s=TICK_S, delay_s=0, phase_s=0):
    """From the energy that has passed the meter, which is linear within a tick."""
    times_s = np.concatenate([[-10, 0], START_S + TICK_S])
    energy_mj = np.concatenate([[-10 * before_mw, 0], TICK_S * np.cumsum(power_mw)])
    end_s = START_S + TICK_S - delay_s
    if update_s:
        end_s = np.floor((end_s - phase_s) / update_s + 1e-9) * update_s + phase_s
    last_mj, first_mj = (np.interp(at_s, times_s, energy_mj) for at_s in (end_s, end_s - window_s))
    return (last_mj - first_mj) / window_s


@pytest.mark.parametrize(
    "meter",
    [
        {},
        {"window_s": 0.035},
        {"delay_s": 0.05},
        {"delay_s": 0.013},
        {"update_s": 0.2},
        {"update_s": 0.02, "window_s": 0.03, "delay_s": 0.024, "phase_s": 0.005},
        {"update_s": 1 / 60, "window_s": 1 / 30},
        {"update_s": 2, "window_s": 2, "delay_s": 1, "phase_s": 0.7},
    ],
    ids=str,
)
def test_each_meter_gives_the_mean_of_its_last_finished_window(meter):
    battery_mw, supercap_mw, load_mw = NOISY_MW[0], NOISY_MW[1], 125 + NOISY_MW[2]
    meters = dict.fromkeys(("load", "grid", "stores"), meter)
    read, _ = drive(battery_mw, supercap_mw, load_mw, meters=meters)
    for name, power_mw, before_mw in [
        ("load_mw", load_mw, load_mw[0]),
        ("grid_mw", load_mw - battery_mw - supercap_mw, load_mw[0]),
        ("battery_mw", battery_mw, 0),
        ("supercap_mw", supercap_mw, 0),
    ]:
        assert read[name] == pytest.approx(metered_mw(power_mw, before_mw, **meter), abs=1e-7)


@pytest.mark.parametrize("frequency_hz", [0.5, 2, 5])
def test_a_window_scales_and_delays_a_sine_as_a_moving_mean_does(frequency_hz):
    angle = 2 * np.pi * frequency_hz
    meters = {"load": {"window_s": 0.2, "delay_s": 0.05}}
    read, _ = drive(load_mw=125 + 10 * np.sin(angle * START_S), meters=meters)
    gain = np.sin(angle * 0.1) / (20 * np.sin(angle * TICK_S / 2))
    expected_mw = 125 + 10 * gain * np.sin(angle * (START_S - 0.05 - 0.095))
    assert read["load_mw"][25:] == pytest.approx(expected_mw[25:])


def test_a_meter_rounds_after_its_gain_and_leaves_the_others_alone():
    read, _ = drive(3.0, load_mw=100.3, meters={"grid": {"gain": 1.02, "resolution_mw": 0.5}})
    assert [read[name][-1] for name in ("grid_mw", "load_mw", "battery_mw")] == [99, 100.3, 3]


def test_a_steady_power_is_read_exactly():
    read, _ = drive(load_mw=100.1, meters={"load": {"window_s": 0.137, "update_s": 0.03}})
    assert set(read["load_mw"]) == {100.1}


@pytest.mark.parametrize(("meters", "absent"), [(None, "grid_mw"), ({"grid": {}}, "load_mw")])
def test_a_meter_that_the_site_lacks_gives_nan(meters, absent):
    now = vars(Plant(default_site().replace(meters=meters)).measure(125))
    assert [name for name, value in now.items() if np.isnan(value)] == [absent]


def test_noise_is_held_with_the_reading():
    conditions = Conditions(meter_noise_mw=1)
    plant = conditions.plant(default_site().replace(meters={"load": {"update_s": 0.1}}))
    idle, readings = Command(battery_mw=0, supercap_mw=0, status=Status.SOLVED), []
    noise_mw = conditions.noise_source()(30)
    for each in noise_mw:
        readings.append(plant.measure(125, each).load_mw)
        plant.hold(idle, np.empty((1, 4)))
    assert readings == pytest.approx(125 + np.repeat(noise_mw[::10, 0], 10))


@pytest.mark.parametrize("store", ["battery", "supercap"])
class TestConverter:
    @staticmethod
    def power_mw(store, set_points_mw, **truth):
        return drive(**{f"{store}_mw": set_points_mw, store: truth})[1][f"{store}_mw"]

    def test_it_takes_a_set_point_once_a_period_from_its_phase(self, store):
        power_mw = self.power_mw(store, NOISY_MW[0], command_s=0.25, phase_s=0.07)
        taken = np.maximum((np.arange(TICKS) - 7) // 25 * 25 + 7, 0)
        assert power_mw.tolist() == NOISY_MW[0][taken].tolist()

    def test_a_set_point_inside_the_dead_band_gives_nothing(self, store):
        power_mw = self.power_mw(store, NOISY_MW[0], deadband_mw=5)
        assert power_mw.tolist() == np.where(abs(NOISY_MW[0]) < 5, 0, NOISY_MW[0]).tolist()

    def test_its_gain_comes_before_its_ratings(self, store):
        power_mw = self.power_mw(store, NOISY_MW[0], gain=-2, charge_mw=7, discharge_mw=9)
        assert power_mw.tolist() == np.clip(-2 * NOISY_MW[0], -7, 9).tolist()

    def test_it_slews_both_ways_after_a_dead_time_of_a_second(self, store):
        set_points_mw = np.where(START_S < 1.995, 10, -5)
        power_mw = self.power_mw(store, set_points_mw, slew_mw_per_s=20, delay_s=1)
        expected_mw = np.interp(START_S + TICK_S, [1, 1.5, 3, 3.75], [0, 10, 10, -5])
        assert power_mw == pytest.approx(expected_mw, abs=1e-9)

    def test_its_lag_follows_the_slew_limit(self, store):
        """The ramp rises at each tick's start, so it is half a tick early."""
        power_mw = self.power_mw(store, 20, slew_mw_per_s=2, time_constant_s=0.3)
        since_s = START_S + 1.5 * TICK_S
        assert power_mw == pytest.approx(2 * (since_s + 0.3 * np.expm1(-since_s / 0.3)), abs=1e-4)


def test_the_reported_energy_is_coarse_late_and_jumps_but_the_true_one_does_not():
    truth = {
        "initial_mwh": 38,
        "energy_step_mwh": 0.004,
        "energy_update_s": 1,
        "energy_jump_mwh": -6,
        "energy_jump_at_s": 2.5,
    }
    read, true = drive(25.2, battery=truth)
    assert true["battery_mwh"] == pytest.approx(38 - 0.007 * (START_S + TICK_S), abs=1e-10)
    each_second_mwh = [38, 37.992, None, 31.98, 31.972, 31.964]  # at 2 s it is half-way
    for second, energy_mwh in enumerate(each_second_mwh):
        if energy_mwh:
            held_mwh = read["battery_mwh"][max(100 * second - 1, 0) : 100 * second + 99]
            assert held_mwh == pytest.approx(energy_mwh, abs=1e-10)
    assert read["battery_mwh"][298] > 37.9


def test_the_reported_energy_is_never_negative():
    read, _ = drive(supercap={"energy_jump_mwh": -1})
    assert not read["supercap_mwh"].any()
