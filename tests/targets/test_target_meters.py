"""The grid meter and the mask of invalid readings, on each target."""

import math
import shutil
import struct
from dataclasses import replace

import numpy as np
import pytest
from c_tools import ROOT
from serial_rig import EVERY_TARGET, SITE, TARGET_TOOLS, ask, require_tools

from gmpc import Controller
from gmpc.generate.targets import write_target
from gmpc.generate.targets.fmu.variables import variables
from gmpc.generate.targets.modbus.register_map import Block
from gmpc.hil.links.link import LinkOptions, Request
from gmpc.hil.links.serial import messages
from gmpc.hil.links.targets import open_target
from gmpc.hil.sim.plant import ROW_FIELDS, Plant
from gmpc.model.signals import Fault
from gmpc.model.site.profiles import PROFILES

UNEVEN = SITE.replace(controller={"trim_s": 0.027})
"""Its true trim period is 25 ms."""
BOTH = PROFILES["typical"].applied_to(SITE)
SITES = {"both": BOTH, "grid": BOTH.replace(meters={"load": None})}
BITS = {
    "load_mw": 1,
    "battery_mw": 2,
    "supercap_mw": 4,
    "battery_mwh": 8,
    "supercap_mwh": 16,
    "grid_mw": 128,
}


@pytest.fixture(params=EVERY_TARGET)
def target(request):
    require_tools(*TARGET_TOOLS.get(request.param, ()))
    return request.param


def set_mask(target, link, mask, monkeypatch):
    """As a user's program would. The harness itself gives an invalid reading as NaN."""
    monkeypatch.undo()
    pack, encode = Block.pack, messages.request_message

    def with_mask(*arguments, **options):
        message = encode(*arguments, **options)
        return message[:6] + bytes([message[6] | 64]) + message[7:] + struct.pack("B", mask)

    if target == "plc":
        link.inputs.invalid = mask
    elif target == "dll":
        link.inputs[link.input_names.index("invalid")] = mask
    elif target == "fmu":
        link.instance.setInt32([link.variables["invalid"].valueReference], [mask])
    elif target == "modbus":
        monkeypatch.setattr(Block, "pack", lambda own, row: pack(own, row | {"invalid": mask}))
    else:
        monkeypatch.setattr(messages, "request_message", with_mask)


def follow(link, site, ticks, invalid=lambda tick: None):
    """A closed loop in which the link's commands must be those of a controller in process.

    `invalid` may name a reading, which that controller then gets as missing.
    """
    twin, plant, commands = Controller(site), Plant(site), []
    for tick in range(ticks):
        now = plant.measure(125 + 20 * math.sin(math.pi * tick / 100))
        seen = link.as_received(now)
        if name := invalid(tick):
            seen = replace(seen, **{name: None})
        if starts_step := tick % 25 == 0:
            twin.step(seen)
        expected = twin.trim(seen)
        got = ask(link, Request(sequence=tick, now=now, starts_step=starts_step)).command
        assert (got.battery_mw, got.supercap_mw) == pytest.approx(
            (expected.battery_mw, expected.supercap_mw), rel=0, abs=1e-4
        )
        assert got == replace(expected, battery_mw=got.battery_mw, supercap_mw=got.supercap_mw)
        plant.hold(got, np.empty((1, len(ROW_FIELDS))))
        commands.append(got)
    return commands


def open_lockstep(target, site):
    """One FMU serves each site, since the meters are among its parameters."""
    link = open_target(target, BOTH if target == "fmu" else site, LinkOptions(lockstep=True))
    if target == "fmu" and site != BOTH:
        link.instance.reset()
        for parameter in (v.signal for v in variables(site) if v.role in ("fixed", "tunable")):
            variable = link.variables[parameter.name]
            setter = getattr(link.instance, f"set{variable.type}")
            setter([variable.valueReference], [parameter.start])
        link.instance.enterInitializationMode()
        link.instance.exitInitializationMode()
    return link


@pytest.mark.slow
@pytest.mark.parametrize("meters", SITES)
def test_lockstep_matches_the_in_process_controller(target, meters):
    with open_lockstep(target, SITES[meters]) as link:
        commands = follow(link, SITES[meters], 200)
    assert max(abs(command.battery_mw + command.supercap_mw) for command in commands) > 1


@pytest.mark.slow
def test_a_reading_that_is_marked_invalid_is_missing_and_raises_its_fault(target, monkeypatch):
    marked = {30 + 10 * k: name for k, name in enumerate(BITS)}
    with open_lockstep(target, BOTH) as link:

        def invalid(tick):
            set_mask(target, link, BITS.get(marked.get(tick), 0), monkeypatch)
            return marked.get(tick)

        commands = follow(link, BOTH, 100, invalid)
    for tick, name in marked.items():
        assert Fault(BITS[name]) in commands[tick].faults & ~commands[tick - 1].faults


@pytest.mark.parametrize("name", ["host", "cortex-m7", "aarch64", "modbus", "plc", "fmu"])
def test_each_guide_gives_the_true_trim_period(name, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    shutil.copytree(ROOT / "c_generated", tmp_path, dirs_exist_ok=True)
    write_target(name, UNEVEN, tmp_path, ["tailored"])
    assert "**25 ms**" in (tmp_path / "target/README.md").read_text()


@pytest.mark.parametrize("supercap", [True, False])
@pytest.mark.parametrize("modes", [0, 1, 3])
def test_the_fmus_new_variables_follow_those_of_the_first_release(modes, supercap):
    """That release had 20 signals, 15 + 4 keys of single tables, 4 a mode and 11 a store."""
    site = SITE.replace(
        modes=[{"frequency_hz": 0.4 + 0.1 * k} for k in range(modes)],
        **({} if supercap else {"supercap": None}),
    )
    names = [variable.signal.name for variable in variables(site)]
    count = 20 + 19 + 4 * modes + 11 * (1 + supercap)
    assert names[count - 1 : count + 2] == ["terminal.supercap_cost", "grid_mw", "invalid"]
    assert {"battery.command_s", "meters.fitted"} < set(names[count:])
