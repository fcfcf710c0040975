import numpy as np
import pytest
from sites import paper_site

from gmpc import InputError
from gmpc.study import load_csv
from gmpc.study.load import Sine
from gmpc.study.load_csv import read_csv_trace
from gmpc.study.load_trace import Trace, load_from_trace

SITE = paper_site()


@pytest.fixture
def read(tmp_path):
    def read(text, peak_mw=None):
        path = tmp_path / "load.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_from_trace(read_csv_trace(path), peak_mw)

    return read


def sampled(time_s, power_mw):
    time_s = np.asarray(time_s, dtype=float)
    power = np.broadcast_to(power_mw, time_s.shape)
    return load_from_trace(Trace(name="x", column="p", time_s=time_s, power=power, mw_per_unit=1))


@pytest.mark.parametrize(
    ("name", "mw"),
    [
        ("power_w", 1e-6),
        ("Load (kW)", 1e-3),
        ("power_mw", 1),
        ("Power [MW]", 1),
        ("power.draw [mW]", 1e-9),
    ],
)
def test_the_unit_comes_from_the_columns_name(read, name, mw):
    assert read(f"time_s,{name}\n0,2\n1,4\n")([0.5]) == pytest.approx([3 * mw])


def test_a_windows_file_with_other_columns_and_empty_rows_is_read(read):
    text = (
        '\ufeffnote, "Power [MW]", Time [s]\r\na, 2, 1700000000\r\n\r\n,,\r\nb, 4, 1700000002\r\n'
    )
    assert read(text)([0, 1, 2]) == pytest.approx([2, 3, 4])


def test_the_peak_is_scaled_then_the_base_and_sines_added_in_run_time(read):
    load = read("time_s,gpu_power_norm\n0,0.8\n10,0.2\n20,0.4\n", peak_mw=100)
    load = load.shaped(10.5, 36, [Sine(20, 0.5), Sine(1, 2)])
    time = np.array([0, 0.3, 9.5, 30.6])
    sines = 20 * np.sin(np.pi * time) + np.sin(4 * np.pi * time)
    assert load(time) == pytest.approx(np.array([26.25, 27, 50, 50]) + 36 + sines)
    assert load.available_s == 9.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing on its first line"),
        ("time_s,power_w\n0,1\n", "at least two rows"),
        ("0,1\n1,2\n2,3\n", "no time column"),
        ("time_ms,power_w\n0,1\n1,2\n", "no time column in seconds"),
        ("time_s,t_s,power_w\n0,0,1\n1,1,2\n", "several time columns"),
        ("time_s;power_w\n0;1\n1;2\n", "only one column"),
        ("time_s,energy_kwh\n0,1\n1,2\n", "no power column"),
        ("time_s,power_w,power_w\n0,1,1\n1,2,2\n", "several power columns"),
        ("time_s,power\n0,1\n1,2\n", "names no unit.*--peak-mw"),
        ("time_s,power_w\n0,1,5\n1,2,5\n", "line 2.*decimal point"),
        ("time_s,power_w\n0,1\n1,2\n2,1,500\n", "line 4"),
        ("time_s,power_w\n0,1\n\n1,N/A\n", "line 4: power_w holds 'N/A'"),
        ("time_s,power_w\n0,1\n1,\n", "line 3: power_w is empty"),
        ("time_s,power_w\n0,1\n1,inf\n", "line 3: power_w holds 'inf'"),
        ("time_s,power_w\n0,True\n1,False\n", "line 2: power_w holds 'True'"),
        ("time_s,power_w\n0,1\n1,1\n1,2\n", "line 4: the time 1 s is not after"),
        ("time_s,power_mw\n0,1\n1,1e8\n", "check the unit"),
        ("time_s,power_w\n0,1\n1,2\n".encode("utf-16"), "not UTF-8"),
        (b"time_s,power_w,\xb0C\n0,1,1\n1,2,1\n", "not UTF-8"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_name_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=f"load.csv: .*{message}"):
        read(text)


def test_a_file_past_the_size_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(load_csv, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read("time_s,power_w\n0,1\n1,2\n")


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


def test_warnings_name_a_far_mean_slow_sampling_and_a_gap():
    time = np.arange(0, 60.1, 0.2)
    assert sampled(time, 133).warnings(SITE, 60) == []
    assert "mean of 0.05 MW" in sampled(time, 0.05).warnings(SITE, 60)[0]
    assert "0.5 Hz mode" in sampled(time[::10], 125).warnings(SITE, 60)[0]
    gappy = sampled(np.delete(time, slice(101, 150)), 125)
    assert "gap of 10 s at 20 s" in gappy.warnings(SITE, 60)[0]
    assert gappy.warnings(SITE, 15) == []
