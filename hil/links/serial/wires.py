"""Byte streams to a target: a process on a socket pair, or a serial port."""

from __future__ import annotations

import socket
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from ....model.errors import InputError, ToolchainError
from ..child import start_child, stop_child


class Wire(Protocol):
    def fileno(self) -> int:
        """It does not block."""

    def why_closed(self) -> str: ...

    def close(self) -> None: ...


class ProcessWire:
    """A process whose stdin and stdout are the other end of a socket pair."""

    def __init__(self, command: Sequence[str | Path]) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(False)
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        with theirs:
            self.child = start_child(command, stdin=theirs, stdout=theirs, stderr=self._errors)

    def fileno(self) -> int:
        return self._socket.fileno()

    def why_closed(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.child.wait(1)
        code = self.child.returncode
        if code is None:
            return "the target closed its connection"
        self._errors.seek(0)
        said = self._errors.read()[-500:].decode(errors="replace").strip()
        ended = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        return f"the target {ended}" + (f": {said}" if said else "")

    def close(self) -> None:
        stop_child(self.child)
        self._socket.close()
        self._errors.close()


class SerialWire:
    """8 data bits, no parity, 1 stop bit and no flow control."""

    def __init__(self, port: str, baud: int) -> None:
        if not port:
            raise InputError("the target serial: needs a port, such as serial:/dev/ttyUSB0")
        if baud <= 0:
            raise InputError(f"the baud rate must be above 0, not {baud}")
        try:
            import serial
        except ImportError:
            raise ToolchainError("a serial port needs pyserial: pip install pyserial") from None
        try:
            self._port = serial.Serial(port, baud, timeout=0, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"cannot use {port} as a serial port: {reason}") from None

    def fileno(self) -> int:
        return self._port.fileno()

    def why_closed(self) -> str:
        return f"the serial port {self._port.port} has gone"

    def close(self) -> None:
        self._port.close()
