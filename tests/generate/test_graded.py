"""The graded horizon: its stages, and its plans against the reference."""

import numpy as np
import pytest
from plans import assert_matches_reference

from gmpc import Controller, Site
from gmpc.model.site import default_site
from gmpc.model.structure import graded_lengths
from gmpc.study.bench.replays import field_problems
from gmpc.study.validation.random_sites import random_enforcing_site, random_graded_problem


@pytest.mark.parametrize(("stages", "steps"), [(24, 2400), (8, 200), (9, 10), (40, 14_400)])
def test_the_stages_cover_the_steps_and_the_first_half_are_one_step_long(stages, steps):
    lengths = graded_lengths(stages, steps)
    assert (len(lengths), sum(lengths)) == (stages, steps)
    assert set(lengths[: stages - stages // 2]) == {1}
    assert list(lengths) == sorted(lengths)


def test_the_default_site_looks_ten_minutes_ahead_and_a_file_without_the_key_stays_even():
    site = default_site()
    assert sum(site.structure.stage_steps) * site.controller.step_s == 600
    tree = site.to_dict()
    del tree["controller"]["graded_stages"]
    assert Site.from_dict(tree).structure.stage_steps == (1,) * 200


@pytest.mark.parametrize("seed", range(12))
def test_a_graded_plan_agrees_with_the_reference(solver, seed):
    site, state, load_mw = random_graded_problem(seed, 1)
    site = site.replace(terminal={"kind": "soft"})
    assert_matches_reference(site, state, load_mw, Controller(site, solver).solve(state, load_mw))


@pytest.mark.parametrize("seed", [545, 1286, 1436, 1805])
def test_a_hard_terminal_energy_is_met_after_stages_of_minutes(seed):
    site, state, load_mw = random_graded_problem(seed, 1, extreme=True)
    assert site.terminal.kind == "hard"
    plan, truth = (Controller(site, s).solve(state, load_mw) for s in ("tailored", "reference"))
    assert plan.status == truth.status
    assert plan.relaxed_usd == pytest.approx(truth.relaxed_usd, rel=5e-3)


def test_energy_follows_the_length_of_each_stage():
    site, state, load_mw = random_graded_problem(1, 1)
    path, battery = Controller(site).solve(state, load_mw).trajectory, site.battery
    stored_mw = (
        battery.charge_efficiency * path.battery_charge_mw
        - path.battery_discharge_mw / battery.discharge_efficiency
    )
    hours = np.array(site.structure.stage_steps) * site.controller.step_s / 3600
    assert np.abs(stored_mw).max() > 1
    assert path.battery_mwh == pytest.approx(state.battery_mwh + np.cumsum(hours * stored_mw))


@pytest.mark.parametrize("seed", range(5))
def test_the_plans_of_a_site_that_enforces_rules_agree_with_the_reference(seed):
    problems = field_problems(*random_enforcing_site(seed), 16)
    assert len(problems) == 16
    for each in problems[5::5]:
        plan = Controller(each.site).solve(each.state, each.load_mw)
        assert_matches_reference(each.site, each.state, each.load_mw, plan)
