"""The messages of the serial protocol, to and from their bytes. See docs/protocol.md."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ....model.signals import Alert, Array, Command, Fault, Source, Status
from ..link import Answer, Request, StepReport

VERSION = 1
HELLO, RESET = bytes([VERSION, 1]), bytes([VERSION, 2])
LONG_HELLO = HELLO + b"\x01"
"""Asks for the long identity. A target that has none answers with the short one."""
IDENTITY_KIND = 0x81
_FORECAST_KIND, _REQUEST_KIND, _NOTICE_REQUEST_KIND, _ANSWER_KIND = 3, 4, 5, 0x84

_STARTS_STEP, _LOCKSTEP, _HOLD, _HAS_LIMITS, _HAS_FORECAST = 1, 2, 4, 8, 16
_HAS_GRID, _LONG_ANSWER = 32, 128
_PIECE_VALUES = 30
_SEQUENCES = 2**32

# The short and the long form of each. A short answer's alerts are a field of no bytes.
_IDENTITIES = struct.Struct("<2x2dIH??"), struct.Struct("<2x2dIH??d2B")
_ANSWERS = struct.Struct("<2xI2d2BB0sIIB?HI"), struct.Struct("<2xI2d2BHBIIB?HI")
_STATUSES, _SOURCES = tuple(Status), tuple(Source)


@dataclass(frozen=True)
class Identity:
    step_s: float
    trim_s: float
    clock_hz: int
    horizon: int
    field_mode: bool
    fresh: bool
    """It has accepted no request since it started or was reset."""
    period_s: float | None = None
    meters: int | None = None
    """As GMPC_FITTED_ in C."""
    enforced_limits: int | None = None
    """This and the two before it are only in a long identity."""


def request_message(
    request: Request,
    lockstep: bool,
    forecast_count: int = 0,
    *,
    has_grid: bool = False,
    long_answer: bool = False,
) -> bytes:
    """Only a target that has a long identity takes `has_grid`, `long_answer` or a notice."""
    now = request.now
    readings = [now.load_mw, now.battery_mw, now.supercap_mw, now.battery_mwh, now.supercap_mwh]
    limits = [
        now.battery_charge_limit_mw,
        now.battery_discharge_limit_mw,
        now.supercap_charge_limit_mw,
        now.supercap_discharge_limit_mw,
    ]
    has_limits = any(limit != math.inf for limit in limits)
    flags = (
        (_STARTS_STEP if request.starts_step else 0)
        | (_LOCKSTEP if lockstep else 0)
        | (_HOLD if now.hold else 0)
        | (_HAS_LIMITS if has_limits else 0)
        | (_HAS_FORECAST if forecast_count else 0)
        | (_HAS_GRID if has_grid else 0)
        | (_LONG_ANSWER if long_answer else 0)
    )
    has_notice = now.notice_mw != 0
    kind = _NOTICE_REQUEST_KIND if has_notice else _REQUEST_KIND
    return (
        struct.pack("<BBIB", VERSION, kind, request.sequence % _SEQUENCES, flags)
        + _doubles(readings + limits if has_limits else readings)
        + (struct.pack("<H", forecast_count) if forecast_count else b"")
        + _doubles([now.grid_mw] if has_grid else [])
        + _doubles([now.notice_mw, now.notice_in_s] if has_notice else [])
    )


def forecast_messages(sequence: int, forecast_mw: Array) -> list[bytes]:
    return [
        struct.pack("<BBIH", VERSION, _FORECAST_KIND, sequence % _SEQUENCES, first)
        + _doubles(forecast_mw[first : first + _PIECE_VALUES])
        for first in range(0, len(forecast_mw), _PIECE_VALUES)
    ]


def read_identity(message: bytes) -> Identity | None:
    if not (values := _unpack(message, IDENTITY_KIND, _IDENTITIES)):
        return None
    identity = Identity(*values)
    return identity if identity.clock_hz else None


def read_answer(message: bytes, clock_hz: int, instructions_per_s: int | None) -> Answer | None:
    """`instructions_per_s` is given where the target's clock is driven by its instructions."""
    if not (values := _unpack(message, _ANSWER_KIND, _ANSWERS)):
        return None
    sequence, battery_mw, supercap_mw, status, source, faults, alerts, trim_ticks, *step = values
    step_sequence, step_status, reoptimized, iterations, step_ticks = step
    if max(status, step_status) >= len(_STATUSES) or source >= len(_SOURCES):
        return None

    def instructions(ticks: int) -> int | None:
        return ticks * instructions_per_s // clock_hz if instructions_per_s else None

    report = StepReport(
        sequence=step_sequence,
        status=_STATUSES[step_status],
        reoptimized=reoptimized,
        iterations=iterations,
        solve_ms=1e3 * step_ticks / clock_hz,
        instructions=instructions(step_ticks),
    )
    return Answer(
        sequence=sequence,
        command=Command(
            battery_mw=battery_mw,
            supercap_mw=supercap_mw,
            status=_STATUSES[status],
            source=_SOURCES[source],
            faults=Fault(faults),
            alerts=Alert(alerts or 0),
        ),
        step=None if report.status is Status.NONE else report,
        instructions=instructions(trim_ticks),
    )


def _unpack(message: bytes, kind: int, forms: Iterable[struct.Struct]) -> tuple[Any, ...] | None:
    if message[:2] != bytes([VERSION, kind]):
        return None
    return next((form.unpack(message) for form in forms if form.size == len(message)), None)


def _doubles(values: Iterable[float | None]) -> bytes:
    return b"".join(struct.pack("<d", math.nan if value is None else value) for value in values)
