"""Energy becomes power, and a flag cannot overrule a file's unit."""

import numpy as np
import pytest
from reading_rig import csv, followed, inspect, watts

from gmpc.study.loads.reading import read_trace

POWER_W = 100 + 40 * (np.arange(60) // 5 % 2)
JOULES = np.cumsum(POWER_W)


def counter(values, name="energy_j"):
    return csv(f"time_s,{name}", enumerate(values))


@pytest.mark.parametrize(
    ("name", "joules"),
    [
        ("energy_uj", 1e-6),
        ("Energy [µJ]", 1e-6),
        ("total_energy_mJ", 1e-3),
        ("DCGM_FI_DEV_TOTAL_ENERGY_CONSUMPTION", 1e-3),
        ("package_joules_total", 1),
        ("E (MJ)", 1e6),
        ("Cumulative Energy(mWh)", 3.6),
        ("WattHours", 3600),
        ("Import kWh", 3.6e6),
        ("energy_mwh", 3.6e9),
    ],
)
def test_a_counter_in_any_unit_gives_its_power(saved, name, joules):
    trace = read_trace(saved(counter((JOULES + 5000) / joules, name)))
    assert list(trace.power * trace.mw_per_unit * 1e6) == pytest.approx(list(POWER_W))


@pytest.mark.parametrize(
    "values",
    [
        JOULES % 1024,
        (JOULES + 2**32 - 3000) % 2**32,
        (JOULES + 260_000) % 262_143,
        np.where(np.arange(60) < 32, JOULES + 9e6, JOULES - JOULES[32]),
        np.where(np.arange(60) == 32, 0, JOULES + 9e6),
        np.where(np.arange(60) == 32, 65535, JOULES),
        np.where(np.arange(60) == 0, 0, JOULES + 9e6),
    ],
    ids=[
        "wraps often",
        "32 bits",
        "odd range",
        "reset",
        "drops out",
        "one high reading",
        "first reading 0",
    ],
)
def test_wraps_and_resets_leave_no_mark(saved, values):
    assert list(read_trace(saved(counter(values))).power) == pytest.approx(list(POWER_W), abs=1.5)


def test_each_device_has_its_own_counter(saved):
    rows = [
        (1_770_000_000 + n + d / 99, d, (9000 * d + (d + 2) * 100 * n) % 2**14)
        for n in range(60)
        for d in range(3)
    ]
    facts = inspect(saved(csv("time_s,which,energy_j", rows)))
    assert (facts["min_mw"], facts["peak_mw"]) == pytest.approx((900e-6, 900e-6))


def test_a_counter_that_is_read_faster_than_it_moves_gives_no_spikes(saved):
    facts = inspect(saved(counter((np.arange(200) + 7) // 10 * 500)))
    assert (facts["min_mw"], facts["peak_mw"]) == pytest.approx((50e-6, 50e-6))


@pytest.mark.parametrize("name", ["energy", "value", "reading"])
def test_a_counter_with_no_unit_is_asked_about(saved, name):
    facts, flags = followed(saved(counter(JOULES, name)))
    assert flags == ["--unit", "J"] and watts(facts) == pytest.approx(120)


def test_energy_for_each_interval_is_asked_about(saved):
    facts, flags = followed(saved(csv("time_s,kWh", [(900 * n, 1 + n % 2) for n in range(8)])))
    assert flags == ["--energy", "interval"] and watts(facts) == pytest.approx(6000)


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (counter(JOULES), "W"),
        (counter(JOULES), "kWh"),
        (counter(JOULES, "energy"), "W"),
        (counter(POWER_W, "power_kw"), "W"),
        (counter(POWER_W, "power [W]"), "J"),
        (counter(POWER_W, "power [mW]"), "MW"),
        (counter([f"{x} W" for x in POWER_W], "power"), "kW"),
    ],
)
def test_a_unit_that_contradicts_the_file_is_refused(saved, content, unit):
    assert "--unit" in inspect(saved(content), "--unit", unit)


def test_a_name_in_one_case_leaves_milli_or_mega_open(saved):
    assert watts(inspect(saved(counter(POWER_W, "power_mw")), "--unit", "mW")) == pytest.approx(
        0.12
    )


def in_whole_kwh(power_mw, start_kwh):
    kwh = np.floor(start_kwh + np.cumsum(power_mw) / 36)
    return csv("time_s,energy_kwh", zip(np.arange(len(kwh)) / 10, kwh, strict=True))


@pytest.mark.parametrize("start_kwh", [1000, 1000.3, 1000.9])
@pytest.mark.parametrize("mw", [5, 35, 50, 333])
def test_a_coarse_counter_invents_no_oscillation(saved, mw, start_kwh):
    trace = read_trace(saved(in_whole_kwh(np.full(1000, mw), start_kwh)))
    assert (trace.power.min(), trace.power.max()) == pytest.approx((mw * 1e6, mw * 1e6), rel=0.02)
    assert "hides swings" in " ".join(trace.warnings)


def test_a_coarse_counter_keeps_a_real_oscillation(saved):
    power_mw = 50 + 20 * (np.arange(1000) // 25 % 2)
    found_mw = read_trace(saved(in_whole_kwh(power_mw, 0))).power / 1e6
    assert found_mw[37:-25:25] == pytest.approx(power_mw[37:-25:25], abs=3)


def test_a_net_counter_runs_back(saved):
    facts = inspect(saved(counter(1000 - abs(np.arange(41) - 30))), "--energy", "counter")
    assert (facts["min_mw"], facts["peak_mw"]) == pytest.approx((-1e-6, 1e-6))


def test_a_cpu_load_is_not_chosen_over_an_energy(saved):
    rows = [(n, 20.5 + n % 7, n * 10**8) for n in range(20)]
    assert watts(inspect(saved(csv("time_s,cpu_load,energy_uj", rows)))) == pytest.approx(100)
