"""A bad number gives a status and a safe command. A wrong shape raises."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from plans import assert_matches_reference, assert_stands_down
from sites import REST, SHORT, paper_site, swinging_load

from gmpc import Controller, InputError, Measurement, Status, Weights
from gmpc.study.validation.agreement import faults

SITE = paper_site(SHORT)
LOAD = swinging_load(SHORT.horizon)
NOW = Measurement(load_mw=125, battery_mw=0, supercap_mw=0, battery_mwh=20, supercap_mwh=0.15)
STORE_READINGS = ("battery_mw", "supercap_mw", "battery_mwh", "supercap_mwh")
BAD_NUMBERS = [math.nan, math.inf, -math.inf, 1e300, -1e300]


def each_end_spoilt(values, bad):
    for index in (0, -1):
        spoilt = np.array(values, dtype=float)
        spoilt.flat[index] = bad
        yield spoilt


def bad_solve_arguments(bad):
    for name in (*STORE_READINGS, "grid_mw"):
        yield replace(REST, **{name: bad}), LOAD
    for modes in each_end_spoilt([(125, 0)] * 2, bad):
        yield replace(REST, modes=modes), LOAD
    for load_mw in each_end_spoilt(LOAD, bad):
        yield REST, load_mw
    for name, shape in {"envelope_cost": 40, "ramp_cost": 40, "mode_cost": (2, 40)}.items():
        for costs in each_end_spoilt(np.ones(shape), bad):
            yield REST, LOAD, Weights(**{name: costs})


def bad_step_arguments(bad):
    for name in (*STORE_READINGS, "load_mw"):
        yield replace(NOW, **{name: bad}), LOAD
    for forecast_mw in each_end_spoilt(LOAD, bad):
        yield NOW, forecast_mw


@pytest.mark.parametrize("bad", BAD_NUMBERS)
def test_solve_refuses_a_bad_number_anywhere_and_solves_the_next_call(solver, bad):
    controller, truth = Controller(SITE, solver), Controller(SITE, "reference").solve(REST, LOAD)
    for arguments in bad_solve_arguments(bad):
        plan = controller.solve(*arguments)
        assert plan.status == Status.BAD_INPUT, arguments
        assert_stands_down(plan)
        assert not np.any(list(vars(plan.trajectory).values()))
        assert faults(SITE, controller.solve(REST, LOAD), truth) == []


@pytest.mark.parametrize("bad", [*BAD_NUMBERS, None])
def test_step_refuses_a_bad_number_anywhere_and_solves_the_next_call(solver, bad):
    controller, truth = Controller(SITE, solver), Controller(SITE, "reference").step(NOW, LOAD)
    for arguments in bad_step_arguments(bad):
        refusal = controller.step(*arguments)
        assert refusal.status == Status.BAD_INPUT, arguments
        assert_stands_down(refusal)
        command = controller.step(NOW, LOAD)
        assert command.status == Status.SOLVED
        assert command.battery_mw == pytest.approx(truth.battery_mw, abs=1e-3)
        assert command.supercap_mw == pytest.approx(truth.supercap_mw, abs=1e-3)


def test_a_negative_weight_is_refused(solver):
    plan = Controller(SITE, solver).solve(REST, LOAD, Weights(ramp_cost=np.full(40, -1e-9)))
    assert plan.status == Status.BAD_INPUT


def test_running_out_of_iterations_stands_down_and_leaves_no_trace(solver):
    controller = Controller(SITE.replace(controller={"max_iterations": 1}), solver)
    for answer in (controller.solve(REST, LOAD), controller.step(NOW, LOAD)):
        assert (answer.status, answer.iterations) == (Status.ITERATION_LIMIT, 1)
        assert_stands_down(answer)
    controller.retune(SITE)
    assert_matches_reference(SITE, REST, LOAD, controller.solve(REST, LOAD))


def test_the_largest_numbers_that_are_accepted_leave_no_trace(solver):
    controller = Controller(SITE, solver)
    state = replace(REST, grid_mw=-1e6, battery_mwh=1e7, supercap_mwh=-1e7)
    plan = controller.solve(state, 1e6 * (-1.0) ** np.arange(40))
    assert plan.status != Status.BAD_INPUT
    assert abs(plan.battery_mw) <= 40 and abs(plan.supercap_mw) <= 20
    assert_matches_reference(SITE, REST, LOAD, controller.solve(REST, LOAD))


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("solve", (REST, LOAD[1:]), "load_mw must have the shape (40,), not (39,)"),
        ("solve", (REST, [LOAD]), "load_mw must have the shape (40,), not (1, 40)"),
        ("solve", (REST, 125), "load_mw must have the shape (40,), not ()"),
        ("solve", (REST, "high"), "load_mw must be an array of numbers"),
        ("solve", (replace(REST, modes=[(125, 0)]), LOAD), "state.modes"),
        ("solve", (replace(REST, grid_mw=[1, 2]), LOAD), "grid_mw must be a number"),
        ("solve", (NOW, LOAD), "state must be a gmpc.State"),
        ("solve", (REST, LOAD, Weights(mode_cost=LOAD)), "weights.mode_cost must have the shape"),
        ("solve", (REST, LOAD, {"ramp_cost": LOAD}), "weights must be a gmpc.Weights"),
        ("step", (NOW, np.ones(41)), "forecast_mw must be a list of at most 40"),
        ("step", (NOW, [LOAD]), "forecast_mw must be a list of at most 40"),
        ("step", (REST,), "must be a gmpc.Measurement"),
        ("retune", ({},), "site must be a gmpc.Site"),
    ],
)
def test_a_wrong_shape_or_type_raises_and_names_the_argument(method, arguments, message):
    with pytest.raises(InputError, match=re.escape(message)):
        getattr(Controller(SITE), method)(*arguments)


def test_a_strided_integer_load_is_read_correctly():
    load_mw = np.repeat(LOAD.astype(np.int32), 2)[::-2]
    plan = Controller(SITE).solve(REST, load_mw)
    assert_matches_reference(SITE, REST, load_mw.tolist(), plan)
