"""The link to a target that speaks the serial protocol: a process, firmware or serial:PORT."""

from __future__ import annotations

import math
import os
import select
import time
from collections.abc import Mapping

from ....model.errors import InputError
from ....model.site import Site
from ..link import Answer, Damage, Link, LinkOptions, Request, TargetGone
from ..same_site import has_grid_meter, require_same_meters, require_same_rules
from . import messages
from .frames import FrameReader, frame
from .targets import Target, start_target

_HELLO_EVERY_S = 0.25


def open_link(target: str, site: Site, options: LinkOptions) -> SerialLink:
    started = start_target(target, site, options)
    try:
        return SerialLink(started, site, options)
    except BaseException:
        started.wire.close()
        raise


class SerialLink(Link):
    carries_forecast = True

    def __init__(self, target: Target, site: Site, options: LinkOptions) -> None:
        self.target, self.description = target, target.description
        self._lockstep, self._closed = options.lockstep, False
        self._reader, self._unsent = FrameReader(), b""
        self._identity = self._greet(reset=False)
        _require_same_timing(self._identity, site)
        require_same_meters("the target", self._identity.meters, site)
        require_same_rules("the target", self._identity.enforced_limits, site, options.notices)
        self._has_grid = has_grid_meter(site)
        if not self._identity.fresh:
            self._greet(reset=True)

    def send(self, request: Request, damage: Damage | None = None) -> None:
        self._flush()
        if self._unsent:
            return
        pieces, count = [], 0
        if request.forecast_mw is not None:
            forecast_mw = request.forecast_mw[: self._identity.horizon]
            pieces = messages.forecast_messages(request.sequence, forecast_mw)
            count = len(forecast_mw)
        message = messages.request_message(
            request,
            self._lockstep,
            count,
            has_grid=self._has_grid,
            long_answer=self._identity.meters is not None,
        )
        last = frame(message)
        self._write(b"".join(map(frame, pieces)) + (damage(last) if damage else last))

    def receive(self, timeout_s: float) -> list[Answer]:
        deadline = time.monotonic() + timeout_s
        clock = self._identity.clock_hz, self.target.instructions_per_s
        while True:
            read = (messages.read_answer(message, *clock) for message in self._read(deadline))
            answers = [answer for answer in read if answer]
            if answers or time.monotonic() >= deadline:
                return answers

    def restart(self) -> None:
        self._write(frame(messages.RESET))

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self.target.wire.close()

    def figures(self) -> Mapping[str, float]:
        return self.target.figures

    def _greet(self, *, reset: bool) -> messages.Identity:
        """Asks again and again, since a board may still be starting."""
        give_up = time.monotonic() + self.target.start_s
        while (now := time.monotonic()) < give_up:
            self._write((frame(messages.RESET) if reset else b"") + frame(messages.LONG_HELLO))
            while time.monotonic() < now + _HELLO_EVERY_S:
                for message in self._read(now + _HELLO_EVERY_S):
                    _require_same_version(message)
                    identity = messages.read_identity(message)
                    if identity and (identity.fresh or not reset):
                        return identity
        raise TargetGone(
            f"no answer in {self.target.start_s:g} s from {self.description}. "
            "Check that it is running, and any wiring and baud rate"
        )

    def _write(self, data: bytes) -> None:
        self._unsent += data
        self._flush()

    def _flush(self) -> None:
        if self._closed:
            raise TargetGone("the link has been closed")
        try:
            if self._unsent:
                self._unsent = self._unsent[os.write(self.target.wire.fileno(), self._unsent) :]
        except BlockingIOError:
            pass
        except OSError:
            raise TargetGone(self.target.wire.why_closed()) from None

    def _read(self, deadline: float) -> list[bytes]:
        """Waits until some bytes come or can go, and returns the messages that they complete."""
        self._flush()
        wire = self.target.wire
        wait_s = max(deadline - time.monotonic(), 0)
        if not select.select([wire], [wire] if self._unsent else [], [], wait_s)[0]:
            return []
        try:
            data = os.read(wire.fileno(), 65536)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if not data:
            raise TargetGone(wire.why_closed())
        return self._reader.feed(data)


def _require_same_version(message: bytes) -> None:
    if message[1:2] == bytes([messages.IDENTITY_KIND]) and message[0] != messages.VERSION:
        raise InputError(
            f"the target speaks version {message[0]} of the protocol, and this gmpc version "
            f"{messages.VERSION}. Generate and build the target again"
        )


def _require_same_timing(identity: messages.Identity, site: Site) -> None:
    mode = "field" if identity.field_mode else "paper"
    for key, theirs in (("step_s", identity.step_s), ("trim_s", identity.trim_s), ("mode", mode)):
        ours = getattr(site.controller, key)
        if not (math.isclose(theirs, ours) if isinstance(theirs, float) else theirs == ours):
            raise InputError(
                f"the target was built with controller.{key} = {theirs}, but the site has {ours}. "
                "Use the site.toml of its export, or generate and build the target again"
            )
