"""The harness's link to our Modbus service, and to a stand-in for a user's PLC."""

import itertools
import math
import os
import signal
import socket
import struct
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from modbus_rig import HIGH_LOAD, PATIENCE_S, SITE, needs_libmodbus, service, until

from gmpc import Controller
from gmpc.generate.targets.modbus.register_map import COMMANDS, IDENTITY, READINGS, SIGNATURE, SIZE
from gmpc.hil.links.link import LinkOptions, Request, TargetGone
from gmpc.hil.links.modbus.link import open_link
from gmpc.hil.sim.plant import ROW_FIELDS, Plant
from gmpc.model.errors import InputError
from gmpc.model.signals import Fault, Source

pytestmark = needs_libmodbus

LOCKSTEP, REAL_TIME = LinkOptions(lockstep=True), LinkOptions()


def request(sequence, now=HIGH_LOAD):
    return Request(sequence=sequence, now=now, starts_step=sequence % 25 == 0)


def ask(link, sequence, now=HIGH_LOAD):
    link.send(request(sequence, now))
    (answer,) = link.receive(PATIENCE_S)
    assert answer.sequence == sequence
    return answer


def children():
    listed = Path(f"/proc/self/task/{threading.get_native_id()}/children").read_text()
    return set(map(int, listed.split()))


@contextmanager
def own_service(options):
    """The link and its process's id, which must be gone afterwards."""
    before = children()
    with open_link("modbus", SITE, options) as link:
        (pid,) = children() - before
        yield link, pid
    link.close()
    assert children() == before


@contextmanager
def plain_plc(status=1, faults=0, **identity):
    """The address of a server with functions 3 and 16 alone, whose scan is every third read.

    Unless `features` says otherwise, it has no register past 11, 121 or 225.
    """
    memory = bytearray(2 * SIZE)
    usual = {"signature": SIGNATURE, "map_version": 1, "mode": 1, "stores": 2}
    usual |= {"step_s": 0.25, "trim_s": 0.01}
    extended = identity.get("features", 0) & 4

    def put(block, values):
        zeros = {register.name: 0 for register in block.registers}
        memory[2 * block.address : 2 * (block.address + block.words)] = block.pack(zeros | values)

    def serve(listener):
        reads = itertools.count(1)
        with listener.accept()[0] as peer, suppress(ConnectionError):
            while data := peer.recv(1000):
                length, _, function, address, count = struct.unpack_from(">HBBHH", data, 4)
                assert function in (3, 16) and len(data) == 6 + length
                span = slice(2 * address, 2 * (address + count))
                if not extended and address + count > {0: 12, 100: 122, 200: 226}[address]:
                    reply = bytes([data[6], function | 0x80, 2])
                elif function == 16:
                    memory[span], reply = data[13:], data[6:12]
                else:
                    if next(reads) % 3 == 0:
                        now = READINGS.unpack(memory[2 * READINGS.address :])
                        answer = {"answered_sequence": now["sequence"], "status": status}
                        answer["faults"] = faults
                        put(COMMANDS, answer | {"battery_set_point_mw": now["load_mw"] - 150})
                    reply = data[6:8] + bytes([2 * count]) + memory[span]
                peer.sendall(data[:4] + struct.pack(">H", len(reply)) + reply)

    put(IDENTITY, usual | identity)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve, args=[listener], daemon=True)
        thread.start()
        yield f"modbus://127.0.0.1:{listener.getsockname()[1]}"
        thread.join(PATIENCE_S)
        assert not thread.is_alive(), "the link left its connection open"


def test_a_lockstep_loop_matches_the_controller_in_process(solver):
    twin, plant, row = Controller(SITE, solver), Plant(SITE), np.empty((1, len(ROW_FIELDS)))
    max_mw, sources = 0, set()
    with own_service(replace(LOCKSTEP, solver=solver)) as (link, _):
        for tick in range(400):
            now = plant.measure(135 + 20 * math.sin(math.pi * tick / 100))
            now = replace(now, hold=300 <= tick < 310)
            if 200 <= tick < 220:
                now = replace(now, battery_discharge_limit_mw=0.3, supercap_mw=None)
            answer, seen = ask(link, tick, now), link.as_received(now)
            if tick % 25 == 0:
                step = twin.step(seen)
            trim, got = twin.trim(seen), answer.command
            assert (got.battery_mw, got.supercap_mw) == pytest.approx(
                (trim.battery_mw, trim.supercap_mw), rel=0, abs=link.resolution_mw
            )
            assert (got.status, got.source, got.faults) == (trim.status, trim.source, trim.faults)
            assert (answer.step.sequence, answer.step.status) == (tick - tick % 25, step.status)
            assert answer.step.iterations == step.iterations
            max_mw, sources = max(max_mw, got.battery_mw), sources | {got.source}
            plant.hold(got, row)
        assert link.resolution_mw < 1e-5
    assert max_mw > 1 and sources >= {Source.PLAN, Source.HOLD}


def test_skipped_periods_are_made_up_as_missing_readings():
    twin = Controller(SITE)
    nothing = replace(HIGH_LOAD, load_mw=None, **dict.fromkeys(ROW_FIELDS))
    with own_service(LOCKSTEP) as (link, _):
        for tick in range(20):
            now = replace(HIGH_LOAD, load_mw=125 + tick)
            seen, skipped = link.as_received(now), 5 <= tick < 19
            if tick == 0:
                twin.step(seen)
            trim = twin.trim(nothing if skipped else seen)
            if not skipped:
                got = ask(link, tick, now).command
                assert got.supercap_mw == pytest.approx(trim.supercap_mw, abs=link.resolution_mw)
    assert abs(got.supercap_mw) > 1


