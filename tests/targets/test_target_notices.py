"""Enforced rules, notices and alerts on each target, on a site with no grid limits."""

import struct
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from modbus_rig import client, needs_libmodbus, read, service, words
from serial_rig import EVERY_TARGET, TARGET_TOOLS, ask, require_tools

from gmpc import Alert, Controller, InputError, Measurement
from gmpc.generate.targets.modbus.register_map import COMMANDS, GRID_LIMITS, READINGS
from gmpc.hil.links.link import LinkOptions, Request
from gmpc.hil.links.same_site import require_same_rules
from gmpc.hil.links.serial import messages
from gmpc.hil.links.targets import open_target
from gmpc.hil.sim.plant import ROW_FIELDS, Plant
from gmpc.model.site import GridLimits, default_site

PLAIN = default_site()
RULED = PLAIN.replace(
    rules=["atc"], controller={"enforce_rules": True}, grid_limits=GridLimits(), load={"min_mw": 5}
)
"""Its stores cannot cover a crash to 5 MW."""
LOCKSTEP = LinkOptions(lockstep=True, notices=True)
REST = Measurement(load_mw=125, battery_mw=0, battery_mwh=20, supercap_mwh=0.15)


@pytest.fixture(params=EVERY_TARGET)
def target(request):
    require_tools(*TARGET_TOOLS.get(request.param, ()))
    return request.param


def closed_loop(control, ticks, notice=lambda tick: (0, 0), load_mw=lambda tick: 125):
    """Rows of (battery, supercapacitor, alerts), for `control(tick, now)`."""
    plant, rows = Plant(RULED), []
    for tick in ticks:
        plant.set_notice(*notice(tick))
        command = control(tick, plant.measure(load_mw(tick)))
        plant.hold(command, np.empty((1, len(ROW_FIELDS))))
        rows.append((command.battery_mw, command.supercap_mw, command.alerts))
    return np.array(rows)


def in_process(site=RULED):
    controller = Controller(site)

    def control(tick, now):
        if tick % 25 == 0:
            controller.step(now)
        return controller.trim(now)

    return control


def through(link):
    return lambda tick, now: (
        ask(link, Request(sequence=tick, now=now, starts_step=tick % 25 == 0)).command
    )


def assert_same(rows, expected):
    np.testing.assert_allclose(rows, expected, rtol=0, atol=1e-3)


def assert_differs(rows, other):
    assert np.abs(rows - other)[:, :2].max() > 0.02


def story(tick):
    """None, one that is written once, one that is renewed, an impossible one, and none."""
    return [(0, 0), (160, 20), (90, 12 - tick / 128), (-5, 10), (0, 0)][tick // 60]


def crash(tick):
    return 125 if tick < 250 else 20


@pytest.mark.slow
def test_lockstep_matches_the_in_process_controller(target):
    with open_target(target, RULED, LOCKSTEP) as link:
        rows = closed_loop(through(link), range(300), story, crash)
    assert_same(rows, closed_loop(in_process(), range(300), story, crash))
    assert_differs(rows[:120], closed_loop(in_process(), range(120)))
    assert np.bitwise_or.reduce(rows[:, 2].astype(int)) == Alert.RULE | Alert.RESERVE | Alert.NOTICE


def test_a_notice_costs_no_bytes_while_there_is_none():
    def message(**notice):
        request = Request(sequence=0, now=replace(REST, **notice), starts_step=False)
        return messages.request_message(request, lockstep=False)

    plain = message()
    assert len(plain) == 47 and message(notice_in_s=5) == plain
    noticed = b"\x01\x05" + plain[2:] + struct.pack("<2d", 160, 20)
    assert message(notice_mw=160, notice_in_s=20) == noticed


GAP = 20_000
"""Trim periods, which is 200 s."""


@cache
def fresh_start(notice_in_s):
    return closed_loop(in_process(), range(100), lambda tick: (160, notice_in_s))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["host", "plc"])
def test_a_notice_that_was_written_once_keeps_its_time_through_a_restart(name):
    with open_target(name, RULED, LOCKSTEP) as link:
        standing = replace(REST, notice_mw=160, notice_in_s=220)
        if name == "plc":
            link.scan(standing)
            link.inputs.enable = 0
            for _ in range(GAP - 1):
                link.scan(standing)
            link.inputs.enable = 1
        else:
            through(link)(0, standing)
        rows = closed_loop(through(link), range(GAP, GAP + 100), lambda tick: (160, 220))
    assert_same(rows, fresh_start(20))
    assert_differs(rows, fresh_start(220))


