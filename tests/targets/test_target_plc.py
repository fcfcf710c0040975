"""The plc target: its Structured Text, its layout, and its C entry point in a closed loop."""

import ctypes
import math
import mmap
from dataclasses import replace

import blark.transform as st
import numpy as np
import pytest
from blark.parse import parse_source_code
from c_tools import run
from cyclic_rig import (
    SCANS,
    SITE,
    answer,
    assert_same_commands,
    closed_loop,
    in_process,
    mode_left_mw,
    through,
)
from serial_rig import require_tools

from gmpc import Measurement
from gmpc.generate.targets.plc import ERRORS, default_slice
from gmpc.hil.links.link import LinkOptions, Request, TargetGone
from gmpc.hil.links.plc import PlcLink, open_link
from gmpc.hil.links.target_build import built_target
from gmpc.model.signals import Fault, Source, Status

BUSY = Measurement(load_mw=140, battery_mw=0, battery_mwh=20, supercap_mwh=0.15)
FULL = replace(BUSY, battery_mw=-40, supercap_mw=-10, battery_mwh=36, supercap_mwh=0.26)
"""Both stores are charging at the top of their windows, which makes a hard problem."""
CODES = {name: code for code, name in enumerate(ERRORS)}
ST_TYPES = {"LREAL": ("double", 8), "DINT": ("int32_t", 4)}


@pytest.fixture(scope="module")
def target():
    return built_target("plc", SITE, "tailored") / "target"


@pytest.fixture(scope="module")
def parsed(target):
    return parse_source_code((target / "gmpc_plc.st").read_text()).transform().items


def st_layouts(parsed, packing):
    """Each struct's size, and each field's (offset, size, C type), as a PLC would lay them out."""
    for item in parsed:
        if isinstance(item, st.DataTypeDeclaration):
            fields, offset, widest = {}, 0, 1
            for element in item.declaration.declarations:
                spec, count = element.init.spec, 1
                if isinstance(spec, st.ArraySpecification):
                    (span,) = spec.subranges
                    count = int(str(span.stop)) - int(str(span.start)) + 1
                c_type, size = ST_TYPES[str(spec.type)]
                alignment = min(size, packing)
                offset += -offset % alignment
                fields[str(element.variables[0].name)] = (offset, size * count, c_type)
                offset, widest = offset + size * count, max(widest, alignment)
            yield str(item.declaration.name), offset + -offset % widest, fields


@pytest.mark.parametrize("packing", [1, 4, 8])
@pytest.mark.parametrize(
    "compiler", ["gcc", "gcc -fpack-struct=4", "gcc -m32", "arm-none-eabi-gcc -mcpu=cortex-m7"]
)
def test_the_structured_text_and_the_c_have_one_layout(target, parsed, tmp_path, compiler, packing):
    require_tools(compiler.split()[0])
    layouts, claims = list(st_layouts(parsed, packing)), []
    assert [name for name, *_ in layouts] == [
        f"gmpc_plc_{part}" for part in ("inputs", "outputs", "memory")
    ]
    for struct, size, fields in layouts:
        claims.append(f"sizeof({struct}) == {size}")
        for name, (offset, width, c_type) in fields.items():
            member = f"(({struct} *)0)->{name}"
            claims += [
                f"offsetof({struct}, {name}) == {offset} && sizeof({member}) == {width}",
                f"_Generic({member}, {c_type}: 1, {c_type} *: 1, default: 0)",
            ]
    lines = ["#include <stddef.h>", '#include "gmpc_plc.h"']
    lines += [f'_Static_assert({claim}, "differs");' for claim in claims]
    (tmp_path / "layout.c").write_text("\n".join(lines) + "\n")
    flags = ["-std=c11", "-ffreestanding", "-fsyntax-only", "-Wpadded", "-Werror", f"-I{target}"]
    run(*compiler.split(), *flags, tmp_path / "layout.c")


def test_the_function_block_fills_every_input_and_shows_every_output(parsed):
    (block,) = [item for item in parsed if isinstance(item, st.FunctionBlock)]
    (inputs, outputs, _) = [set(fields) for *_, fields in st_layouts(parsed, 8)]
    assigned = {
        str(statement.variables[0]): str(statement.expression)
        for statement in block.body.statements
        if isinstance(statement, st.AssignmentStatement)
    }
    for name in inputs - {"layout_version", "memory_bytes", "padding"}:
        assert assigned[f"inputs.{name}"] in (name, f"BOOL_TO_DINT({name})")
    for name in outputs - {"answered"}:
        assert assigned[name] in (f"outputs.{name}", f"outputs.{name} <> 0")
    link = PlcLink(SITE)
    for name in ("layout_version", "memory_bytes"):
        assert int(assigned[f"inputs.{name}"]) == getattr(link.inputs, name)
    assert assigned["error"].startswith("gmpc_plc_scan(")


def test_unsliced_it_is_the_in_process_controller():
    with open_link("plc", SITE, LinkOptions()) as link:
        assert_same_commands(closed_loop(through(link), 20), closed_loop(in_process(), 20))


def test_the_default_slice_bounds_each_scan_finishes_each_step_and_controls_as_well():
    link, iterations = PlcLink(SITE, default_slice(SITE)), []

    def control(scan, now):
        reply = answer(link, scan, now)
        iterations.append(link.outputs.scan_iterations)
        if scan % SCANS == SCANS - 1:
            assert reply.step.sequence == scan - SCANS + 1 and reply.step.status.ok
        return reply.command

    sliced = closed_loop(control, 30)
    assert max(iterations) == 4 < sum(iterations[:SCANS]) and link.outputs.overruns == 0
    assert mode_left_mw(sliced) < min(2, 1.2 * mode_left_mw(closed_loop(in_process(), 30)))


