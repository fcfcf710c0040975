"""The Linux services with --state: killed in mid-job, and started again."""

import struct
import subprocess
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from field_rig import Rig, job
from modbus_rig import (
    SITE,
    client,
    commands_when,
    needs_libmodbus,
    program,
    read,
    service,
    until,
    words,
    write_readings,
)
from rule_rig import enforcing, whole_job
from serial_rig import ask, request

from gmpc import Source
from gmpc.generate.targets.modbus.register_map import COMMANDS, READINGS, SERVICE
from gmpc.hil.links.link import LinkOptions, Request
from gmpc.hil.links.modbus.client import Client
from gmpc.hil.links.modbus.session import Session
from gmpc.hil.links.serial.link import SerialLink
from gmpc.hil.links.serial.targets import Target
from gmpc.hil.links.serial.wires import ProcessWire
from gmpc.hil.links.target_build import built_target
from gmpc.hil.sim.plant import Plant

LOCKSTEP = LinkOptions(solver="tailored", lockstep=True)
CONTROLLER, REGISTERS = "gmpc_controller.state", "gmpc_registers.state"
RULED = enforcing("aeso")


@contextmanager
def serial(site, folder):
    """A link, and what the service has said so far. It is killed at the end."""
    served = built_target("host", site, "tailored") / "build/target/gmpc_serve"
    wire = ProcessWire([served, "--state", folder])
    try:
        yield SerialLink(Target(wire, "a process"), site, LOCKSTEP), wire.why_closed
    finally:
        wire.close()


@contextmanager
def modbus(site, folder):
    options = ("--clock", "lockstep", "--state", folder)
    with service(*options, site=site, stderr=subprocess.PIPE) as child:
        connection = Client("127.0.0.1", child.port, 1)
        yield Session(connection, site, LOCKSTEP), child.stderr.read
        connection.close()


def saved_twice(folder):
    """Waits for the writer's thread. Both slots are then the same size."""
    until(lambda: (folder / CONTROLLER).stat().st_size > 100_000)


def said(link, words):
    link.target.wire.child.kill()
    return words()


@pytest.mark.parametrize("served", [serial, pytest.param(modbus, marks=needs_libmodbus)])
@pytest.mark.parametrize(
    ("site", "load"), [(SITE, job()), (RULED, whole_job(5, 500))], ids=["job", "ramp"]
)
def test_a_killed_service_is_back_on_the_undisturbed_run_in_2_s(served, site, load, tmp_path):
    killed, back, end = 2410, 2430, 3000
    plant, rows = Plant(site), np.empty((end, 4))
    load_mw = load(np.maximum(np.arange(-1, end), 0) * 0.01)
    with ExitStack() as running:
        for tick in range(end):
            if tick in (0, back):
                link, _ = running.enter_context(served(site, tmp_path))
            if tick == killed:
                running.close()
            if not killed <= tick < back:
                now = plant.measure(load_mw[tick])
                asked = Request(sequence=tick, now=now, starts_step=tick % 25 == 0)
                command = ask(link, asked).command
            plant.hold(command, rows[tick : tick + 1])
    grid_mw = load_mw[1:] - rows[:, 0] - rows[:, 1]
    assert abs(grid_mw - Rig(site, load).run(end / 100).grid_mw)[back + 200 :].max() < 1
    if site is RULED:
        assert np.ptp(grid_mw) < 10  # the rule allows this much in a minute


def run_and_kill(folder):
    with serial(SITE, folder) as (link, _):
        for sequence in range(1000, 1080):
            ask(link, request(sequence))
        saved_twice(folder)


@pytest.mark.parametrize(
    ("sequence", "message", "source"),
    [
        (1081, "restored the saved state", Source.PLAN),
        (9001, "clean start, with no saved state: it is stale", Source.FALLBACK),
        (1, "clean start, with no saved state: the sender has begun a new run", Source.FALLBACK),
    ],
)
def test_the_service_says_how_it_started(tmp_path, sequence, message, source):
    run_and_kill(tmp_path)
    with serial(SITE, tmp_path) as (link, words):
        got = ask(link, request(sequence)).command.source
        assert (got is Source.FALLBACK) == (source is Source.FALLBACK)
        assert message in said(link, words)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-1] + b"?", "restored"),
        (lambda data: data[:99] + b"?" + data[100:], "restored"),
        (lambda data: data[:999], "it is damaged"),
        (lambda data: bytes(len(data)), "it is damaged"),
        (lambda data: b"", "none has been saved"),
    ],
    ids=["second slot", "first slot", "cut short", "zeros", "empty"],
)
def test_one_whole_slot_is_enough(tmp_path, damage, message):
    run_and_kill(tmp_path)
    (tmp_path / CONTROLLER).write_bytes(damage((tmp_path / CONTROLLER).read_bytes()))
    with serial(SITE, tmp_path) as (link, words):
        ask(link, request(1081))
        assert message in said(link, words)


def test_a_reset_discards_the_state(tmp_path):
    run_and_kill(tmp_path)
    with serial(SITE, tmp_path) as (link, words):
        link.restart()
        assert ask(link, request(1081)).command.source is Source.FALLBACK
        assert "asked for a reset" in said(link, words)


