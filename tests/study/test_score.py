import numpy as np
import pytest
from records import record_of
from scipy import signal
from sites import paper_site

from gmpc import InputError
from gmpc.model.site import Mode
from gmpc.study.loads.demand import Sine
from gmpc.study.loads.reading import read_trace
from gmpc.study.loads.trace import demand_from_trace
from gmpc.study.scoring.score import amplitude, band_pass, costs, score, score_run

SITE = paper_site()
TIME = np.arange(12_000) * 0.01
FLAT = np.full_like(TIME, 125.0)
HOURS, STEP_H = 120 / 3600, 0.25 / 3600


@pytest.mark.parametrize(("load_mw", "miss_mw"), [(125, 0), (133, 3), (116, 4)])
def test_a_steady_load_pays_for_the_envelope_alone(load_mw, miss_mw):
    result = score(SITE, 0.01, np.full_like(TIME, load_mw))
    assert result.cost_usd.total == pytest.approx(10 * miss_mw**2 * HOURS)
    assert result.cost_usd.envelope == result.cost_usd.total
    assert result.outside_envelope_share == (miss_mw > 0)
    assert result.outside_envelope_rms_mw == pytest.approx(miss_mw)
    assert result.frequency_rms_hz == 0


@pytest.mark.parametrize(("slope", "excess"), [(3, 2), (-3, 0.5), (-2, 0)])
def test_the_grid_ramp_has_two_limits_and_no_first_term(slope, excess):
    site = SITE.replace(grid_limits={"ramp_down_mw_per_s": 2.5})
    cost = costs(site, 0.01, 125 + slope * TIME)
    assert cost.ramp == pytest.approx(3 * excess**2 * (HOURS - STEP_H))


@pytest.mark.parametrize(("power_mw", "throughput_mw"), [(10, 10 / 0.97), (-10, 10 * 0.97)])
def test_a_store_pays_for_throughput_and_for_starting_from_idle(power_mw, throughput_mw):
    cost = costs(SITE, 0.01, FLAT + power_mw, np.full_like(TIME, power_mw))
    assert cost.degradation == pytest.approx(20 * throughput_mw * HOURS)
    assert cost.device_ramp == pytest.approx(2 * (10 / 0.25) ** 2 * STEP_H)
    assert cost.total == pytest.approx(cost.storage)


def test_chatter_within_a_step_is_paid_for_as_degradation():
    chatter = np.tile([5.0, -5.0] * 12 + [0.0], 480)
    cost = costs(SITE, 0.01, FLAT, supercap_mw=chatter)
    assert cost.degradation == pytest.approx(5 * 5 * (0.98 + 1 / 0.98) * 12 / 25 * HOURS)
    assert cost.device_ramp == cost.ramp == 0


@pytest.mark.parametrize(
    ("limit_mw", "mean_square"), [(0, 8), (2, 8 - 12 * 3**0.5 / np.pi), (5, 0)]
)
def test_a_sine_at_the_mode_pays_for_what_passes_the_limit(limit_mw, mean_square):
    site = SITE.replace(modes=[{"frequency_hz": 0.5, "limit_mw": limit_mw}])
    result = score(site, 0.01, 125 + 4 * np.sin(np.pi * TIME), run_in_s=60)
    assert result.cost_usd.mode == pytest.approx(500 * mean_square * HOURS / 2, rel=1e-3)
    assert result.mode_amplitude_mw == pytest.approx([4])


@pytest.mark.parametrize("zeta", [0.1, 1.0, 3.0])
def test_the_band_pass_matches_scipy_from_rest(zeta):
    power = 125 + np.random.default_rng(0).normal(size=400)
    width = 2 * zeta * np.pi
    system = ([width, 0], [1, width, np.pi**2])
    expected = signal.lsim(system, power - power[0], TIME[:400], interp=False)[1]
    mode = Mode(frequency_hz=0.5, bandwidth_zeta=zeta)
    assert band_pass(mode, power, 0.01) == pytest.approx(expected, abs=1e-10)


def test_the_mean_does_not_leak_into_an_amplitude():
    assert amplitude(FLAT[:1234], 0.01, 0.37) == 0


def test_the_run_in_is_not_scored_but_the_step_out_of_it_is():
    battery = np.where(TIME < 60, 10.0, 0.0)
    cost = costs(SITE, 0.01, FLAT, battery, run_in_s=60)
    assert cost.envelope == cost.degradation == 0
    assert cost.device_ramp == pytest.approx(2 * 40**2 * STEP_H)
    assert cost.ramp == pytest.approx(3 * 39**2 * STEP_H)
    assert cost.mode > 0


def test_the_worst_excursion_from_each_window_is_found():
    energy = np.full_like(TIME, 0.15)
    energy[[10, 7000, 8000]] = 0.5, 0.28, 0.01
    result = score_run(SITE, record_of(FLAT, 0 * FLAT, supercap_mwh=energy), run_in_s=60)
    assert result.energy_excursion_mwh == pytest.approx({"battery": 0, "supercap": 0.02})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tick_s": 0.03}, "must divide"),
        ({"load_mw": FLAT[:30]}, "whole steps"),
        ({"battery_mw": FLAT[:25]}, "battery_mw must have"),
        ({"run_in_s": 120}, "leaves nothing"),
        ({"site": SITE.replace(supercap=None), "supercap_mw": FLAT}, "has no .supercap"),
    ],
)
def test_series_that_do_not_fit_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        score(**{"site": SITE, "tick_s": 0.01, "load_mw": FLAT} | change)


def test_no_storage_on_the_nlr_trace_agrees_with_an_independent_trial(shared):
    trace = read_trace(shared / "traces" / "nlr_llama2_70b_lora_64xh100.csv")
    load = demand_from_trace(trace, 100).shaped(320, 36, [Sine(20, 0.5)])
    result = score(SITE, 0.01, load(np.arange(42_000) * 0.01), run_in_s=120)
    assert result.cost_usd.total == pytest.approx(8974, rel=1e-3)
    assert result.mode_amplitude_mw == pytest.approx([19.9], abs=0.05)
