"""Each shape of limit, on signals whose answer is known in closed form."""

import numpy as np
import pytest

from gmpc.model.rules.schema import Amplitude, Change, EnergyShare, PeakToPeak
from gmpc.study.rules.assess import assess_limit
from gmpc.study.rules.series import Series

ERCOT = PeakToPeak(low_hz=0.1, high_hz=55, window_s=5, limit_mw=10)


def sine(amplitude, hz, phase=0.0):
    return lambda t: amplitude * np.sin(2 * np.pi * hz * t + phase)


def find(limit, *parts, step_s=0.005, duration_s=120, **more):
    time_s = np.arange(round(duration_s / step_s)) * step_s
    power_mw = sum((part(time_s) for part in parts), np.full_like(time_s, 100))
    return assess_limit(limit, Series(power_mw=power_mw, step_s=step_s, **more))


@pytest.mark.parametrize("step_s", [0.01, 0.3, 2, 5])
@pytest.mark.parametrize("slope", [0.4, -0.4])
def test_a_ramp_changes_by_its_slope_times_the_window(step_s, slope):
    found = find(Change(window_s=5, limit_mw=3), lambda t: slope * t, step_s=step_s)
    assert (found.value, found.margin) == pytest.approx((2, 1))
    assert found.verdict == "pass"


def test_a_pulse_inside_a_window_is_a_change_and_is_located():
    limit, pulse = Change(window_s=5, limit_mw=6), lambda t: 7.0 * (abs(t - 40.5) < 0.5)
    found = find(limit, pulse, start_s=1000)
    assert (found.verdict, found.value, found.margin) == ("fail", 7, -1)
    assert found.worst_at_s == pytest.approx(1035, abs=0.011)


@pytest.mark.parametrize("hz", [0.25, 0.5, 1])
def test_means_scale_a_sine_by_a_sinc(hz):
    found = find(Change(window_s=10, limit_mw=1, mean_s=1), sine(3, hz))
    assert found.value == pytest.approx(6 * np.sinc(hz), abs=1e-3)


def test_a_value_on_the_limit_passes():
    assert find(Change(window_s=5, limit_mw=0.5), lambda t: t / 10).verdict == "pass"


@pytest.mark.parametrize(("nominal_mw", "allowed_mw"), [(None, 0.25), (400, 1), (4000, 2.5)])
def test_a_limit_is_the_lesser_of_megawatts_and_a_share(nominal_mw, allowed_mw):
    limit = Change(window_s=5, limit_mw=2.5, limit_percent_of_nominal=0.25, nominal_mw=nominal_mw)
    assert find(limit).limit == pytest.approx(allowed_mw)


@pytest.mark.parametrize("phase", np.linspace(0, np.pi, 5))
@pytest.mark.parametrize("hz", [0.5, 1.3, 7])
def test_a_sine_in_the_band_is_twice_its_amplitude_wherever_the_trace_is_cut(hz, phase):
    found = find(ERCOT, sine(4.98, hz, phase), duration_s=61.3)
    assert found.value == pytest.approx(9.96, rel=3e-3)
    assert found.verdict == "pass"


@pytest.mark.parametrize("hz", [0.1, 5])
def test_the_filter_is_3_db_down_at_the_ends_of_the_band(hz):
    limit = PeakToPeak(low_hz=0.1, high_hz=5, window_s=10, limit_mw=10)

    def faded(t):
        return sine(1, hz)(t) * np.sin(np.pi * t / 1000) ** 2

    assert find(limit, faded, duration_s=1000).value == pytest.approx(np.sqrt(2), rel=2e-3)


def test_a_steep_ramp_is_outside_the_band_right_to_the_ends():
    assert find(ERCOT, lambda t: 10 * t).value < 0.01


@pytest.mark.parametrize("at_s", [1, 60, 119])
def test_a_burst_fails_even_at_an_end(at_s):
    found = find(ERCOT, lambda t: sine(6, 2)(t) * (abs(t - at_s) < 1))
    assert found.verdict == "fail" and found.value == pytest.approx(12, rel=0.02)
    assert at_s - 6 <= found.worst_at_s <= at_s + 1


@pytest.mark.parametrize(("bins", "expected_mw"), [("each", 4), ("pairs", 4), ("sum", 7)])
def test_amplitudes_are_those_of_the_sines_in_the_band(bins, expected_mw):
    limit = Amplitude(low_hz=0.1, high_hz=5, window_s=60, limit_mw=5, bins=bins)
    found = find(limit, sine(4, 0.5), sine(3, 2, 1), sine(30, 8), sine(30, 0.05))
    assert found.value == pytest.approx(expected_mw)
    assert found.verdict == ("fail" if bins == "sum" else "pass")


def test_a_sine_between_bins_reads_low_by_the_tapers_scalloping():
    limit = Amplitude(low_hz=5, high_hz=55, window_s=10, limit_mw=5)
    assert find(limit, sine(1, 20.05)).value == pytest.approx(8 / (3 * np.pi), rel=1e-4)


def test_the_worst_amplitude_is_located():
    limit = Amplitude(low_hz=5, high_hz=55, window_s=10, limit_mw=5)
    found = find(limit, lambda t: sine(2, 20)(t) * (abs(t - 75) <= 5))
    assert (found.value, found.worst_at_s) == pytest.approx((2, 70))


def test_a_share_of_energy_is_a_ratio_of_squared_amplitudes():
    limit = EnergyShare(low_hz=0.1, high_hz=2, window_s=60, limit_percent=20)
    found = find(limit, sine(3, 0.5), sine(4, 10))
    assert (found.verdict, found.value) == ("fail", pytest.approx(36))
    assert find(limit, sine(1, 0.5), sine(3, 10)).value == pytest.approx(10)
    assert (find(limit).verdict, find(limit).value) == ("pass", 0)


@pytest.mark.parametrize(
    ("limit", "series", "why"),
    [
        (ERCOT, {"step_s": 0.01}, "nothing above 50 Hz"),
        (ERCOT, {"step_s": 10}, "nothing above 0.05 Hz"),
        (ERCOT, {"step_s": 0.02, "simulated": True}, "nothing above 25 Hz"),
        (ERCOT, {"source_step_s": 0.2}, "nothing above 2.5 Hz"),
        (ERCOT, {"duration_s": 8}, "needs 10 s"),
        (ERCOT, {"gap_s": 6}, "a gap of 6 s"),
        (Change(window_s=600, limit_mw=10), {}, "needs 600 s"),
        (Change(window_s=5, limit_mw=10), {"step_s": 6}, "cannot show 5 s"),
        (Change(window_s=50, limit_mw=10, mean_s=1), {"step_s": 2}, "cannot show 1 s"),
        (Amplitude(low_hz=1, high_hz=5, window_s=600, limit_mw=1), {}, "needs 600 s"),
        (Amplitude(low_hz=5, high_hz=55, window_s=10, limit_mw=1), {"step_s": 0.2}, "2.5 Hz"),
    ],
)
def test_what_cannot_be_seen_is_never_passed(limit, series, why):
    found = find(limit, **series)
    assert found.verdict == "not assessed" and why in found.note


def test_what_can_be_seen_still_fails():
    assert find(ERCOT, sine(6, 0.5), step_s=0.1).verdict == "fail"
    assert find(Change(window_s=600, limit_mw=10), lambda t: t).verdict == "fail"


def test_a_simulation_passes_up_to_its_nyquist_frequency_and_says_so():
    found = find(ERCOT, sine(4, 0.5), step_s=0.01, simulated=True)
    assert found.verdict == "pass" and "assessed up to 50 Hz" in found.note
