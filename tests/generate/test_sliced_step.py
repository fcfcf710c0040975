"""gmpc_step_begin and gmpc_step_continue, and the calls that may fall between them."""

import numpy as np
import pytest
from sites import SHORT, paper_site, swinging_load

from gmpc import Measurement, Source, State, Status
from gmpc.bindings.compiled import (
    SOURCES,
    STATUSES,
    CompiledController,
    doubles,
    measurement_struct,
)
from gmpc.bindings.library import ffi

LOAD_MW = swinging_load(100)
STATE = State(battery_mwh=21, supercap_mwh=0.1, grid_mw=125, modes=[(125, 0)] * SHORT.modes)


def reading(step, **changes):
    values = {"load_mw": LOAD_MW[step], "battery_mw": 0, "battery_mwh": 20, "supercap_mwh": 0.15}
    return Measurement(**values | changes)


def ahead(step):
    return LOAD_MW[step : step + SHORT.horizon].copy()


def raw(struct):
    return bytes(ffi.buffer(struct))


class Sliced(CompiledController):
    def __init__(self, mode, solver="tailored", **tables):
        self.site = paper_site(SHORT, controller={"mode": mode}, **tables)
        super().__init__(self.site, solver)

    def begin(self, now, forecast_mw):
        c_now = measurement_struct(now)
        error = self.library.gmpc_step_begin(
            self.handle, c_now, doubles(forecast_mw), len(forecast_mw)
        )
        assert error == self.library.GMPC_OK
        c_now.load_mw = forecast_mw[:] = np.nan  # the step must have its own copies

    def slice(self):
        command = ffi.new("gmpc_command *", {"battery_mw": 7, "status": 1})
        assert self.library.gmpc_step_continue(self.handle, command) == self.library.GMPC_OK
        return command

    def finish(self):
        for count in range(1, 2 * self.site.controller.max_iterations + 1):
            if (command := self.slice()).status:
                return command, count
            assert not any(raw(command))
            assert self.plan().relaxed_usd == self.plan().cost_usd == 0
        pytest.fail("the step did not end within its budget")

    def plan(self):
        plan = ffi.new("gmpc_plan *")
        self.library.gmpc_last_plan(self.handle, plan, ffi.NULL, 0)
        return plan

    def problem(self):
        site, state = ffi.new("gmpc_site *"), ffi.new("gmpc_state *", {"grid_mw": 7})
        assert self.library.gmpc_last_problem(self.handle, site, state) == self.library.GMPC_OK
        return site, state


def assert_same(sliced, whole):
    assert (sliced.battery_mw, sliced.supercap_mw) == (whole.battery_mw, whole.supercap_mw)
    assert (STATUSES[sliced.status], SOURCES[sliced.source]) == (whole.status, whole.source)


@pytest.fixture(params=["paper", "field"])
def mode(request):
    return request.param


def test_a_sliced_step_equals_a_whole_one(mode, solver):
    sliced, whole = Sliced(mode, solver), Sliced(mode, solver)
    delivered = {}
    for step in range(8):
        sliced.begin(reading(step, **delivered), ahead(step))
        command, slices = sliced.finish()
        expected = whole.step(reading(step, **delivered), ahead(step))
        delivered = {"battery_mw": expected.battery_mw, "supercap_mw": expected.supercap_mw}
        assert expected.status.ok
        assert_same(command, expected)
        assert slices == (expected.iterations if solver == "tailored" else 1 + expected.reoptimized)


def test_a_step_that_is_solved_twice_shows_no_cost_until_it_ends():
    sliced, whole = Sliced("paper"), Sliced("paper")
    full = reading(
        0,
        load_mw=60,
        battery_mwh=whole.site.battery.max_mwh,
        supercap_mwh=whole.site.supercap.max_mwh,
    )
    expected = whole.step(full, np.full(1, 60.0))
    assert expected.reoptimized
    sliced.begin(full, np.full(1, 60.0))
    assert_same(sliced.finish()[0], expected)