@needs_libmodbus
class TestModbus:
    def refusal(self, folder):
        command = [program(), "--port", "0", "--state", folder]
        done = subprocess.run(command, capture_output=True, text=True, timeout=30)
        assert done.returncode == 2
        return done.stderr

    def test_a_folder_that_cannot_be_used_is_refused(self, tmp_path):
        (tmp_path / "notes").write_text("mine")
        assert "Not a directory" in self.refusal(tmp_path / "notes")
        assert "No such file" in self.refusal(tmp_path / "a" / "b")
        with service("--state", tmp_path):
            assert "another service is using" in self.refusal(tmp_path)
        assert (tmp_path / "notes").read_text() == "mine"

    @pytest.mark.parametrize(
        ("address", "values"),
        [(120, [1]), (114, [0, 0]), (302, words(struct.pack(">2f", 140, 2)))],
        ids=["hold", "zero limit", "grid limits"],
    )
    def test_what_was_written_once_outlasts_a_kill(self, tmp_path, address, values):
        with service("--state", tmp_path) as child, client(child.port) as plc:
            assert not plc.write_registers(address, values).isError()
            child.kill()
        for _ in range(2):
            with service("--state", tmp_path) as child, client(child.port) as plc:
                assert plc.read_holding_registers(address, count=len(values)).registers == values

    def test_a_kept_hold_keeps_the_set_points_at_zero(self, tmp_path):
        options = ("--state", tmp_path, "--clock", "lockstep")
        with service(*options) as child, client(child.port) as plc:
            plc.write_register(120, 1)
        with service(*options) as child, client(child.port) as plc:
            for sequence in range(1, 60):
                write_readings(plc, sequence, last=111, load_mw=100 + sequence)
            got = read(plc, COMMANDS)
        assert (got["battery_set_point_mw"], got["supercap_set_point_mw"], got["source"]) == (
            0,
            0,
            5,
        )

    def test_damaged_registers_set_hold(self, tmp_path):
        (tmp_path / REGISTERS).write_bytes(b"?" * 200)
        with service("--state", tmp_path, stderr=subprocess.PIPE) as child:
            assert b"So hold is set" in b"".join(child.stderr.readline() for _ in range(2))
            with client(child.port) as plc:
                assert read(plc, READINGS)["hold"] == 1

    @pytest.mark.parametrize(
        "damage",
        [
            lambda data: data[:30] + b"?" + data[31:],
            lambda data: data[:-9] + b"?" * 9,
            lambda _: b"",
        ],
        ids=["first slot", "second slot", "empty"],
    )
    def test_no_damage_releases_hold(self, tmp_path, damage):
        with service("--state", tmp_path) as child, client(child.port) as plc:
            plc.write_registers(114, [0, 0])
            plc.write_register(120, 1)
            child.kill()
        (tmp_path / REGISTERS).write_bytes(damage((tmp_path / REGISTERS).read_bytes()))
        with service("--state", tmp_path) as child, client(child.port) as plc:
            assert read(plc, READINGS)["hold"] == 1

    @pytest.mark.parametrize(("before_mw", "after_mw"), [(120, 0), (0, 120)])
    def test_a_notice_is_kept_as_it_was_last_written(self, tmp_path, before_mw, after_mw):
        options = ("--state", tmp_path, "--clock", "lockstep")
        with service(*options, site=RULED) as child, client(child.port) as plc:
            plc.write_registers(125, words(struct.pack(">2f", before_mw, 300)))
            for sequence in range(1, 60):
                write_readings(plc, sequence, last=111, battery_mwh=12)
            until(lambda: (tmp_path / CONTROLLER).stat().st_size > 80_000)
            plc.write_registers(125, words(struct.pack(">2f", after_mw, 300)))
            child.kill()
        with service(*options, site=RULED) as child, client(child.port) as plc:
            write_readings(plc, 61, last=111, battery_mwh=12)
            assert read(plc, SERVICE)["restored"] == 1
            assert read(plc, READINGS)["notice_mw"] == after_mw

    def test_a_client_that_stopped_counting_does_not_hide_the_outage(self, tmp_path):
        options = ("--state", tmp_path, "--clock", "sequence")
        with service(*options) as child, client(child.port) as plc:
            write_readings(plc, 1, last=111)
            child.terminate()
            assert child.wait(30) == 0
        time.sleep(1.2)
        with service(*options, stderr=subprocess.PIPE) as child, client(child.port) as plc:
            write_readings(plc, 2, last=111)
            assert float(child.stderr.readline().split()[-2]) > 1  # "... an outage of 1.23 s"

    def test_on_its_own_clock_the_first_read_has_set_points_and_the_notice(self, tmp_path):
        options, sequences = ("--state", tmp_path, "--watchdog-s", 30), iter(range(1, 10**6))

        def scan(load_mw, **more):
            write_readings(plc, next(sequences), load_mw=load_mw, **more)
            return read(plc, COMMANDS)

        with service(*options, site=RULED) as child, client(child.port) as plc:
            scan(100, battery_mwh=12, notice_mw=120, notice_in_s=300)
            commands_when(plc, lambda got: got["steps"] > 2)
            until(
                lambda: (
                    scan(110, battery_mw=10, battery_mwh=12, last=111)["battery_set_point_mw"] > 5
                )
            )
            child.terminate()
            assert child.wait(30) == 0
        with service(*options, site=RULED) as child, client(child.port) as plc:
            assert read(plc, SERVICE)["restored"] == 0
            got = scan(110, battery_mw=10, battery_mwh=12, last=111)
            assert read(plc, SERVICE)["restored"] == 1 and got["battery_set_point_mw"] > 5
            assert read(plc, READINGS)["notice_mw"] == 120
