"""The filter with a limiter against closed forms, and the storage that it is found to need."""

import numpy as np
import pytest

from gmpc.cli.size import PLACEHOLDERS
from gmpc.hil.sim.equipment import Equipment
from gmpc.hil.sim.loop import AS_CONFIGURED
from gmpc.model.rules.files import read_all
from gmpc.model.site import default_site
from gmpc.study.baselines.limited_filter import SLEW, WINDOW, LimitedFilter
from gmpc.study.loads.demand import Demand
from gmpc.study.sizing import simple
from gmpc.study.sizing.design import Market
from gmpc.study.sizing.lower_bound import LowerBound
from gmpc.study.sizing.problem import Problem
from gmpc.study.sizing.trial import Case

IDEAL = {"time_constant_s": 0.0}
NO_LEAD = {"battery_lead_s": 0, "supercap_lead_s": 0, "target_s": 0.02, "battery_recovery_s": 1e12}
TIME_S = np.arange(-1, 15_000) / 100


def run(limiter, rule, site=None, step_mw=25, **settings):
    """On a step at 10 s."""
    site = site or default_site().replace(battery=IDEAL, supercap=None)
    controller = LimitedFilter(limiter, read_all([rule]), 100)
    plain = controller.plain_settings(site, Equipment.of(site))[0]
    load_mw = 100.0 + step_mw * (TIME_S >= 10)
    return controller.run(site, plain | NO_LEAD | settings, load_mw, AS_CONFIGURED)


def at(values, *times_s):
    return values[np.rint(100 * np.array(times_s)).astype(int)]


@pytest.mark.parametrize("sign", [1, -1])
def test_the_slew_limiter_turns_a_step_into_a_ramp(sign):
    grid_mw = run(SLEW, "aeso", step_mw=25 * sign, slew_mw_per_s=0.25).grid_mw
    expected_mw = 100 + sign * np.array([0, 5, 20, 25])
    assert at(grid_mw, 9, 30, 90, 140) == pytest.approx(expected_mw, abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_window_limiter_turns_a_step_into_stairs(sign):
    grid_mw = run(WINDOW, "aeso", step_mw=25 * sign, spare_share=0.1, error_share=0).grid_mw
    expected_mw = 100 + sign * np.array([0, 9, 9, 18, 18, 25])
    assert at(grid_mw, 9, 11, 69.9, 71, 130, 132) == pytest.approx(expected_mw, abs=1e-6)


def test_the_window_limiter_keeps_two_windows_at_once():
    """5 MW in 15 s, less 1 MW, would reach 16 MW in a minute. That is within 20 MW, less 1 MW."""
    grid_mw = run(WINDOW, "ieso", spare_share=0.2, error_share=0).grid_mw
    assert at(grid_mw, 11, 27, 42, 57, 72) == pytest.approx([104, 108, 112, 116, 120], abs=1e-6)


def test_the_supercapacitor_takes_what_the_battery_cannot():
    site = default_site().replace(battery=IDEAL, supercap=IDEAL)
    record = run(SLEW, "aeso", site, step_mw=50, battery_share=1, slew_mw_per_s=1e-6)
    assert at(record.supercap_mw, 11) == pytest.approx(10, abs=0.01)


@pytest.mark.slow
def test_the_tuned_controller_needs_little_more_than_the_step_less_the_limit(monkeypatch):
    monkeypatch.setattr(simple, "MAX_DESIGNS", 480)
    site = default_site().replace(supercap=None)
    load = Demand(source=lambda t: np.interp(t, [5, 6], [100, 130]), source_s=70, description="")
    case = Case.of(site, load, 70, 0, read_all(["aeso"]))
    problem = Problem(site=site, cases=(case,), market=Market(**PLACEHOLDERS), margin=0.0)
    best = simple.size_simple(problem, LowerBound(0.0, None)).best
    assert best.passed and 20 <= best.design.battery_mw <= 20.5
