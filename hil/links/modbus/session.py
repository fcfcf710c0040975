"""Requests and answers over one connection to anything that serves the register map."""

from __future__ import annotations

import dataclasses
import math
import time
from collections import deque
from typing import Any

import numpy as np

from ....generate.targets.modbus.register_map import (
    COMMANDS,
    IDENTITY,
    READINGS,
    SIGNATURE,
    VERSION,
    Block,
    Clock,
    Feature,
)
from ....model.errors import InputError
from ....model.signals import Alert, Command, Fault, Measurement, Source, Status
from ....model.site import Site
from ..link import Answer, LinkOptions, Request, StepReport, TargetGone
from ..same_site import require_same_meters, require_same_rules
from .client import PATIENCE_S, Client

_PIPELINE = 32
_POLL_S = 0.001
_REMEMBERED = 1024
_WRAP = 2**32
_MODES = ("paper", "field")


def rounded(now: Measurement) -> Measurement:
    """To float32, which makes a missing reading NaN and one that is too large infinite."""
    numbers = {name: value for name, value in vars(now).items() if name != "hold"}
    with np.errstate(over="ignore"):
        singles = np.array(list(numbers.values()), np.float32).tolist()
    return Measurement(**dict(zip(numbers, singles, strict=True)), hold=bool(now.hold))


class Session:
    """A server that offers no pipelining has one request at a time, and the newest waits its turn.

    One that keeps its own clock is polled until a trim has seen the latest readings.
    """

    def __init__(self, client: Client, site: Site, options: LinkOptions) -> None:
        self._client = client
        # A server without the extended registers may refuse a request that reaches them.
        identity = self._fetch(IDENTITY.basic())
        _check(identity, site, options.lockstep, client.place)
        extended = identity["features"] & Feature.EXTENDED
        more = self._fetch(IDENTITY) if extended else {}
        require_same_meters(client.place, more.get("meters"), site)
        require_same_rules(client.place, more.get("enforced_limits"), site, options.notices)
        self._commands = COMMANDS if extended else COMMANDS.basic()
        self._readings = READINGS if extended else READINGS.basic()
        self.clock = Clock(identity["clock"])
        self._combines = bool(identity["features"] & Feature.FUNCTION_23)
        pipelines = self._combines and identity["features"] & Feature.PIPELINING
        self._window = _PIPELINE if pipelines else 1
        # Counting on from the register's present value tells our answers from an earlier client's.
        self._first = self._fetch(self._readings)["sequence"] + 1
        self._latest = -1
        self._waiting: Request | None = None
        self._unanswered: deque[int] = deque(maxlen=_REMEMBERED)
        self._answers: list[Answer] = []
        self._read_owed, self._poll_at_s = False, 0.0

    def send(self, request: Request) -> None:
        self._collect(0)
        if self._waiting and self._waiting.starts_step:
            request = dataclasses.replace(request, starts_step=True)
        self._waiting = request
        self._ask()

    def receive(self, timeout_s: float) -> list[Answer]:
        deadline_s = time.monotonic() + timeout_s
        while not self._answers:
            self._ask()
            polling = self._unanswered and not self._client.outstanding
            until_s = min(deadline_s, self._poll_at_s) if polling else deadline_s
            self._collect(until_s - time.monotonic())
            if time.monotonic() >= deadline_s:
                break
        self._ask()
        answers, self._answers = self._answers, []
        return answers

    def _fetch(self, block: Block) -> dict[str, Any]:
        self._client.read(block)
        while self._client.outstanding:
            if blocks := self._client.collect(PATIENCE_S):
                return block.unpack(blocks[0])
        raise TargetGone(f"{self._client.place} says that it is busy")

    def _ask(self) -> None:
        client = self._client
        if client.outstanding >= self._window:
            return
        if self._waiting and not self._read_owed:
            request, self._waiting = self._waiting, None
            client.write(
                self._readings, self._packed(request), self._commands if self._combines else None
            )
            self._unanswered.append(request.sequence)
            self._latest, self._read_owed = request.sequence, not self._combines
        elif self._read_owed or (
            self._unanswered and not client.outstanding and time.monotonic() >= self._poll_at_s
        ):
            client.read(self._commands)
            self._read_owed = False

    def _packed(self, request: Request) -> bytes:
        sequence = (self._first + request.sequence) % _WRAP
        framing = {"sequence": sequence, "starts_step": request.starts_step, "invalid": 0}
        return self._readings.pack(vars(rounded(request.now)) | framing)

    def _collect(self, timeout_s: float) -> None:
        for block in self._client.collect(timeout_s):
            self._poll_at_s = time.monotonic() + _POLL_S
            values = self._commands.unpack(block)
            sequence = (values["answered_sequence"] - self._first) % _WRAP
            if sequence in self._unanswered:
                while self._unanswered.popleft() != sequence:
                    pass
                self._answers.append(self._answer(sequence, values))

    def _answer(self, sequence: int, values: dict[str, Any]) -> Answer:
        try:
            status, step_status = (list(Status)[values[key]] for key in ("status", "step_status"))
            source = list(Source)[values["source"]]
        except IndexError:
            raise TargetGone(f"{self._client.place} sent an unknown status or source") from None
        command = Command(
            battery_mw=values["battery_set_point_mw"],
            supercap_mw=values["supercap_set_point_mw"],
            status=status,
            source=source,
            faults=Fault(values["faults"]),
            alerts=Alert(values.get("alerts", 0)),
        )
        step = StepReport(
            sequence=(values["step_sequence"] - self._first) % _WRAP,
            status=step_status,
            reoptimized=bool(values["step_reoptimized"]),
            iterations=values["step_iterations"],
            solve_ms=values["step_solve_ms"],
        )
        ours = values["steps"] > 0 and step.sequence <= self._latest
        return Answer(sequence=sequence, command=command, step=step if ours else None)


def _check(identity: dict[str, Any], site: Site, lockstep: bool, place: str) -> None:
    if identity["signature"] != SIGNATURE:
        raise InputError(
            f"{place} does not serve gmpc's register map: "
            f"register 0 is {identity['signature']}, not {SIGNATURE}"
        )
    if identity["map_version"] != VERSION:
        raise InputError(
            f"{place} serves version {identity['map_version']} of the register map, "
            f"and this gmpc knows version {VERSION}"
        )
    expected = {
        "step_s": site.controller.step_s,
        "trim_s": site.controller.trim_s,
        "mode": _MODES.index(site.controller.mode),
        "stores": len(site.stores),
    }
    for name, value in expected.items():
        if not math.isclose(identity[name], value, rel_tol=1e-6):
            raise InputError(
                f"{place} has {identity[name]:g} in its register {name}, but this site needs "
                f"{value:g}. Give the site file that it was generated from"
            )
    if identity["clock"] not in list(Clock):
        raise InputError(f"{place} has the unknown code {identity['clock']} in its register clock")
    if lockstep and identity["clock"] != Clock.LOCKSTEP:
        raise InputError(
            f"{place} is not in lockstep. Start it with --clock lockstep, or run in real time"
        )