@needs_libmodbus
@pytest.mark.slow
def test_over_modbus_a_new_load_waits_for_its_time():
    writes = {10: (125, 160), 20: (127, 20), 50: (125, 90), 75: (127, 15), 110: (125, 0)}
    meant = {20: (160, 20), 75: (90, 15), 110: (0, 0)}
    readings = READINGS.basic()

    def notice(tick):
        return meant.get(max((at for at in meant if at <= tick), default=None), (0, 0))

    def control(tick, now):
        if tick in writes:
            address, value = writes[tick]
            assert not plc.write_registers(address, words(struct.pack(">f", value))).isError()
        framing = {"sequence": tick + 1, "starts_step": tick % 25 == 0}
        plc.write_registers(readings.address, words(readings.pack(vars(now) | framing)))
        values = read(plc, COMMANDS)
        return SimpleNamespace(
            battery_mw=values["battery_set_point_mw"],
            supercap_mw=values["supercap_set_point_mw"],
            alerts=values["alerts"],
        )

    with service("--clock", "lockstep", site=RULED) as child, client(child.port) as plc:
        rows = closed_loop(control, range(140))
    assert_same(rows, closed_loop(in_process(), range(140), notice))
    assert_differs(rows, closed_loop(in_process(), range(140)))


@pytest.mark.slow
@pytest.mark.parametrize("name", [pytest.param("modbus", marks=needs_libmodbus), "plc", "fmu"])
def test_a_limit_that_the_site_leaves_out_can_be_given_and_the_rules_stay(name):
    with open_target(name, RULED, LOCKSTEP) as link:
        if name == "plc":
            inputs = link.inputs
            inputs.use_envelope, inputs.envelope_min_mw, inputs.envelope_max_mw = 1, -1e5, 110
        elif name == "fmu":
            link.instance.setFloat64([link.variables["grid_limits.max_mw"].valueReference], [110])
        else:
            with client(link._client._socket.getpeername()[1]) as scada:
                assert list(read(scada, GRID_LIMITS).values()) == [-1e5, 1e5, 1e5, 1e5]
                assert not scada.write_registers(302, words(struct.pack(">f", 110))).isError()
        rows = closed_loop(through(link), range(200), load_mw=swing)
    capped = RULED.replace(grid_limits={"max_mw": 110})
    unruled = capped.replace(controller={"enforce_rules": False})
    assert_same(rows, closed_loop(in_process(capped), range(200), load_mw=swing))
    for other in (RULED, unruled):
        assert_differs(rows, closed_loop(in_process(other), range(200), load_mw=swing))


def swing(tick):
    return 125 + 8 * (tick > 60)


@pytest.mark.parametrize(
    ("limits", "site", "notices", "cause"),
    [
        (None, PLAIN, True, "too old to enforce rules or to take notices.*without notices"),
        (None, RULED, False, "too old.*without enforce_rules"),
        (0, RULED, False, "enforces no limits of grid rules, but the site enforces"),
        (1, PLAIN, False, "enforces 1 limit of grid rules, but the site enforces none"),
    ],
)
def test_a_target_with_other_rules_is_refused(limits, site, notices, cause):
    with pytest.raises(InputError, match=cause):
        require_same_rules("the target", limits, site, notices)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("controller", "rule_margin", 0.8),
        ("load", "min_mw", 120.0),
        ("load", "notice_error_s", 0.0),
    ],
)
def test_the_fmus_keys_for_rules_are_tunable(table, key, value):
    def notice(tick):
        return 140, 40

    with open_target("fmu", RULED, LOCKSTEP) as link:
        link.instance.setFloat64([link.variables[f"{table}.{key}"].valueReference], [value])
        rows = closed_loop(through(link), range(100), notice)
    tuned = RULED.replace(**{table: {key: value}})
    assert_same(rows, closed_loop(in_process(tuned), range(100), notice))
    assert np.abs(rows - closed_loop(in_process(), range(100), notice)).max() > 0.02
