"""The Modbus register map. The service's header, its documents and the harness's link come from it.

The map is a public promise. A value may be added in a block's spare addresses. Moving one, or
changing what it means, needs a new VERSION.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum, IntFlag
from typing import Any, Literal

from ....model.signals import Fault, Source, Status
from ..shared.signals import ALERTS, INVALID, bits

SIGNATURE = 0x474D
VERSION = 1
SIZE = 400

_FORMATS = {"uint16": ">H", "uint32": ">I", "float32": ">f"}


class Clock(IntEnum):
    OWN = 0
    SEQUENCE = 1
    LOCKSTEP = 2


class Feature(IntFlag):
    FUNCTION_23 = 1
    PIPELINING = 2
    EXTENDED = 4


class ClientFault(IntFlag):
    WORD_ORDER = 1
    NO_STEPS = 2


@dataclass(frozen=True)
class Register:
    address: int
    kind: Literal["uint16", "uint32", "float32"]
    name: str
    meaning: str
    extended: bool = False
    """Only a server with Feature.EXTENDED has it. It comes after the others of its block."""

    @property
    def words(self) -> int:
        return struct.calcsize(_FORMATS[self.kind]) // 2


@dataclass(frozen=True, kw_only=True)
class Block:
    """Values with no gap between them, so that one request carries them all."""

    title: str
    writable: bool
    registers: tuple[Register, ...]

    @property
    def address(self) -> int:
        return self.registers[0].address

    @property
    def words(self) -> int:
        return sum(register.words for register in self.registers)

    def basic(self) -> Block:
        """The part that every server has."""
        return replace(self, registers=tuple(r for r in self.registers if not r.extended))

    def pack(self, values: Mapping[str, float]) -> bytes:
        return b"".join(struct.pack(_FORMATS[r.kind], values[r.name]) for r in self.registers)

    def unpack(self, data: bytes) -> dict[str, Any]:
        return {
            r.name: struct.unpack_from(_FORMATS[r.kind], data, 2 * (r.address - self.address))[0]
            for r in self.registers
        }


def _codes(names: Iterable[str]) -> str:
    return ", ".join(f"{code} {name}" for code, name in enumerate(names))


IDENTITY = Block(
    title="Identity",
    writable=False,
    registers=(
        Register(0, "uint16", "signature", f"{SIGNATURE}, the letters GM"),
        Register(1, "uint16", "map_version", f"{VERSION}"),
        Register(2, "float32", "step_s", "The site's period of a step"),
        Register(4, "float32", "trim_s", "The site's `trim_s`. The true period is `period_s`"),
        Register(6, "float32", "watchdog_s", "How long `sequence` may stand still"),
        Register(8, "uint16", "clock", _codes(clock.name.lower() for clock in Clock)),
        Register(9, "uint16", "features", f"Sum of {bits(Feature)}"),
        Register(10, "uint16", "mode", "0 paper, 1 field"),
        Register(11, "uint16", "stores", "1 battery alone, 2 with a supercapacitor"),
        Register(12, "float32", "period_s", "The true period of a trim", extended=True),
        Register(14, "uint16", "meters", "0 load meter, 1 grid meter, 2 both", extended=True),
        Register(15, "uint16", "enforced_limits", "Limits of grid rules; 0 if none", extended=True),
    ),
)

READINGS = Block(
    title="Readings",
    writable=True,
    registers=(
        Register(100, "uint32", "sequence", "The client's heartbeat: add 1 each period"),
        Register(102, "float32", "load_mw", "The load. A missing reading is NaN, as at start"),
        Register(104, "float32", "battery_mw", "Measured power"),
        Register(106, "float32", "supercap_mw", "Measured power"),
        Register(108, "float32", "battery_mwh", "Stored energy"),
        Register(110, "float32", "supercap_mwh", "Stored energy"),
        Register(112, "float32", "battery_charge_limit_mw", "Live limit; infinite at start"),
        Register(114, "float32", "battery_discharge_limit_mw", "Live limit; infinite at start"),
        Register(116, "float32", "supercap_charge_limit_mw", "Live limit; infinite at start"),
        Register(118, "float32", "supercap_discharge_limit_mw", "Live limit; infinite at start"),
        Register(120, "uint16", "hold", "Not 0: both set points are zero"),
        Register(121, "uint16", "starts_step", "Not 0: a step starts here. Unused on clock 0"),
        Register(
            122, "float32", "grid_mw", "At the point of connection; NaN at start", extended=True
        ),
        Register(124, "uint16", "invalid", INVALID.meaning.capitalize(), extended=True),
        Register(125, "float32", "notice_mw", "The coming load; 0 is no notice", extended=True),
        Register(
            127, "float32", "notice_in_s", "Its time; writing this gives the notice", extended=True
        ),
    ),
)

COMMANDS = Block(
    title="Commands",
    writable=False,
    registers=(
        Register(200, "uint32", "answered_sequence", "The `sequence` that the latest trim saw"),
        Register(202, "uint32", "heartbeat", "The service's heartbeat: trims since start"),
        Register(204, "float32", "battery_set_point_mw", "For the battery's converter"),
        Register(206, "float32", "supercap_set_point_mw", "For the supercapacitor's converter"),
        Register(208, "uint16", "status", _codes(Status)),
        Register(209, "uint16", "source", _codes(Source)),
        Register(210, "uint16", "faults", f"Sum of {bits(Fault)}"),
        Register(211, "uint16", "stale", "1 while the watchdog has tripped, and at start"),
        Register(212, "uint32", "steps", "Steps finished since start"),
        Register(214, "uint32", "step_sequence", "The `sequence` that the latest of them saw"),
        Register(216, "uint16", "step_status", "Its outcome, coded as `status`"),
        Register(217, "uint16", "step_reoptimized", "1 if it was solved again, directions fixed"),
        Register(218, "uint32", "step_iterations", "Its solver iterations"),
        Register(220, "float32", "step_solve_ms", "Its time from start to finish"),
        Register(222, "uint32", "skipped_steps", "Steps not run because the last was under way"),
        Register(224, "uint32", "late_trims", "Trims of the service's clock over a period late"),
        Register(226, "uint16", "alerts", ALERTS.meaning.capitalize(), extended=True),
    ),
)

SERVICE = Block(
    title="Service",
    writable=False,
    registers=(
        Register(240, "uint16", "client_faults", f"Sum of {bits(ClientFault)}"),
        Register(241, "uint16", "restored", "1 if this run goes on from a saved state"),
    ),
)
"""For an operator. The harness does not read it, so a user's own server need not have it."""

GRID_LIMITS = Block(
    title="Grid limits",
    writable=True,
    registers=(
        Register(300, "float32", "grid_min_mw", "Bottom of the envelope; -100000 is none"),
        Register(302, "float32", "grid_max_mw", "Top of the envelope; 100000 is none"),
        Register(304, "float32", "grid_ramp_up_mw_per_s", "Fastest rise; 100000 is none"),
        Register(
            306, "float32", "grid_ramp_down_mw_per_s", "Fastest fall, positive; 100000 is none"
        ),
    ),
)

BLOCKS = (IDENTITY, READINGS, COMMANDS, SERVICE, GRID_LIMITS)
