"""The reference solver, the literal problem under it, and the exact problem beside it."""

import dataclasses
import itertools
import sys

import numpy as np
import pytest
from golden import PROBLEMS, assert_agrees, problem_inputs
from sites import REST, paper_site, swinging_load

from gmpc.model.errors import InputError, ToolchainError
from gmpc.model.reference.exact import MAX_EXACT_HORIZON, exact_cost_usd
from gmpc.model.reference.literal import literal_qp, mode_filter
from gmpc.model.reference.solver import ReferenceSolver, solve_qp
from gmpc.model.signals import State, Status, Weights
from gmpc.model.site import Mode

STEP_S = 0.25
STEP_H = STEP_S / 3600
UP_MWH = 0.99 * STEP_H * 0.97 * 40
DOWN_MWH = 0.99 * STEP_H * 40 / 0.97


def short_site(horizon=8, **tables):
    return paper_site().replace(controller={"horizon": horizon}, **tables)


def envelope_site(**battery):
    """A battery and an envelope alone, so that each step stands by itself."""
    return short_site(
        modes=[], supercap=None, grid_limits={"ramp_cost": 0}, battery={"ramp_cost": 0, **battery}
    )


def rest_but(**changes):
    return dataclasses.replace(REST, **changes)


def solve(site, state=REST, load_mw=125.0, weights=None):
    return ReferenceSolver(site).solve(state, load_mw + np.zeros(site.controller.horizon), weights)


def assert_all_zero(plan):
    numbers = [plan.battery_mw, plan.supercap_mw, plan.cost_usd, plan.relaxed_usd, plan.gap_usd]
    assert not any([*numbers, plan.iterations, plan.reoptimized])
    assert not np.any(list(vars(plan.trajectory).values()))


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: str(problem["id"]))
def test_golden_problem(problem):
    assert_agrees(solve(*problem_inputs(problem)), problem["expected"])


def test_mode_filter_has_the_step_response_of_the_band_pass():
    zeta, omega = 0.1, np.pi
    a, b = mode_filter(Mode(frequency_hz=0.5, bandwidth_zeta=zeta), STEP_S)
    x, root = np.zeros(2), np.sqrt(1 - zeta**2)
    for time_s in STEP_S * np.arange(1, 20):
        x = a @ x + b
        z = 2 * zeta / root * np.exp(-zeta * omega * time_s) * np.sin(root * omega * time_s)
        assert x[1] == pytest.approx(z, abs=1e-12)
    assert a @ [125, 0] + b * 125 == pytest.approx([125, 0], abs=1e-12)


def test_a_quiet_load_costs_nothing():
    plan = solve(short_site())
    assert plan.status is Status.SOLVED
    assert [plan.battery_mw, plan.supercap_mw, plan.cost_usd] == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("load_mw", "battery_mw"),
    [(140, 10 - 1 / 0.97), (110, -10 + 0.97), (131, 0), (200, 40), (50, -40)],
)
def test_the_battery_works_until_wear_outweighs_the_envelope(load_mw, battery_mw):
    plan = solve(envelope_site(), load_mw=load_mw)
    outside_mw = abs(load_mw - battery_mw - 125) - 5
    stored_mw = -battery_mw * (0.97 if battery_mw < 0 else 1 / 0.97)
    assert plan.trajectory.battery_mw == pytest.approx(battery_mw, abs=1e-6)
    assert plan.trajectory.grid_mw == pytest.approx(load_mw - battery_mw, abs=1e-6)
    assert plan.trajectory.battery_mwh[-1] == pytest.approx(20 + 8 * STEP_H * stored_mw, abs=1e-9)
    assert plan.cost_usd == pytest.approx(8 * STEP_H * (10 * outside_mw**2 + 20 * abs(stored_mw)))
    assert (plan.cost_usd, plan.gap_usd, plan.reoptimized) == (plan.relaxed_usd, 0, False)


def test_the_present_mode_power_counts_in_the_cost():
    first_step_only = Weights(mode_cost=500 * np.eye(1, 8))
    plan = solve(short_site(), rest_but(modes=[(125, 3)]), weights=first_step_only)
    assert plan.cost_usd == pytest.approx(STEP_H * 500 * 3**2)


def test_a_soft_target_is_approached_until_wear_outweighs_the_miss():
    terminal = {"kind": "soft", "target": "initial", "battery_cost": 1e4}
    plan = solve(envelope_site().replace(terminal=terminal), rest_but(battery_mwh=20.002))
    assert plan.trajectory.battery_mwh[-1] == pytest.approx(20 + 20 / (2 * 1e4), abs=1e-9)
    assert plan.cost_usd == pytest.approx(20 * 0.001 + 1e4 * 0.001**2)


