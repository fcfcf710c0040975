"""Field mode on the three profiles of equipment, and its gain at other frequencies."""

from functools import partial

import numpy as np
import pytest
from field_rig import SITE, faults_of, job, simulated, steady

from gmpc import Fault
from gmpc.hil.sim.equipment import profile_errors
from gmpc.model.site.profiles import PROFILES
from gmpc.study.scoring.score import amplitude


def on_profile(name, load, duration_s, delay_factor=1.2, site=SITE, without=None):
    """A run with no fault and no failed step, on a plant with all the profile's errors."""
    if name == "ideal":
        record = simulated(site, load, duration_s)
    else:
        site = PROFILES[name].applied_to(site)
        errors = profile_errors(site, PROFILES[name], delay_factor)
        if without:
            tree = site.to_dict()
            errors["meters"].pop(without), tree["meters"].pop(without)
            site = site.from_dict(tree)
        record = simulated(site, load, duration_s, **errors)
    assert not faults_of(record) and all(status.ok for status in record.status)
    return record


@pytest.mark.parametrize("delay_factor", [0.8, 1.2])
@pytest.mark.parametrize(
    ("profile", "without", "mode_hz", "max_mw"),
    [
        ("fast", None, 0.5, 0.3),
        ("typical", None, 0.5, 0.4),
        ("typical", "load", 0.5, 0.8),
        ("typical", None, 1.0, 0.8),
        pytest.param("slow", None, 0.5, 8, marks=pytest.mark.slow),
    ],
)
def test_little_is_left_of_a_20_mw_mode(profile, without, mode_hz, max_mw, delay_factor):
    site = SITE.replace(modes=[{"frequency_hz": mode_hz}])
    record = on_profile(profile, job(sine_hz=mode_hz), 180, delay_factor, site, without)
    assert amplitude(record.grid_mw[6000:], 0.01, mode_hz) <= max_mw


@pytest.mark.parametrize(
    ("profile", "stages", "within_s"),
    [
        ("typical", 24, 15),
        pytest.param("slow", 0, 15, marks=pytest.mark.slow),
        pytest.param("slow", 24, 25, marks=pytest.mark.slow),
    ],
)
def test_dead_converters_are_found_within_their_timing_error(profile, stages, within_s):
    site = SITE.replace(modes=[{"frequency_hz": 1.0}], controller={"graded_stages": stages})
    site = PROFILES[profile].applied_to(site)
    record = simulated(site, job(sine_hz=1.0), within_s, battery={"gain": 0}, supercap={"gain": 0})
    assert Fault.BATTERY_FOLLOW | Fault.SUPERCAP_FOLLOW in faults_of(record)


def stepped(time_s):
    rng = np.random.default_rng(3)
    return rng.uniform(70, 160, 100)[np.searchsorted(np.cumsum(rng.uniform(1, 12, 99)), time_s)]


GOOD_LOADS = {
    "flat": steady(125),
    "goes flat": lambda time_s: job()(np.minimum(time_s, 31.3)),
    "stepped": stepped,
    "square": lambda time_s: 110 + 30.0 * (time_s % 2 < 1),
}


@pytest.mark.parametrize(
    "profile", ["ideal", "fast", "typical", pytest.param("slow", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("load", GOOD_LOADS)
def test_good_data_gives_no_fault(load, profile):
    on_profile(profile, GOOD_LOADS[load], 70)


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["ideal", "typical"])
def test_the_shared_traces_give_no_fault(shared, profile):
    files = sorted((shared / "traces").glob("*.csv"))
    assert len(files) >= 5
    for file in files:
        time_s, power = np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)
        load = partial(np.interp, xp=time_s, fp=36 + 100 * power / power.max())
        on_profile(profile, load, min(time_s[-1], 400))


def delayed(delay_s):
    return SITE.replace(battery={"delay_s": delay_s}, supercap={"delay_s": delay_s})


@pytest.mark.parametrize("delay_s", [0.05, 0.1])
@pytest.mark.parametrize("tone_hz", [0.1, 0.9, 2, 4.5, 8, 20, 45])
def test_a_lasting_tone_is_not_amplified(tone_hz, delay_s):
    def load(time_s):
        return job()(time_s) + 3 * np.sin(2 * np.pi * tone_hz * time_s)

    with_tone, without = (simulated(delayed(delay_s), mw, 40) for mw in (load, job()))
    assert not faults_of(with_tone)
    assert amplitude((with_tone.grid_mw - without.grid_mw)[2000:], 0.01, tone_hz) <= 1.1 * 3


def test_two_tones_and_then_a_stronger_third_are_not_amplified():
    def load(time_s):
        tones_mw = np.sin(2 * np.pi * 4.3 * time_s) + 2 * np.sin(2 * np.pi * 13.5 * time_s)
        return job()(time_s) + tones_mw + 5 * (time_s > 40) * np.sin(2 * np.pi * 23 * time_s)

    grid_mw = simulated(delayed(0.1), load, 80).grid_mw
    for span, tone_hz, tone_mw in [(2000, 4.3, 1), (2000, 13.5, 2), (6000, 13.5, 2), (6000, 23, 5)]:
        assert amplitude(grid_mw[span : span + 2000], 0.01, tone_hz) <= 1.1 * tone_mw


def test_a_tone_that_drifts_is_followed():
    def tone_mw(time_s):
        return 4 * np.sin(2 * np.pi * (4.5 * time_s + 0.005 * time_s**2))

    site = delayed(0.1)
    runs = simulated(site, lambda t: job()(t) + tone_mw(t), 60), simulated(site, job(), 60)
    assert (runs[0].grid_mw - runs[1].grid_mw)[2000:].std() <= 1.1 * 4 / np.sqrt(2)
