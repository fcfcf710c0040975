"""Both compiled solvers on fixed problems, against the golden answers and the reference."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from golden import PROBLEMS, assert_agrees, problem_inputs
from plans import assert_keeps_limits, assert_matches_reference
from sites import EIGHT_MODES, LONGEST, REST, SHORT, SMALLEST, paper_site, swinging_load

from gmpc import Controller, Measurement, SiteError, Status, Weights
from gmpc.study.validation.random_sites import random_problem

LOAD = swinging_load(SHORT.horizon)


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: str(problem["id"]))
def test_golden_problem_cold_and_after_an_unrelated_one(solver, problem):
    site, state, load_mw = problem_inputs(problem)
    controller = Controller(site, solver)
    assert_agrees(controller.solve(state, load_mw), problem["expected"])

    other_site, *other = random_problem(problem["id"], site.controller.horizon, len(site.modes))
    controller.retune(other_site)
    assert controller.solve(*other).status.ok
    controller.retune(site)
    assert_agrees(controller.solve(state, load_mw), problem["expected"])


@pytest.mark.parametrize("structure", [SMALLEST, EIGHT_MODES, LONGEST], ids=lambda s: s.label)
@pytest.mark.slow
def test_the_ends_of_the_range_of_structures(solver, structure):
    site, load_mw = paper_site(structure), swinging_load(structure.horizon)
    plan = Controller(site, solver).solve(REST, load_mw)
    assert plan.battery_mw + plan.supercap_mw > 1
    assert_keeps_limits(site, REST, load_mw, plan)
    assert_matches_reference(site, REST, load_mw, plan)


@pytest.mark.parametrize(
    ("structure", "seed"), [(SHORT, 66), (EIGHT_MODES, 66), (SMALLEST, 108), (SMALLEST, 599)]
)
def test_problems_that_need_a_solver_to_watch_its_residuals(solver, structure, seed):
    site, state, load_mw = random_problem(seed, *astuple(structure)[:3])
    assert_matches_reference(site, state, load_mw, Controller(site, solver).solve(state, load_mw))


def test_a_missing_supercap_is_zeros_and_its_state_is_ignored(solver):
    site, load_mw = paper_site(SMALLEST), [150, 150]
    state = replace(REST, supercap_mw=np.nan, supercap_mwh=np.nan)
    plan = Controller(site, solver).solve(state, load_mw)
    assert_matches_reference(site, REST, load_mw, plan)
    assert not np.any([plan.trajectory.supercap_mw, plan.trajectory.supercap_mwh])


@pytest.mark.parametrize(
    ("name", "shape", "size"),
    [("envelope_cost", (40,), 100), ("ramp_cost", (40,), 30), ("mode_cost", (2, 40), 1000)],
)
def test_weights_by_step_hold_for_one_call(solver, name, shape, size):
    rng, site, load_mw = np.random.default_rng(0), paper_site(SHORT), LOAD + 10
    weights = Weights(**{name: size * rng.random(shape) * (rng.random(shape) < 0.6)})
    controller = Controller(site, solver)
    weighted, plain = controller.solve(REST, load_mw, weights), controller.solve(REST, load_mw)
    assert_matches_reference(site, REST, load_mw, weighted, weights)
    assert_matches_reference(site, REST, load_mw, plain)
    assert weighted.cost_usd != pytest.approx(plain.cost_usd, rel=1e-3)


@pytest.mark.parametrize(
    ("battery_mwh", "terminal", "battery_mw"),
    [
        (3, {}, -0.99 * 40),
        (37, {}, 0.99 * 40),
        (10, {"kind": "hard", "target": "initial"}, -0.99 * 40),
        (30, {"kind": "hard", "target": "initial"}, 0.99 * 40),
    ],
    ids=["below-window", "above-window", "below-target", "above-target"],
)
def test_a_store_heads_for_what_is_out_of_reach(solver, battery_mwh, terminal, battery_mw):
    site, state = paper_site(SHORT, terminal=terminal), replace(REST, battery_mwh=battery_mwh)
    plan = Controller(site, solver).solve(state, LOAD)
    assert plan.status == Status.RECOVERING
    assert plan.trajectory.battery_mw.mean() == pytest.approx(battery_mw, rel=1e-3)
    assert_matches_reference(site, state, LOAD, plan)


def test_retune_changes_the_numbers_with_no_compiler(solver, monkeypatch, tmp_path):
    controller = Controller(paper_site(SHORT), solver)
    assert controller.solve(REST, LOAD).trajectory.supercap_mw.max() > 4
    monkeypatch.setenv("CC", "absent-compiler")
    monkeypatch.setenv("GMPC_CACHE_DIR", str(tmp_path))

    site = paper_site(
        SHORT,
        controller={"step_s": 0.2},
        modes=[{"frequency_hz": 0.3}, {"frequency_hz": 1.1, "limit_mw": 0.5}],
        supercap={"discharge_mw": 3, "charge_efficiency": 0.9},
        terminal={"kind": "soft"},
    )
    controller.retune(site)
    plan = controller.solve(REST, LOAD)
    assert_keeps_limits(site, REST, LOAD, plan)
    assert_matches_reference(site, REST, LOAD, plan)
    assert list(tmp_path.iterdir()) == []


def test_retune_refuses_another_structure_and_changes_nothing(solver):
    site = paper_site(SHORT)
    controller = Controller(site, solver)
    with pytest.raises(SiteError, match=r"controller\.horizon"):
        controller.retune(paper_site())
    assert_matches_reference(site, REST, LOAD, controller.solve(REST, LOAD))


@pytest.mark.parametrize("forecast_steps", [0, 7, SHORT.horizon])
def test_step_follows_the_reference_through_a_bad_reading_and_a_retune(solver, forecast_steps):
    site, load_mw = paper_site(SHORT), swinging_load(60)
    controller, reference = Controller(site, solver), Controller(site, "reference")
    now = Measurement(load_mw=125, battery_mw=3, supercap_mw=-1, battery_mwh=20, supercap_mwh=0.15)
    for k in range(12):
        if k == 8:
            for each in (controller, reference):
                each.retune(paper_site(SHORT, grid_limits={"max_mw": 121}))
        now = replace(now, load_mw=np.nan if k == 4 else load_mw[k])
        forecast_mw = load_mw[k : k + forecast_steps]
        command, truth = controller.step(now, forecast_mw), reference.step(now, forecast_mw)
        assert command.status == truth.status == (Status.BAD_INPUT if k == 4 else Status.SOLVED)
        assert command.battery_mw == pytest.approx(truth.battery_mw, abs=1e-3)
        assert command.supercap_mw == pytest.approx(truth.supercap_mw, abs=1e-3)
        now = replace(
            now,
            battery_mw=truth.battery_mw,
            supercap_mw=truth.supercap_mw,
            battery_mwh=now.battery_mwh - truth.battery_mw * 0.25 / 3600,
            supercap_mwh=now.supercap_mwh - truth.supercap_mw * 0.25 / 3600,
        )
