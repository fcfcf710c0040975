"""The measured gain from load to grid, against loops whose gain is known."""

import numpy as np
import pytest
from records import record_of
from scipy import signal

from gmpc import Fault, InputError
from gmpc.study.scoring.gain import measure_gain

TIME_S = np.arange(24_000) * 0.01


def load(time_s):
    return 125 + 20 * np.sin(np.pi * time_s)


def loop(law, ticks=None, **changes):
    def run(each):
        load_mw = each(TIME_S[:ticks])
        return record_of(load_mw, law(load_mw - 125), **changes)

    return run


def test_a_late_store_cancels_slow_swings_and_doubles_those_at_half_its_rate():
    """With 50 ms of delay the gain is |1 - exp(-jw 0.05)|, which is 2 at 10 Hz."""
    gain = measure_gain(loop(lambda mw: signal.lfilter([0] * 5 + [1], 1, mw)), load, 1)
    expected = 2 * np.abs(np.sin(np.pi * gain.frequency_hz * 0.05))
    assert gain.frequency_hz[0] == pytest.approx(0.05) and 43 < gain.frequency_hz[-1] <= 45
    assert gain.linear == pytest.approx(expected, abs=0.05, rel=0.05)
    smooth = (gain.frequency_hz > 0.15) & (gain.frequency_hz < 15)
    for values in (gain.linear, gain.total):
        assert values[smooth] == pytest.approx(expected[smooth], rel=0.06)


def test_what_is_not_linear_shows_in_the_total_alone():
    """Rounding to 1 MW leaves white noise of 1/12 MW^2 in each run, and 1/6 in their difference."""
    wander = np.random.default_rng(1).normal(0, 3, len(TIME_S))
    gain = measure_gain(loop(lambda mw: np.round(mw + wander) - wander), load, 2)
    high = gain.frequency_hz > 10
    pink_mw2_per_hz = 4 / (1 + np.log(50 / 0.05)) / gain.frequency_hz[high]
    assert gain.total[high] == pytest.approx(np.sqrt(1 / 6 / 50 / pink_mw2_per_hz), rel=0.2)
    assert (gain.linear[high] < gain.total[high] / 3).all()


def test_the_faults_of_the_runs_are_kept():
    faults = np.array([0, Fault.HARM, Fault.LOAD])
    assert measure_gain(loop(np.zeros_like, faults=faults), load, 1).faults == 8193


def test_a_short_run_is_refused():
    with pytest.raises(InputError, match="120 s or more"):
        measure_gain(loop(np.zeros_like, 6000), load, 1)