def test_absurd_readings_are_flagged_and_a_damaged_request_is_lost():
    with own_service(LOCKSTEP) as (link, _):
        absurd = replace(HIGH_LOAD, load_mw=1e300)
        assert link.as_received(absurd).load_mw == math.inf
        assert ask(link, 0, absurd).command.faults == Fault.LOAD
        link.send(request(1), damage=lambda data: data[::-1])
        assert not ask(link, 2).command.faults


def test_send_does_not_wait_for_a_stopped_service_and_the_newest_request_survives():
    with own_service(REAL_TIME) as (link, pid):
        os.kill(pid, signal.SIGSTOP)
        for sequence in range(20_000):
            link.send(request(sequence))
        os.kill(pid, signal.SIGCONT)
        until(lambda: any(answer.sequence == 19_999 for answer in link.receive(1)))


def test_a_restart_starts_the_controller_afresh():
    with own_service(LOCKSTEP) as (link, pid):
        assert ask(link, 0).command.source == Source.PLAN
        link.restart()
        assert pid not in children()
        sequences = itertools.count(1)

        def answers():
            link.send(replace(request(next(sequences)), starts_step=False))
            return link.receive(1)

        answer = until(answers)[0]
        assert (answer.step, answer.command.source) == (None, Source.FALLBACK)


def test_a_dead_service_is_reported():
    with own_service(REAL_TIME) as (link, pid):
        os.kill(pid, signal.SIGKILL)
        with pytest.raises(TargetGone, match="killed by signal 9"):
            link.receive(PATIENCE_S)
        with pytest.raises(TargetGone):
            link.send(request(0))


@pytest.mark.parametrize("clock", ["own", "sequence", "lockstep"])
def test_a_running_service_is_joined_twice_by_its_address(clock):
    with service("--clock", clock) as child:
        for _ in range(2):
            with open_link(f"modbus://127.0.0.1:{child.port}", SITE, REAL_TIME) as link:
                assert ask(link, 0, replace(HIGH_LOAD, hold=True)).command.source == Source.HOLD
                sequences = itertools.count(1)
                step = until(lambda: ask(link, next(sequences)).step)  # noqa: B023
                assert step.sequence < next(sequences) and step.solve_ms > 0
                with pytest.raises(InputError, match="not gmpc's to stop"):
                    link.restart()
        assert child.poll() is None


def test_a_plc_with_only_functions_3_and_16_is_polled_for_its_answer():
    with plain_plc() as address, open_link(f"{address}/7", SITE, REAL_TIME) as link:
        for sequence in range(10):
            answer = ask(link, sequence, replace(HIGH_LOAD, load_mw=150 + sequence))
            assert (answer.command.battery_mw, answer.step) == (sequence, None)
        for sequence in range(10, 40):
            link.send(request(sequence))
        until(lambda: any(answer.sequence == 39 for answer in link.receive(1)))


def test_a_high_fault_bit_arrives():
    with plain_plc(faults=8192) as address, open_link(address, SITE, REAL_TIME) as link:
        assert ask(link, 0).command.faults == Fault.HARM


def test_a_plc_with_only_the_first_registers_cannot_serve_a_grid_meter():
    with plain_plc() as address, pytest.raises(InputError, match="no input for a grid meter"):
        open_link(address, SITE.replace(meters={"grid": {}}), REAL_TIME)


def test_a_plc_that_sends_an_unknown_code_is_reported():
    with (
        plain_plc(status=99) as address,
        open_link(address, SITE, REAL_TIME) as link,
        pytest.raises(TargetGone, match="unknown status"),
    ):
        ask(link, 0)


@pytest.mark.parametrize(
    ("identity", "options", "message"),
    [
        ({"signature": 0}, REAL_TIME, "does not serve gmpc's register map"),
        ({"map_version": 2}, REAL_TIME, "version 2"),
        ({"step_s": 0.5}, REAL_TIME, "0.5 in its register step_s"),
        ({"trim_s": 0.02}, REAL_TIME, "0.02 in its register trim_s"),
        ({"stores": 1}, REAL_TIME, "stores"),
        ({"features": 4, "meters": 1}, REAL_TIME, "built for a grid meter alone"),
        ({"features": 4, "meters": 7}, REAL_TIME, "unknown meters"),
        ({"features": 4, "enforced_limits": 2}, REAL_TIME, "enforces 2 limits"),
        ({}, LinkOptions(notices=True), "too old to enforce rules or to take notices"),
        ({"clock": 9}, REAL_TIME, "unknown code 9"),
        ({}, LOCKSTEP, "not in lockstep"),
    ],
)
def test_a_server_that_does_not_match_the_site_is_refused(identity, options, message):
    with plain_plc(**identity) as address, pytest.raises(InputError, match=message):
        open_link(address, SITE, options)


def test_a_wrong_address_is_explained():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        port = unlistening.getsockname()[1]
        with pytest.raises(InputError, match="cannot connect"):
            open_link(f"modbus://127.0.0.1:{port}", SITE, REAL_TIME)
        for rest in ("", "127.0.0.1:port", "127.0.0.1:99999", f"127.0.0.1:{port}/256"):
            with pytest.raises(InputError, match="must be modbus://HOST:PORT"):
                open_link(f"modbus://{rest}", SITE, REAL_TIME)
