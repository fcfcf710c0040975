import numpy as np
import pytest
from sites import paper_site

from gmpc import InputError, Site
from gmpc.study.loads.demand import Demand, Sine
from gmpc.study.loads.reading import read_trace
from gmpc.study.loads.trace import Trace, demand_from_trace

SITE = paper_site()


@pytest.fixture
def read(tmp_path):
    def read(text, peak_mw=None):
        path = tmp_path / "load.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return demand_from_trace(read_trace(path), peak_mw)

    return read


def sampled(time_s, power_mw):
    time_s = np.asarray(time_s, dtype=float)
    power = np.broadcast_to(power_mw, time_s.shape)
    return demand_from_trace(Trace(name="x", column="p", time_s=time_s, power=power, mw_per_unit=1))


def test_the_peak_is_scaled_then_the_base_and_sines_added_in_run_time(read):
    load = read("time_s,gpu_power_norm\n0,0.8\n10,0.2\n20,0.4\n", peak_mw=100)
    load = load.shaped(10.5, 36, [Sine(20, 0.5), Sine(1, 2)])
    time = np.array([0, 0.3, 9.5, 30.6])
    sines = 20 * np.sin(np.pi * time) + np.sin(4 * np.pi * time)
    assert load(time) == pytest.approx(np.array([26.25, 27, 50, 50]) + 36 + sines)
    assert load.available_s == 9.5


@pytest.mark.parametrize("interval_s", [0.0005, 0.001, 1 / 240])
def test_a_fast_file_keeps_its_slow_swing_and_does_not_alias(interval_s):
    time = np.arange(0, 10, interval_s)
    ripple = sum(10 * np.sin(2 * np.pi * hertz * time) for hertz in (60, 99.5, 100.5))
    load = sampled(time, 125 + 5 * np.sin(np.pi * time) + ripple)
    ticks = np.arange(50, 950) * 0.01
    assert load(ticks) == pytest.approx(125 + 5 * np.sin(np.pi * ticks), abs=0.01)


def test_a_fast_uneven_file_keeps_its_level_to_both_ends():
    time = np.append(0, np.cumsum(np.random.default_rng(0).uniform(0.001, 0.005, 1000)))
    ticks = np.arange(400) * 0.01
    assert sampled(time, 100 + time)(ticks) == pytest.approx(
        100 + np.minimum(ticks, time[-1]), abs=0.005
    )


def test_a_run_is_whole_steps_to_the_files_end_unless_shortened():
    load = sampled([0, 10.4], 125).shaped(from_s=1)
    assert load.run_duration_s(0.25) == 9.25
    assert load.run_duration_s(0.1) == 9.4
    assert load.run_duration_s(0.1, 0.3) == 0.3


@pytest.mark.parametrize(
    ("end_s", "from_s", "wanted_s", "message"),
    [
        (10, 10, None, "--from-s 10 is outside"),
        (10, -1, None, "--from-s -1 is outside"),
        (10, 4, 7, "past the end.*6 s"),
        (10, 0, 0.1, "shorter than one control step"),
        (1e6, 0, None, "past the limit.*25 h"),
    ],
)
def test_a_window_that_does_not_fit_is_refused(end_s, from_s, wanted_s, message):
    with pytest.raises(InputError, match=message):
        sampled([0, end_s], 125).shaped(from_s).run_duration_s(0.25, wanted_s)


@pytest.mark.parametrize(("mw", "hertz"), [(-1, 0.5), (1, 0), (1, 50), (np.nan, 1)])
def test_a_sine_that_cannot_be_simulated_is_refused(mw, hertz):
    with pytest.raises(InputError, match="a sine's"):
        Sine(mw, hertz)


def test_warnings_name_a_far_mean_and_slow_sampling():
    time = np.arange(0, 60.1, 0.2)
    assert sampled(time, 133).warnings(SITE, 60) == []
    assert "mean of 0.05 MW" in sampled(time, 0.05).warnings(SITE, 60)[0]
    assert "0.5 Hz mode" in sampled(time[::10], 125).warnings(SITE, 60)[0]


def test_the_readers_warnings_reach_the_run(read):
    load = read("time_s,power_mw\n0,125\n0.2,N/A\n0.4,126\n")
    assert "no value in 1 row" in load.warnings(SITE, 0.25)[0]


def test_a_file_with_no_unit_needs_one_or_a_peak(read):
    with pytest.raises(InputError, match=r"names no unit.*--unit.*--peak-mw"):
        read("time_s,power\n0,1\n1,2\n")


@pytest.mark.parametrize(
    ("limits", "words"), [({"max_mw": 60}, "at most 60 MW"), ({"min_mw": 160}, "at least 160 MW")]
)
def test_a_load_past_a_one_sided_envelope_is_told_of_that_side(limits, words):
    site = Site.from_dict(SITE.to_dict() | {"grid_limits": limits})
    level = Demand(source=lambda at_s: np.full_like(at_s, 100), source_s=60, description="level")
    assert words in level.warnings(site, 60)[0]