def test_a_zero_weight_removes_that_step_of_the_requirement():
    site, load_mw = envelope_site(), np.full(8, 140.0)
    weights = Weights(envelope_cost=np.array([10.0, 0] * 4))
    plan = solve(site, load_mw=load_mw, weights=weights)
    assert plan.trajectory.battery_mw == pytest.approx([10 - 1 / 0.97, 0] * 4, abs=1e-6)
    whole, thinned = literal_qp(site, REST, load_mw), literal_qp(site, REST, load_mw, weights)
    assert np.subtract(whole.G.shape, thinned.G.shape).tolist() == [8, 4]


def test_a_missing_supercap_is_zeros_and_its_state_is_ignored():
    state = rest_but(supercap_mwh=np.nan, supercap_mw=np.inf)
    plan = solve(short_site(supercap=None), state, swinging_load(8))
    assert plan.status is Status.SOLVED
    assert not np.any([path for name, path in vars(plan.trajectory).items() if "supercap" in name])


@pytest.mark.parametrize("size", [1e-3, 16.0])
def test_the_plan_scales_with_the_site(size):
    def scaled(table):
        by_size = {k: v * size for k, v in table.items() if "_mw" in k}
        squared = {"envelope_cost", "ramp_cost", "cost"}
        return table | by_size | {k: table[k] / size for k in squared & table.keys()}

    site, load_mw = short_site(40), swinging_load(40)
    tree = site.to_dict()
    tables = {name: scaled(tree[name]) for name in ("grid_limits", "battery", "supercap")}
    other = site.replace(**tables, modes=[scaled(mode) for mode in tree["modes"]])
    state = State(battery_mwh=20 * size, supercap_mwh=0.15 * size, grid_mw=125 * size)
    plan, other_plan = solve(site, REST, load_mw), solve(other, state, size * load_mw)
    assert other_plan.battery_mw / size == pytest.approx(plan.battery_mw, abs=1e-6)
    assert other_plan.cost_usd / size == pytest.approx(plan.cost_usd, rel=1e-9)


def test_lossless_free_stores_still_never_charge_and_discharge_at_once():
    site = envelope_site(charge_efficiency=1, discharge_efficiency=1, degradation_cost=0)
    plan = solve(site, load_mw=swinging_load(8))
    assert plan.reoptimized
    assert plan.cost_usd == pytest.approx(0, abs=1e-10)
    assert not np.any(plan.trajectory.battery_charge_mw * plan.trajectory.battery_discharge_mw)


@pytest.mark.parametrize(
    "inputs",
    [
        {"load_mw": np.nan},
        {"load_mw": -1.1e6},
        {"state": rest_but(battery_mwh=1.1e7)},
        {"state": rest_but(supercap_mw=np.inf)},
        {"state": rest_but(grid_mw=np.nan)},
        {"state": rest_but(modes=[(125, np.nan)])},
        {"weights": Weights(ramp_cost=np.full(8, -1.0))},
        {"weights": Weights(mode_cost=np.full((1, 8), np.inf))},
    ],
)
def test_a_bad_number_gives_a_status_and_no_plan(inputs):
    plan = solve(short_site(), **inputs)
    assert plan.status is Status.BAD_INPUT
    assert_all_zero(plan)


def test_a_failed_solve_gives_a_status_and_no_plan(monkeypatch):
    monkeypatch.setattr("gmpc.model.reference.solver._GAP", 0.0)
    monkeypatch.setattr("gmpc.model.reference.solver._STALLED_TOLERANCE", 0.0)
    plan = solve(short_site(), load_mw=swinging_load(8))
    assert plan.status in (Status.ITERATION_LIMIT, Status.NUMERICAL_ERROR)
    assert_all_zero(plan)


@pytest.mark.parametrize(
    ("start_mwh", "step_mwh", "end_mwh"),
    [(3, UP_MWH, 4), (3.99, UP_MWH, 4), (37, -DOWN_MWH, 36), (36.01, -DOWN_MWH, 36)],
)
def test_a_store_outside_its_window_heads_back_at_nearly_full_power(start_mwh, step_mwh, end_mwh):
    site = envelope_site().replace(grid_limits={"envelope_cost": 0})
    plan = solve(site, rest_but(battery_mwh=start_mwh))
    path_mwh = np.clip(start_mwh + step_mwh * np.arange(1, 9), *sorted([start_mwh, end_mwh]))
    travelled_mwh = np.abs(plan.trajectory.battery_mwh - start_mwh)
    assert plan.status is Status.RECOVERING
    assert np.all(travelled_mwh >= np.abs(path_mwh - start_mwh) - 1e-10)
    assert plan.trajectory.battery_mwh[-1] == pytest.approx(path_mwh[-1], abs=1e-10)


