"""A client for the release that reads every register of map version 1, and writes each that it may.

`client` is a connected pymodbus client. The service is an export of field.toml, started with
`--clock lockstep --watchdog-s 2`.
"""

import math
import struct

READINGS = ">I9f2H"  # 100 to 121
COMMANDS = ">2I2f4H2I2HIf2I"  # 200 to 225


def to_words(layout, *values):
    packed = struct.pack(layout, *values)
    return list(struct.unpack(f">{len(packed) // 2}H", packed))


def accepted(reply):
    assert not reply.isError(), reply
    return reply


def from_reply(layout, reply):
    words = accepted(reply).registers
    return struct.unpack(layout, struct.pack(f">{len(words)}H", *words))


def read_identity(client):
    for read in (client.read_holding_registers, client.read_input_registers):
        signature, version, step_s, trim_s, watchdog_s, clock, features, mode, stores = from_reply(
            ">2H3f4H", read(0, count=12)
        )
        assert (signature, version, clock, features & 3, mode, stores) == (18253, 1, 2, 3, 1, 2)
        assert (step_s, round(trim_s, 6), watchdog_s) == (0.25, 0.01, 2)


def read_start_values(client):
    readings = from_reply(READINGS, client.read_holding_registers(100, count=22))
    assert all(math.isnan(value) for value in readings[1:6])
    assert readings[6:] == (math.inf,) * 4 + (0, 0)
    assert from_reply(">H", client.read_holding_registers(211, count=1)) == (1,)


def write_grid_limits(client):
    assert from_reply(">4f", client.read_holding_registers(300, count=8)) == (119, 131, 1.5, 1.25)
    accepted(client.write_registers(300, to_words(">4f", 120, 130, 1, 2)))
    assert from_reply(">4f", client.read_holding_registers(300, count=8)) == (120, 130, 1, 2)


def write_single_registers(client):
    for address in (120, 121):
        for value in (1, 0):
            accepted(client.write_register(address, value))
            assert from_reply(">H", client.read_holding_registers(address, count=1)) == (value,)


def meet_exceptions(client):
    assert client.read_coils(0, count=1).exception_code == 1
    assert client.write_register(0, 1).exception_code == 2
    assert client.write_register(102, 1).exception_code == 2
    assert client.write_registers(300, to_words(">2f", 140, 130)).exception_code == 3


def scan(client, tick, readings, limits_mw, hold):
    """One trim period. Returns its set points."""
    sequence = tick + 1
    words = to_words(READINGS, sequence, *readings, *limits_mw, hold, tick % 25 == 0)
    if tick % 10 == 0:
        accepted(client.write_registers(100, words))
        assert accepted(client.read_holding_registers(100, count=22)).registers == words
        reply = client.read_holding_registers(200, count=26)
    else:
        reply = client.readwrite_registers(
            read_address=200, read_count=26, write_address=100, values=words
        )
    commands = from_reply(COMMANDS, reply)
    answered, heartbeat, battery_mw, supercap_mw, status, source, faults, stale = commands[:8]
    steps, step_sequence, step_status, reoptimized, iterations, solve_ms = commands[8:14]
    skipped_steps, late_trims = commands[14:]

    assert (answered, heartbeat, stale, skipped_steps, late_trims) == (sequence, sequence, 0, 0, 0)
    assert (steps, step_sequence) == (tick // 25 + 1, sequence - tick % 25)
    assert (source == 5) == hold
    if tick == 2010:
        assert (status, source, faults, step_status) == (1, 1, 0, 1)
        assert reoptimized in (0, 1) and iterations > 0 and solve_ms > 0
    return battery_mw, supercap_mw
