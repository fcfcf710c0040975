"""What holds for any site and state, on both compiled solvers."""

from dataclasses import astuple, replace
from functools import cache

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from plans import assert_keeps_limits, assert_stands_down
from sites import EIGHT_MODES, SHORT, SMALLEST

from gmpc import Controller
from gmpc.model.reference.exact import exact_cost_usd
from gmpc.model.reference.loop import next_state
from gmpc.model.reference.tolerances import tolerances
from gmpc.study.validation.agreement import faults
from gmpc.study.validation.random_sites import random_problem

SEEDS = st.integers(0, 999)
STRUCTURES = st.sampled_from([SHORT, EIGHT_MODES, SMALLEST])


def examples(count):
    """A smaller seed is no simpler a problem, so nothing is shrunk."""
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=[HealthCheck.function_scoped_fixture],
    )


def problem(seed, structure, extreme=False):
    return random_problem(seed, *astuple(structure)[:3], extreme=extreme)


@examples(100)
@given(seed=SEEDS, structure=STRUCTURES)
def test_limits_are_kept_and_no_store_charges_and_discharges_at_once(solver, seed, structure):
    site, state, load_mw = problem(seed, structure)
    assert_keeps_limits(site, state, load_mw, Controller(site, solver).solve(state, load_mw))


@examples(40)
@given(seed=SEEDS, structure=STRUCTURES)
def test_the_plan_agrees_with_the_reference(solver, seed, structure):
    site, state, load_mw = problem(seed, structure)
    plan, truth = (Controller(site, name).solve(state, load_mw) for name in (solver, "reference"))
    assert faults(site, plan, truth) == []


@examples(60)
@given(seed=SEEDS, structure=STRUCTURES)
def test_warm_and_cold_starts_are_alike(solver, seed, structure):
    site, state, load_mw = random_problem(seed, structure.horizon + 1, *astuple(structure)[1:3])
    site = site.replace(controller={"horizon": structure.horizon})
    warm = Controller(site, solver)
    state = next_state(site, state, load_mw[0], warm.solve(state, load_mw[:-1]))
    cold = Controller(site, solver).solve(state, load_mw[1:])
    assert faults(site, warm.solve(state, load_mw[1:]), cold) == []


@examples(100)
@given(seed=SEEDS, structure=STRUCTURES)
def test_an_extreme_problem_gives_a_plan_within_the_ratings_or_stands_down(solver, seed, structure):
    site, state, load_mw = problem(seed, structure, extreme=True)
    plan = Controller(site, solver).solve(state, load_mw)
    if not plan.status.ok:
        assert_stands_down(plan)
    for name, store in site.stores.items():
        assert -store.charge_mw <= getattr(plan, f"{name}_mw") <= store.discharge_mw


@cache
def full_store_problem(seed):
    """A full battery and a load below the envelope, where wasting energy pays; and its J_exact."""
    site, state, load_mw = problem(seed, SMALLEST)
    site = site.replace(terminal={"kind": "none"}, grid_limits={"envelope_cost": 50})
    state, load_mw = replace(state, battery_mwh=site.battery.max_mwh), 0.6 * load_mw
    return site, state, load_mw, exact_cost_usd(site, state, load_mw)


@examples(30)
@given(seed=SEEDS)
def test_the_exact_cost_lies_between_the_relaxed_and_the_fixed(solver, seed):
    site, state, load_mw, exact_usd = full_store_problem(seed)
    plan = Controller(site, solver).solve(state, load_mw)
    slack_usd = tolerances(site, plan).relaxed_usd
    assert plan.status.ok
    assert plan.relaxed_usd - slack_usd <= exact_usd <= plan.cost_usd + slack_usd
    assert plan.gap_usd == pytest.approx(plan.cost_usd - plan.relaxed_usd)


def test_the_problems_with_a_full_store_mostly_have_a_gap():
    problems = [full_store_problem(seed) for seed in range(10)]
    plans = [Controller(site).solve(state, load_mw) for site, state, load_mw, _ in problems]
    assert sum(plan.gap_usd > 1e-3 * plan.cost_usd for plan in plans) > 5


def test_a_breakdown_near_a_pinned_energy_is_recovered_from(solver):
    site, state, load_mw = random_problem(311, SHORT.horizon + 1, SHORT.modes)
    site = site.replace(controller={"horizon": SHORT.horizon})
    state = next_state(site, state, load_mw[0], Controller(site, solver).solve(state, load_mw[:-1]))
    plan, truth = (Controller(site, s).solve(state, load_mw[1:]) for s in (solver, "reference"))
    assert faults(site, plan, truth) == []
