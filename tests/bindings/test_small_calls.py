"""gmpc_trims_per_step, gmpc_mark_invalid and gmpc_replay_missed_trims, called directly."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest
from sites import SHORT, paper_site

from gmpc import Fault, Measurement
from gmpc.bindings.compiled import CompiledController, field_names, measurement_struct, site_struct
from gmpc.bindings.library import ffi, load_controller

SITE = paper_site(SHORT, controller={"mode": "field"})
NOW = Measurement(
    load_mw=125, grid_mw=125, battery_mw=0, supercap_mw=0, battery_mwh=20, supercap_mwh=0.15
)
READINGS = {
    "load_mw": Fault.LOAD,
    "grid_mw": Fault.GRID,
    "battery_mw": Fault.BATTERY_POWER,
    "supercap_mw": Fault.SUPERCAP_POWER,
    "battery_mwh": Fault.BATTERY_ENERGY,
    "supercap_mwh": Fault.SUPERCAP_ENERGY,
}


@pytest.fixture
def library():
    return load_controller(SHORT, "tailored")


def test_c_and_python_count_the_trims_of_a_step_as_exact_fractions_do(library):
    struct = site_struct(SITE)
    for step_ms in (*range(10, 1001, 10), 33, 333, 59_999, 60_000):
        for trim_ms in range(5, 101):
            times = {"step_s": step_ms / 1000, "trim_s": trim_ms / 1000}
            struct.controller.step_s, struct.controller.trim_s = times.values()
            in_python = SITE.controller.model_copy(update=times).trims_per_step
            truth = math.ceil(Fraction(step_ms, trim_ms))
            assert library.gmpc_trims_per_step(struct) == in_python == truth, times
    assert library.gmpc_trims_per_step(ffi.NULL) == 0


def test_marking_writes_nan_over_the_named_readings_and_no_other_member(library):
    before = measurement_struct(NOW)
    for bits in (*range(256), 1 << 14, -1):
        now = measurement_struct(NOW)
        library.gmpc_mark_invalid(now, bits)
        for name in field_names("gmpc_measurement"):
            if bits & int(READINGS.get(name, 0)):
                assert math.isnan(getattr(now, name)), (bits, name)
            else:
                assert getattr(now, name) == getattr(before, name), (bits, name)
    library.gmpc_mark_invalid(ffi.NULL, -1)


def run(controller, first_tick, ticks):
    """The commands for a 0.5 Hz load, with stores that follow them exactly."""
    now, commands = NOW, []
    for tick in range(first_tick, first_tick + ticks):
        now = replace(now, load_mw=125 + 10 * math.sin(math.pi * tick / 100))
        if tick % 25 == 0:
            controller.step(now, None)
        commands.append(controller.trim(now))
        now = replace(now, battery_mw=commands[-1].battery_mw, supercap_mw=commands[-1].supercap_mw)
    return commands


def running_controller():
    controller = CompiledController(SITE, "tailored")
    run(controller, 0, 130)
    return controller


@pytest.mark.parametrize("count", [1, 12, 1000])
def test_a_replay_equals_that_many_trims_with_no_readings(count):
    replayed, trimmed, skipped = (running_controller() for _ in range(3))
    assert replayed.replay_missed_trims(count)
    for _ in range(count):
        trimmed.trim(replace(NOW, **dict.fromkeys(READINGS, math.nan)))
    commands = [run(controller, 130 + count, 50) for controller in (replayed, trimmed, skipped)]
    assert commands[0] == commands[1] != commands[2]


@pytest.mark.parametrize(
    ("count", "error"), [(0, "OK"), (1001, "ERROR_LENGTH"), (2**32 - 1, "ERROR_LENGTH")]
)
def test_a_replay_of_none_or_past_the_limit_changes_nothing(library, count, error):
    controller = running_controller()
    code = library.gmpc_replay_missed_trims(controller.handle, count)
    assert code == getattr(library, f"GMPC_{error}")
    assert run(controller, 130, 50) == run(running_controller(), 130, 50)


def test_a_replay_needs_a_started_controller(library):
    memory = ffi.new("double[]", library.gmpc_memory_bytes() // 8)
    unstarted = ffi.cast("gmpc_controller *", memory)
    assert library.gmpc_replay_missed_trims(unstarted, 1) == library.GMPC_ERROR_NOT_STARTED
    assert library.gmpc_replay_missed_trims(ffi.NULL, 1) == library.GMPC_ERROR_NULL
