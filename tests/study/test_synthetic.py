from dataclasses import replace

import numpy as np
import pytest

from gmpc import InputError
from gmpc.model.site import Site, default_site
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.scoring.score import amplitude

TIME = np.arange(0, 3800, 0.05)
PLAIN = Workload(jitter=0, noise_mw=0, sine_mw=0, checkpoint_s=0)


def test_the_default_load_suits_the_default_site():
    site = default_site()
    load = synthetic_load(Workload.for_site(site))
    power = load(TIME)
    assert load.synthetic and "synthetic" in load.description
    assert load.run_duration_s(0.25) == 300
    assert load.warnings(site, 300) == []
    assert power.mean() == pytest.approx(125, abs=1)
    assert amplitude(power, 0.05, 0.5) == pytest.approx(20, abs=0.5)
    assert 0.95 < np.mean(np.abs(power - 125) < 60) < 1


def test_a_seed_fixes_the_load_whatever_its_length():
    whole = synthetic_load(Workload())(TIME)
    assert np.array_equal(synthetic_load(Workload())(TIME[:6000]), whole[:6000])
    assert not np.allclose(synthetic_load(Workload(seed=1))(TIME), whole, atol=10)


def test_iterations_have_their_period_duty_and_depth_to_the_end_of_a_day():
    load = synthetic_load(replace(PLAIN, period_s=10, duty=0.6, depth_mw=50))
    assert load(86_400 + np.array([1, 5.5, 6.5, 9.5])) == pytest.approx([145, 145, 95, 95])


def test_a_checkpoint_is_a_flat_dip():
    load = synthetic_load(replace(PLAIN, checkpoint_s=20, checkpoint_interval_s=100))
    assert load([1]) - load(np.arange(200, 220)) == pytest.approx([58] * 20)


def test_the_load_idles_between_jobs():
    power = synthetic_load(replace(PLAIN, jobs_s=((10, 20), (30, np.inf))))([5, 11, 25, 31])
    assert power == pytest.approx([50, 135.5, 50, 135.5])


def test_a_small_site_with_large_stores_gets_a_positive_load_at_its_own_mode():
    site = default_site().replace(
        grid_limits={"min_mw": 1, "max_mw": 2}, modes=[{"frequency_hz": 0.8}], supercap=None
    )
    job = Workload.for_site(site)
    power = synthetic_load(job)(TIME)
    assert power.mean() == pytest.approx(1.5, abs=0.02)
    assert power.min() > 0
    assert amplitude(power, 0.05, 0.8) == pytest.approx(job.sine_mw, rel=0.05)


@pytest.mark.parametrize(
    "change",
    [{"period_s": 0}, {"duty": 1}, {"depth_mw": np.nan}, {"jobs_s": ((5, 1),)}, {"seed": -1}],
)
def test_a_wrong_workload_names_the_setting(change):
    with pytest.raises(InputError, match=next(iter(change))):
        Workload(**change)


@pytest.mark.parametrize(
    ("limits", "expected", "low_mw", "high_mw"),
    [({}, {}, 50, 200), ({"max_mw": 90}, {}, 0, 120), ({}, {"min_mw": 20, "max_mw": 50}, 20, 50)],
)
def test_a_site_with_no_band_still_gets_a_load_that_suits_it(limits, expected, low_mw, high_mw):
    tree = default_site().to_dict() | {"grid_limits": limits, "load": expected}
    site = Site.from_dict(tree)
    load = synthetic_load(Workload.for_site(site))
    load_mw = load(np.arange(0, 300, 0.05))
    assert low_mw < load_mw.min() < load_mw.max() < high_mw and not load.warnings(site, 300)