@pytest.mark.parametrize("by", ["begin", "solve"])
def test_an_abandoned_step_is_a_failed_step_and_the_next_is_solved(mode, by):
    abandoned, failed = Sliced(mode), Sliced(mode)
    for engine in (abandoned, failed):
        engine.step(reading(0), ahead(0))
    abandoned.begin(reading(1), ahead(1))
    assert not abandoned.slice().status
    failed.retune(failed.site.replace(controller={"max_iterations": 1}))
    assert failed.step(reading(1), ahead(1)).status == Status.ITERATION_LIMIT
    failed.retune(failed.site)

    if by == "solve":
        plan = abandoned.solve(STATE, ahead(5))
        assert plan.status == Status.SOLVED
        assert plan.cost_usd == failed.solve(STATE, ahead(5)).cost_usd
        assert not any(raw(abandoned.slice()))
    abandoned.begin(reading(2), ahead(2))
    failed.begin(reading(2), ahead(2))
    between = abandoned.trim(reading(2))
    assert between == failed.trim(reading(2))
    assert between.source != Source.PLAN

    command = abandoned.finish()[0]
    assert (STATUSES[command.status], SOURCES[command.source]) == (Status.SOLVED, Source.PLAN)
    assert raw(command) == raw(failed.finish()[0])


def test_a_bad_reading_ends_the_step_in_one_slice(mode):
    engine = Sliced(mode)
    engine.begin(reading(0, load_mw=np.nan), ahead(0))
    assert STATUSES[engine.slice().status] == Status.BAD_INPUT


def test_the_last_problem_is_that_of_the_last_plan_or_zeros(mode):
    engine = Sliced(mode)

    def is_zeros():
        return not any(b"".join(map(raw, engine.problem())))

    assert is_zeros()
    engine.begin(reading(0), ahead(0))
    assert is_zeros()
    engine.finish()
    site, state = engine.problem()
    assert (site.controller.step_s, state.battery_mwh) == (engine.site.controller.step_s, 20)

    cost_usd = engine.plan().cost_usd
    posed_site, posed_state, load_mw = engine.last_problem(engine.site)
    again = CompiledController(posed_site, "tailored").solve(posed_state, load_mw)
    assert again.cost_usd == pytest.approx(cost_usd, rel=1e-4)

    assert engine.solve(STATE, np.full(SHORT.horizon, np.nan)).status == Status.BAD_INPUT
    assert is_zeros()


def test_wrong_calls_are_refused_and_leave_the_step_under_way(mode):
    engine = Sliced(mode)
    c, handle, null = engine.library, engine.handle, ffi.NULL
    now, forecast = measurement_struct(reading(9)), doubles(LOAD_MW)
    command, site, state = (ffi.new(f"gmpc_{name} *") for name in ("command", "site", "state"))
    memory = ffi.new("double[]", c.gmpc_memory_bytes() // 8)
    unstarted = ffi.cast("gmpc_controller *", memory)

    assert not any(raw(engine.slice()))
    engine.begin(reading(0), ahead(0))
    assert {
        c.gmpc_step_begin(null, now, null, 0),
        c.gmpc_step_begin(handle, null, null, 0),
        c.gmpc_step_begin(handle, now, null, 1),
        c.gmpc_step(handle, now, null, 0, null),
        c.gmpc_step_continue(null, command),
        c.gmpc_step_continue(handle, null),
        c.gmpc_solve(handle, state, null, null, null),
        c.gmpc_last_problem(null, site, state),
        c.gmpc_last_problem(handle, null, state),
        c.gmpc_last_problem(handle, site, null),
    } == {c.GMPC_ERROR_NULL}
    assert {
        c.gmpc_step_begin(handle, now, forecast, -1),
        c.gmpc_step_begin(handle, now, forecast, SHORT.horizon + 1),
    } == {c.GMPC_ERROR_LENGTH}
    assert {
        c.gmpc_step_begin(unstarted, now, null, 0),
        c.gmpc_step_continue(unstarted, command),
        c.gmpc_last_problem(unstarted, site, state),
    } == {c.GMPC_ERROR_NOT_STARTED}

    assert_same(engine.finish()[0], Sliced(mode).step(reading(0), ahead(0)))
    assert not any(raw(engine.slice()))
