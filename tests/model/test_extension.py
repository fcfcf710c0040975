"""Costs and constraints that are added in Python alone reach both compiled solvers."""

import casadi as ca
import numpy as np
import pytest
from plans import assert_matches_reference, assert_stands_down
from sites import REST, paper_site, swinging_load

from gmpc import InputError, Status
from gmpc.bindings.arguments import checked_state
from gmpc.bindings.compiled import CompiledController
from gmpc.model.structure import Structure

pytestmark = pytest.mark.slow

STRUCTURE = Structure(horizon=12, modes=0, supercap=False)
STATE = checked_state(REST, STRUCTURE)
LOAD = swinging_load(STRUCTURE.horizon)
# With no grid requirement, only an extension can make the battery work.
SITE = paper_site(STRUCTURE, grid_limits={"envelope_cost": 0, "ramp_cost": 0})


def hard_cap(stage):
    stage.bound("cap", stage.signals["grid_mw"], upper=135)


def soft_band(stage):
    stage.bound("band", stage.signals["grid_mw"], lower=115, upper=132, weight=40)


def tracking_cost(stage):
    stage.cost("tracking", 25 * (stage.signals["grid_mw"] - 128) ** 2)


def test_without_an_extension_the_grid_takes_the_whole_swing(solver):
    grid_mw = CompiledController(SITE, solver).solve(STATE, LOAD).trajectory.grid_mw
    assert grid_mw == pytest.approx(LOAD, abs=1e-3)
    assert (grid_mw.min(), grid_mw.max()) == pytest.approx((105, 145), abs=1e-3)


def test_a_new_hard_constraint_is_obeyed_at_least_cost(solver):
    site = SITE.replace(battery={"ramp_cost": 0})
    plan = CompiledController(site, solver, extend=hard_cap).solve(STATE, LOAD)
    assert plan.status == Status.SOLVED
    assert plan.trajectory.grid_mw == pytest.approx(np.minimum(LOAD, 135), abs=1e-3)


@pytest.mark.parametrize(
    ("extend", "envelope"),
    [
        (soft_band, {"min_mw": 115, "max_mw": 132, "envelope_cost": 40}),
        (tracking_cost, {"min_mw": 128, "max_mw": 128, "envelope_cost": 25}),
    ],
    ids=["soft-constraint", "cost"],
)
def test_a_new_term_gives_the_reference_plan_of_an_equal_envelope(solver, extend, envelope):
    plan = CompiledController(SITE, solver, extend=extend).solve(STATE, LOAD)
    assert plan.trajectory.grid_mw.max() < 140
    assert_matches_reference(SITE.replace(grid_limits=envelope), STATE, LOAD, plan)


def test_a_constraint_that_cannot_be_met_gives_a_status_and_the_next_call_is_solved(solver):
    controller = CompiledController(SITE, solver, extend=hard_cap)
    assert_stands_down(controller.solve(STATE, LOAD + 60))
    plan = controller.solve(STATE, LOAD)
    assert plan.status == Status.SOLVED
    assert plan.trajectory.grid_mw.max() == pytest.approx(135, abs=1e-3)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda stage, mw: stage.bound("new", mw**2, upper=1), "'new' must be affine"),
        (lambda stage, mw: stage.bound("new", ca.fabs(mw), upper=1), "'new' must be affine"),
        (lambda stage, mw: stage.bound("new", mw, upper=2 * mw), "'new' must not depend on a var"),
        (lambda stage, mw: stage.bound("a b", mw, upper=1), "'a b' must be letters"),
        (lambda stage, mw: stage.cost("new", mw**4), "'new' must be quadratic"),
    ],
    ids=["square", "absolute", "variable-limit", "name", "quartic-cost"],
)
def test_a_term_that_is_not_of_a_quadratic_program_is_refused_by_name(add, message):
    with pytest.raises(InputError, match=message):
        CompiledController(SITE, "tailored", lambda stage: add(stage, stage.signals["grid_mw"]))