def test_the_default_slice_finishes_a_hard_cold_solve_within_its_step():
    link = PlcLink(SITE, default_slice(SITE))
    last = [link.scan(FULL) for _ in range(SCANS)][-1]
    assert last["steps"] == 1 and last["step_reoptimized"] and last["step_iterations"] > SCANS


def test_a_solve_that_outlasts_its_step_is_counted_and_the_fallback_runs():
    link = PlcLink(SITE, iterations_per_scan=1)
    outputs = [link.scan(FULL) for _ in range(SCANS + 1)]
    assert [out["overruns"] for out in outputs] == [0] * SCANS + [1]
    assert list(Status)[outputs[-1]["step_status"]] == Status.ITERATION_LIMIT
    assert list(Source)[outputs[-1]["source"]] == Source.FALLBACK


def test_the_envelope_changes_at_the_next_step_and_a_wrong_one_changes_nothing():
    link = PlcLink(SITE)
    changes = {110: (1, 135, 145), 200: (1, 150, 140), 250: (1, math.nan, 140), 300: (0, 0, 0)}

    def control(scan, now):
        if scan in changes:
            inputs = link.inputs
            inputs.use_envelope, inputs.envelope_min_mw, inputs.envelope_max_mw = changes[scan]
        command = answer(link, scan, now).command
        assert link.error == CODES["ERROR_ENVELOPE" if 200 <= scan < 300 else "OK"]
        return command

    raised = SITE.replace(grid_limits={"min_mw": 135, "max_mw": 145})
    expected = closed_loop(in_process(retunes={125: raised, 300: SITE}), 4)
    assert_same_commands(closed_loop(control, 4), expected)
    assert np.abs(expected - closed_loop(in_process(), 4)).max() > 0.1


@pytest.mark.parametrize("how", ["enable", "reset", "move"])
def test_it_starts_afresh(how):
    link = PlcLink(SITE)

    def scans():
        return [link.scan(replace(BUSY, load_mw=140 + k / 10)) for k in range(30)]

    first = scans()
    if how == "enable":
        link.inputs.enable = 0
        assert not any(link.scan(BUSY).values())
        link.inputs.enable = 1
    elif how == "reset":
        link.inputs.reset = 1
    else:
        link.memory = link.ffi.new("gmpc_plc_memory *", link.memory[0])
    assert scans() == first and first[-1]["steps"] == 2


def test_limits_hold_and_missing_readings_reach_the_controller():
    link = PlcLink(SITE)
    tripped = replace(BUSY, battery_charge_limit_mw=0, battery_discharge_limit_mw=0)
    link.scan(replace(BUSY, load_mw=125))
    assert abs([link.scan(BUSY) for _ in range(20)][-1]["battery_setpoint_mw"]) > 0.01
    assert link.scan(tripped)["battery_setpoint_mw"] == 0
    link.inputs.use_limits = 0
    assert link.scan(tripped)["battery_setpoint_mw"] != 0
    assert link.scan(replace(BUSY, load_mw=math.nan))["faults"] == Fault.LOAD
    assert list(Source)[link.scan(replace(BUSY, hold=True))["source"]] == Source.HOLD


def test_version_1_inputs_are_never_read_past_their_end():
    """They end where a page that cannot be read begins."""
    old, new = PlcLink(SITE), PlcLink(SITE)
    expected = new.scan(BUSY)
    new.inputs.layout_version = 1
    with mmap.mmap(-1, 2 * mmap.PAGESIZE) as pages:
        start = mmap.PAGESIZE - 120
        pages[start : mmap.PAGESIZE] = new.ffi.buffer(new.inputs)[:120]
        address = ctypes.addressof(ctypes.c_char.from_buffer(pages))
        guard = ctypes.c_void_p(address + mmap.PAGESIZE), ctypes.c_size_t(mmap.PAGESIZE)
        assert ctypes.CDLL(None).mprotect(*guard, 0) == 0
        inputs = old.ffi.cast("gmpc_plc_inputs *", address + start)
        assert old.library.gmpc_plc_scan(old.memory, inputs, old.outputs) == CODES["OK"]
    assert {name: getattr(old.outputs, name) for name in expected} == expected
    assert expected["steps"] == 1


@pytest.mark.parametrize(
    ("field", "change"), [("layout_version", 1), ("layout_version", -2), ("memory_bytes", -1)]
)
def test_another_exports_structs_are_refused_untouched(field, change):
    link = PlcLink(SITE)
    setattr(link.inputs, field, getattr(link.inputs, field) + change)
    link.outputs.steps = 77
    assert link.scan(BUSY)["steps"] == 77 and link.error == CODES["ERROR_LAYOUT"]
    assert not any(link.ffi.buffer(link.memory)[:])


def test_a_negative_slice_is_an_error_and_the_default_is_used():
    link = PlcLink(SITE, iterations_per_scan=-1)
    assert link.scan(BUSY)["scan_iterations"] == default_slice(SITE)
    assert link.error == CODES["ERROR_SLICE"]


def test_the_link_keeps_the_harnesss_steps_through_lost_requests_and_a_restart():
    link = PlcLink(SITE)
    answer(link, 0, BUSY)
    link.send(Request(sequence=1, now=BUSY, starts_step=False), damage=bytes)
    assert link.receive(0) == []
    assert answer(link, 60, BUSY).step.sequence == 50
    link.restart()
    assert answer(link, 61, BUSY).command.status == Status.NONE
    assert answer(link, 75, BUSY).step.sequence == 75
    link.close()
    with pytest.raises(TargetGone):
        link.receive(0)