@pytest.mark.parametrize(
    ("start_mwh", "target", "end_mwh", "status"),
    [
        (20.01, "initial", 20, Status.SOLVED),
        (19, "initial", 19 + 8 * UP_MWH, Status.RECOVERING),
        (21, "initial", 21 - 8 * DOWN_MWH, Status.RECOVERING),
        (36, "current", 36, Status.SOLVED),
        (36 + 3e-5, "current", 36, Status.SOLVED),
        (36 + 4e-5, "current", 36, Status.RECOVERING),
        (3, "current", 3 + 8 * UP_MWH, Status.RECOVERING),
    ],
)
def test_a_hard_target_is_clipped_to_the_window_and_to_reach(start_mwh, target, end_mwh, status):
    site = short_site(supercap=None, terminal={"kind": "hard", "target": target})
    plan = solve(site, rest_but(battery_mwh=start_mwh), swinging_load(8))
    assert plan.status is status
    assert plan.trajectory.battery_mwh[-1] == pytest.approx(end_mwh, abs=1e-10)


def test_a_store_a_trace_above_its_window_is_not_fixed_idle():
    plan = solve(envelope_site(), rest_but(battery_mwh=36 + 1e-9), load_mw=80)
    assert (plan.status, plan.reoptimized) == (Status.SOLVED, True)
    assert plan.trajectory.battery_mwh.max() <= 36 + 1e-11


def full_stores_in_a_dip(horizon, **tables):
    """Burning energy in a full store's losses pays, so the relaxation is not exact."""
    load_mw = 95 + 10 * np.cos(2.0 * np.arange(horizon))
    state = State(battery_mwh=36, supercap_mwh=0.27, grid_mw=120)
    return short_site(horizon, **tables), state, load_mw


def test_the_three_costs_are_equal_when_the_relaxation_is_exact():
    site, load_mw = short_site(6), swinging_load(6)
    plan = solve(site, REST, load_mw)
    assert not plan.reoptimized
    assert exact_cost_usd(site, REST, load_mw) == pytest.approx(plan.cost_usd, rel=1e-6)


def test_the_exact_cost_lies_strictly_between_the_relaxed_and_the_fixed():
    problem = full_stores_in_a_dip(4)
    plan = solve(*problem)
    assert plan.reoptimized
    assert plan.relaxed_usd * 1.05 < exact_cost_usd(*problem) < plan.cost_usd / 1.00002
    assert plan.gap_usd == plan.cost_usd - plan.relaxed_usd


@pytest.mark.parametrize("problem", PROBLEMS[::6], ids=lambda problem: str(problem["id"]))
def test_the_three_costs_are_in_order(problem):
    site, state, load_mw = problem_inputs(problem)
    inputs = site.replace(controller={"horizon": 6}), state, load_mw[:6]
    plan = solve(*inputs)
    assert plan.relaxed_usd * (1 - 1e-9) <= exact_cost_usd(*inputs) <= plan.cost_usd * (1 + 2e-6)


@pytest.mark.parametrize(
    ("horizon", "tables"), [(3, {}), (6, {"supercap": None, "terminal": {"kind": "hard"}})]
)
def test_scip_finds_the_best_of_all_choices_of_alpha(horizon, tables):
    site, state, load_mw = full_stores_in_a_dip(horizon, **tables)
    costs_usd = []
    for signs in itertools.product([-1, 1], repeat=horizon * len(site.stores)):
        directions = dict(zip(site.stores, np.reshape(signs, (-1, horizon)), strict=True))
        solution = solve_qp(literal_qp(site, state, load_mw, directions=directions))
        assert solution.status.ok
        costs_usd.append(solution.cost_usd)
    assert exact_cost_usd(site, state, load_mw) == pytest.approx(min(costs_usd), rel=2e-6)


def test_the_exact_problem_refuses_what_it_cannot_solve():
    with pytest.raises(InputError, match=f"at most {MAX_EXACT_HORIZON}"):
        exact_cost_usd(*full_stores_in_a_dip(MAX_EXACT_HORIZON + 1))
    with pytest.raises(InputError, match="give 8 values"):
        exact_cost_usd(short_site(), REST, np.zeros(7))
    with pytest.raises(InputError, match="not finite"):
        exact_cost_usd(short_site(), REST, np.full(8, np.nan))


def test_the_exact_problem_keeps_to_its_time_limit():
    with pytest.raises(TimeoutError, match="time_limit_s"):
        exact_cost_usd(*full_stores_in_a_dip(MAX_EXACT_HORIZON), time_limit_s=1e-3)


def test_the_exact_problem_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(ToolchainError, match="pip install pyscipopt"):
        exact_cost_usd(short_site(), REST, swinging_load(8))
