"""Links over Modbus TCP: `modbus` starts our service, and `modbus://HOST:PORT` joins a user's."""

from __future__ import annotations

import select
import subprocess
from contextlib import suppress
from urllib.parse import urlsplit

import numpy as np

from ....model.errors import InputError
from ....model.signals import Measurement
from ....model.site import Site
from ..child import start_child, stop_child
from ..link import Answer, Damage, Link, LinkOptions, Request, TargetGone
from ..target_build import built_target
from .client import PATIENCE_S, Client
from .session import Session, rounded

_STANDARD_PORT = 502


def open_link(target: str, site: Site, options: LinkOptions) -> Link:
    return _OurService(site, options) if target == "modbus" else _TheirServer(target, site, options)


class _ModbusLink(Link):
    def __init__(self, site: Site, options: LinkOptions) -> None:
        self._site, self._options = site, options
        self._client: Client | None = None
        self._session: Session | None = None
        max_mw = max(max(store.charge_mw, store.discharge_mw) for store in site.stores.values())
        self.resolution_mw = float(np.spacing(np.float32(max_mw)))

    def send(self, request: Request, damage: Damage | None = None) -> None:
        """TCP would reject damaged bytes, so such a request is lost."""
        session = self._ready(0)
        if session and not damage:
            session.send(request)

    def receive(self, timeout_s: float) -> list[Answer]:
        session = self._session
        if not session:
            self._ready(timeout_s)
            return []
        return session.receive(timeout_s)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = self._session = None

    def as_received(self, now: Measurement) -> Measurement:
        return rounded(now)

    def _ready(self, timeout_s: float) -> Session | None:
        """The session, or None if the target is still starting after `timeout_s`."""
        if not self._session:
            raise TargetGone("the link is closed")
        return self._session

    def _connect(self, host: str, port: int, unit: int = 1) -> Session:
        self._client = Client(host, port, unit)
        return Session(self._client, self._site, self._options)


class _TheirServer(_ModbusLink):
    def __init__(self, target: str, site: Site, options: LinkOptions) -> None:
        super().__init__(site, options)
        try:
            self._session = self._connect(*_address(target))
        except TargetGone as error:
            self.close()
            raise InputError(f"{target}: {error}") from None
        except BaseException:
            self.close()
            raise
        self.description = f"the server at {target} (clock: {self._session.clock.name.lower()})"

    def restart(self) -> None:
        raise InputError("only --target modbus can be restarted: this server is not gmpc's to stop")


class _OurService(_ModbusLink):
    def __init__(self, site: Site, options: LinkOptions) -> None:
        super().__init__(site, options)
        self.description = f"the Modbus TCP service ({options.solver}) on this machine's loopback"
        self._program = built_target("modbus", site, options.solver) / "build" / "gmpc_modbus"
        self._start()
        try:
            if not self._ready(PATIENCE_S):
                raise TargetGone(f"the Modbus service did not start in {PATIENCE_S:g} s")
        except BaseException:
            self.close()
            raise

    def send(self, request: Request, damage: Damage | None = None) -> None:
        try:
            super().send(request, damage)
        except TargetGone as error:
            raise self._explained(error) from None

    def receive(self, timeout_s: float) -> list[Answer]:
        try:
            return super().receive(timeout_s)
        except TargetGone as error:
            raise self._explained(error) from None

    def restart(self) -> None:
        self.close()
        self._start()

    def close(self) -> None:
        super().close()
        stop_child(self._child)

    def _start(self) -> None:
        clock = "lockstep" if self._options.lockstep else "sequence"
        self._child = start_child(
            [self._program, "--port", "0", "--clock", clock],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def _ready(self, timeout_s: float) -> Session | None:
        """The service names its port once it is listening."""
        output = self._child.stdout
        if not output or output.closed:
            return super()._ready(timeout_s)
        if not self._session and select.select([output], [], [], max(timeout_s, 0))[0]:
            line = output.readline().decode(errors="replace").strip()
            _, listening, port = line.partition("is listening on 127.0.0.1:")
            if not listening:
                raise TargetGone(f"the Modbus service did not start: {line or 'it said nothing'}")
            self._session = self._connect("127.0.0.1", int(port))
        return self._session

    def _explained(self, error: TargetGone) -> TargetGone:
        """A process's sockets close a moment before it can be waited for."""
        with suppress(subprocess.TimeoutExpired):
            code = self._child.wait(0.2)
            ending = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
            return TargetGone(f"the Modbus service {ending}: {error}")
        return error


def _address(target: str) -> tuple[str, int, int]:
    with suppress(ValueError):
        parts = urlsplit(target)
        port = _STANDARD_PORT if parts.port is None else parts.port
        unit = int(parts.path.removeprefix("/") or 1)
        extra = parts.query or parts.fragment or parts.username
        if parts.scheme == "modbus" and parts.hostname and port and 0 <= unit <= 255 and not extra:
            return parts.hostname, port, unit
    raise InputError(
        f"the target {target!r} must be modbus://HOST:PORT, or modbus://HOST:PORT/UNIT "
        "with a unit from 0 to 255"
    )
