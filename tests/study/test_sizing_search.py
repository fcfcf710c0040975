"""The search, its journal and its tunings, on a model of a trial that needs no simulation."""

import pytest

from gmpc.cli.size import PLACEHOLDERS
from gmpc.model.errors import InputError
from gmpc.model.rules.files import read_all
from gmpc.model.site import default_site
from gmpc.study.sizing.design import Market
from gmpc.study.sizing.journal import NAME, Journal
from gmpc.study.sizing.search import Space, Trial, drive, search
from gmpc.study.sizing.trial import Outcome
from gmpc.study.sizing.tunings import tunings


def solve(needs_mw, needs_mwh, has_supercap=True, **prices):
    """A design passes if it has the power that its tuning needs, and the energy."""
    market = Market(**PLACEHOLDERS | prices)

    def trial(design):
        usage = max(
            needs_mw[design.tuning] / (design.battery_mw + design.supercap_mw),
            needs_mwh / (design.battery_mwh + design.supercap_mwh),
        )
        outcome, price_usd = Outcome(usage, "", 0), market.price_usd(design)
        return Trial(design=design, price_usd=price_usd, outcome=outcome, passed=usage <= 1)

    space = Space(
        market=market, tunings=tuple(needs_mw), has_supercap=has_supercap, max_mw=100, max_mwh=80
    )
    return drive(search(space), lambda designs: [trial(design) for design in designs])


def test_a_need_for_power_is_met_by_the_supercapacitor_and_the_best_tuning():
    best, smaller = solve({"loose": 40, "tight": 30}, 0.01)
    design = best.design
    assert design.tuning == "tight" and design.supercap_mw > 10 * design.battery_mw
    assert 30 <= design.battery_mw + design.supercap_mw <= 30 * 1.04
    assert best.passed and not smaller.passed


@pytest.mark.parametrize("changes", [{"supercap_usd_per_kw": 1000}, {"has_supercap": False}])
def test_a_battery_alone_is_sized_for_power_and_for_energy(changes):
    best, smaller = solve({"only": 30}, 20, **changes)
    assert best.design.supercap_mw == 0 and not smaller.passed
    assert 30 <= best.design.battery_mw <= 30 * 1.18 and 20 <= best.design.battery_mwh <= 20 * 1.18
    assert best.price_usd <= 1.1 * (30 * 150e3 + 20 * 250e3)


def test_the_nearest_miss_is_kept_when_nothing_passes():
    best, smaller = solve({"loose": 400, "tight": 300}, 1)
    assert (best.passed, best.outcome.usage, smaller) == (False, 3, None)


@pytest.mark.parametrize("preset", ["aeso", "choukse", "ieso"])
@pytest.mark.parametrize("mean_mw", [3, 124, 300])
def test_no_tuning_is_looser_than_the_site(preset, mean_mw):
    own = default_site().grid_limits
    for site in tunings(default_site(), read_all([preset]), [mean_mw]).values():
        limits = site.grid_limits
        assert own.min_mw <= limits.min_mw <= limits.max_mw <= own.max_mw
        assert limits.ramp_up_mw_per_s <= 1 and limits.ramp_cost >= own.ramp_cost


def test_a_ramp_limit_is_tightened_to_below_the_rules_rate():
    site = tunings(default_site(), read_all(["aeso"]), [125])["firm"]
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
