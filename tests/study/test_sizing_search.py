"""The search, its journal and its tunings, on a model of a trial that needs no simulation."""

import numpy as np
import pytest

from gmpc.cli.size import PLACEHOLDERS
from gmpc.model.errors import InputError
from gmpc.model.rules.files import read_all
from gmpc.model.site import GridLimits, default_site
from gmpc.study.sizing.design import Design, Market
from gmpc.study.sizing.evolution import Evolution
from gmpc.study.sizing.journal import NAME, Journal
from gmpc.study.sizing.search import Space, Trial, drive, search
from gmpc.study.sizing.trial import Outcome
from gmpc.study.sizing.tunings import tunings

PAPER = default_site().replace(controller={"mode": "paper"})


def solve(usage_of, tunings=("only",), has_supercap=True, floor_usd=0.0, **prices):
    """The winner, the smaller design, and every design that was tried."""
    market, tried = Market(**PLACEHOLDERS | prices), []

    def trial(design):
        tried.append(design)
        outcome, price_usd = Outcome(usage_of(design), "", 0), market.price_usd(design)
        return Trial(design=design, price_usd=price_usd, outcome=outcome, passed=outcome.usage <= 1)

    ratings = {"battery_mw": 100, "battery_mwh": 80, "supercap_mwh": 0}
    space = Space(
        market=market,
        starts=tuple(Design(**ratings, supercap_mw=20 * has_supercap, tuning=t) for t in tunings),
        tunings=tuple(tunings),
        has_supercap=has_supercap,
        floor_usd=floor_usd,
    )
    return *drive(search(space), lambda designs: [trial(design) for design in designs]), tried


def needing(needs_mw, needs_mwh):
    """A design passes if it has the power that its tuning needs, and the energy."""
    return lambda design: max(
        needs_mw[design.tuning] / (design.battery_mw + design.supercap_mw),
        needs_mwh / (design.battery_mwh + design.supercap_mwh),
    )


def test_a_need_for_power_is_met_by_the_supercapacitor_and_the_best_tuning():
    best, smaller, tried = solve(needing({"loose": 40, "tight": 30}, 0.01), ["loose", "tight"])
    design = best.design
    assert design.tuning == "tight" and design.supercap_mw > 10 * design.battery_mw
    assert best.price_usd <= 1.03 * 30 * (150e3 + 1e7 * 5 / 3600)
    assert best.passed and not smaller.passed and len(tried) < 60


@pytest.mark.parametrize("changes", [{"supercap_usd_per_kw": 1000}, {"has_supercap": False}])
def test_a_battery_alone_is_sized_for_power_and_for_energy(changes):
    best, smaller, _ = solve(needing({"only": 30}, 20), **changes)
    assert best.design.supercap_mw < 0.1 and best.passed and not smaller.passed
    assert best.price_usd <= 1.03 * (30 * 150e3 + 20 * 250e3)


def test_a_battery_that_is_short_of_energy_starts_where_its_window_is_best_used():
    """The load takes 16 MWh out of the battery, and puts 4 MWh into it."""

    def usage_of(design):
        start = 0.5 if design.battery_start is None else design.battery_start
        return max(10 / design.battery_mw, max(16 / start, 4 / (1 - start)) / design.battery_mwh)

    best, _, _ = solve(usage_of, has_supercap=False)
    assert best.design.battery_start == pytest.approx(0.8) and best.design.battery_mwh < 20 * 1.04
    battery = best.design.site(default_site()).battery
    window_mwh = battery.max_mwh - battery.min_mwh
    assert battery.initial_mwh == pytest.approx(battery.min_mwh + 0.8 * window_mwh)


def test_a_floor_saves_runs():
    usage_of = needing({"only": 30}, 1)
    free, _, more = solve(usage_of, has_supercap=False)
    best, _, fewer = solve(usage_of, has_supercap=False, floor_usd=6.2e6)
    assert len(fewer) < len(more) and best.price_usd == pytest.approx(free.price_usd, rel=0.02)


def test_the_nearest_miss_is_kept_when_nothing_passes():
    best, smaller, _ = solve(needing({"loose": 480, "tight": 360}, 1), ["loose", "tight"])
    assert (best.passed, best.outcome.usage, smaller) == (False, 3, None)


def test_the_evolution_strategy_finds_the_end_of_a_narrow_valley():
    evolution, best = Evolution(5), np.inf
    for _ in range(120):
        rows = evolution.ask()
        values = 900 * (np.diff(rows) ** 2).sum(axis=1) + (rows.mean(axis=1) - 3) ** 2
        evolution.tell(values.argsort())
        best = min(best, values.min())
    assert best < 1e-6


def test_each_tuning_enforces_the_rules_with_the_sites_limits_or_with_none():
    site = default_site().replace(rules=["aeso"])
    found = tunings(site, read_all(site.rules), [90])
    assert all(each.controller.enforce_rules for each in found.values())
    assert {each.grid_limits for each in found.values()} == {site.grid_limits, GridLimits()}


@pytest.mark.parametrize("limits", [{}, {"max_mw": 130}, {"ramp_down_mw_per_s": 0.5}])
@pytest.mark.parametrize(("mode", "preset"), [("paper", "aeso"), ("field", "choukse")])
def test_rules_that_are_not_enforced_get_limits_where_the_site_has_none(limits, mode, preset):
    site = default_site().replace(rules=[preset], controller={"mode": mode})
    site = site.model_copy(update={"grid_limits": GridLimits(**limits)})
    narrow = tunings(site, read_all(site.rules), [90])["narrow"]
    assert not narrow.controller.enforce_rules and narrow.grid_limits.ramp_up_mw_per_s < 1
    assert 80 < narrow.grid_limits.min_mw < 90 < narrow.grid_limits.max_mw < 100


@pytest.mark.parametrize("preset", ["aeso", "choukse", "ieso"])
@pytest.mark.parametrize("mean_mw", [3, 124, 300])
def test_no_tuning_for_paper_mode_is_looser_than_the_site(preset, mean_mw):
    own = default_site().grid_limits
    for site in tunings(PAPER, read_all([preset]), [mean_mw]).values():
        limits = site.grid_limits
        assert own.min_mw <= limits.min_mw <= limits.max_mw <= own.max_mw
        assert limits.ramp_up_mw_per_s <= 1 and limits.ramp_cost >= own.ramp_cost


def test_a_ramp_limit_is_tightened_to_below_the_rules_rate():
    site = tunings(PAPER, read_all(["aeso"]), [125])["firm"]
    assert site.grid_limits.ramp_down_mw_per_s == pytest.approx(0.8 * 10 / 60, rel=0.01)


def test_a_journal_survives_a_torn_line_and_refuses_another_format(tmp_path):
    Journal(tmp_path).add("a", Outcome(0.5, "x", 0))
    with (tmp_path / NAME).open("a") as file:
        file.write('{"key": "b", "usa')
    Journal(tmp_path).add("c", Outcome(2.0, "y", 1))
    assert Journal(tmp_path).outcomes == {"a": Outcome(0.5, "x", 0), "c": Outcome(2.0, "y", 1)}
    (tmp_path / NAME).write_text('{"gmpc_size_journal": true, "format": 2}\n')
    with pytest.raises(InputError, match="delete it to start afresh"):
        Journal(tmp_path)
