"""The lower bound on the price, against closed forms and against runs that are known to pass."""

import numpy as np
import pytest

from gmpc.model.rules.schema import Rules
from gmpc.model.site import default_site
from gmpc.study.loads.demand import Demand
from gmpc.study.sizing import lower_bound as module
from gmpc.study.sizing.design import Design, Market
from gmpc.study.sizing.trial import Case, Outcome

LOSSLESS = {"charge_efficiency": 1.0, "discharge_efficiency": 1.0, "min_mwh": 0}
SITE = default_site().replace(supercap=None, battery=LOSSLESS)
BAND = {"low_hz": 0.2, "high_hz": 5, "window_s": 10}


def market(usd_per_mw=1.0, usd_per_mwh=1e-6):
    terms = {"usd_per_kw": usd_per_mw / 1e3, "usd_per_kwh": usd_per_mwh / 1e3, "least_s": 1e-6}
    return Market(**{f"{s}_{k}": v for s in ("battery", "supercap") for k, v in terms.items()})


def case_of(load, duration_s, **limits):
    rules = Rules.model_validate({"name": "test", **{k: [v] for k, v in limits.items()}})
    demand = Demand(source=load, source_s=duration_s, description="test")
    return Case.of(SITE, demand, duration_s, 0, (rules,))


def bound(load, duration_s, prices=None, margin=0.0, **limits):
    """In MW, unless other prices are given."""
    case = case_of(load, duration_s, **limits)
    return module.lower_bound(SITE, [case], prices or market(), margin).price_usd


def step(at_s):
    return lambda time_s: 50.0 + 80 * (time_s >= at_s)


def sine(time_s):
    return 100 + 20 * np.sin(np.pi * time_s)


@pytest.mark.parametrize(("margin", "expected_mw"), [(0, 35), (0.5, 37.5)])
def test_a_step_needs_half_of_what_the_rule_does_not_allow(margin, expected_mw):
    change = {"window_s": 10, "limit_mw": 10}
    assert bound(step(50), 100, margin=margin, change=change) == pytest.approx(expected_mw, 1e-4)


def test_a_step_needs_the_energy_of_the_staircase_that_is_centred_on_it():
    """Four stairs of 10 s, at 35, 25, 15 and 5 MW from the load, lie on each side."""
    prices, change = market(0.1, 3600), {"window_s": 10, "limit_mw": 10}
    found_mj = bound(step(50), 100, prices, change=change) - 0.1 * 35
    assert 0.9 * 800 <= found_mj <= 800


def test_a_limit_on_means_lets_a_quick_swing_through():
    change = {"window_s": 10, "limit_mw": 10}
    assert bound(sine, 20, change=change) == pytest.approx(15, rel=1e-3)
    assert bound(sine, 20, change=change | {"mean_s": 2}) == 0
    # The means of a step take 2 s to rise, which a window of 10 s still holds whole.
    assert bound(step(50), 100, change=change | {"mean_s": 2}) == pytest.approx(35, rel=1e-3)


def test_a_sine_in_a_band_is_clipped_to_its_peak_to_peak():
    found_mw = bound(sine, 40, peak_to_peak={**BAND, "high_hz": 55, "limit_mw": 10})
    assert 0.9 * 15 <= found_mw <= 15


@pytest.mark.parametrize("bins", ["each", "pairs", "sum"])
def test_an_amplitude_is_cut_most_cheaply_by_a_square_wave(bins):
    """One of height P has the amplitude 4 P / pi. Its harmonics are above this band."""
    limit = {**BAND, "high_hz": 1, "limit_mw": 5, "bins": bins}
    square_mw = 15 * np.pi / 4
    assert 0.9 * square_mw <= bound(sine, 20, amplitude=limit) <= square_mw


def test_a_share_of_energy_gives_no_bound():
    assert bound(sine, 20, energy_share={**BAND, "limit_percent": 20}) == 0


def test_a_long_load_is_cut_to_where_it_changes_most(monkeypatch):
    monkeypatch.setattr(module, "MAX_BLOCKS", 40)
    change = {"window_s": 10, "limit_mw": 10}
    assert bound(step(1500), 2000, change=change) == pytest.approx(35, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_no_run_that_passes_is_cheaper(seed):
    """Each limit is set to just what a random grid power reaches."""
    rng, prices = np.random.default_rng(seed), market(1, 3600 / 2)

    def walk(every_s, size_mw):
        knots_s = np.arange(0, 31, every_s)
        return np.interp(np.arange(3000) / 100, knots_s, rng.normal(0, size_mw, len(knots_s)))

    load_mw = 100 + walk(rng.uniform(0.1, 1), 3) + walk(4, 15)
    grid_mw = 100 + 0.3 * (load_mw - 100) + walk(0.3, 0.2)
    shape, limit = [
        ("change", {"window_s": rng.uniform(2, 9), "mean_s": rng.choice([0, 0.07, 1]).item()}),
        ("peak_to_peak", {**BAND, "low_hz": 0.3, "high_hz": rng.uniform(1, 60), "window_s": 3}),
        ("amplitude", {**BAND, "bins": "sum"}),
        ("amplitude", {**BAND, "bins": "pairs"}),
    ][seed % 4]

    def load(time_s):
        return load_mw[np.rint(100 * time_s).astype(int)]

    reached_mw = Outcome.of(
        case_of(load, 30, **{shape: limit | {"limit_mw": 1}}).assess(grid_mw)
    ).usage
    stores_mw = load_mw - grid_mw
    passing = Design(
        battery_mw=np.abs(stores_mw).max(),
        battery_mwh=np.ptp(np.append(0, np.cumsum(stores_mw))) / 100 / 3600,
        supercap_mw=0,
        supercap_mwh=0,
        tuning="",
    )
    found_usd = bound(load, 30, prices, **{shape: limit | {"limit_mw": reached_mw}})
    assert 0 < found_usd <= prices.price_usd(passing)
