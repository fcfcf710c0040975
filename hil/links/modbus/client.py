"""A Modbus TCP client that never waits to send. pymodbus's clients block, or need an event loop."""

from __future__ import annotations

import select
import socket
import struct
import time
from dataclasses import dataclass

from ....generate.targets.modbus.register_map import Block
from ..link import TargetGone

PATIENCE_S = 10.0

_READ, _WRITE, _WRITE_AND_READ = 3, 16, 23
_HEADER = struct.Struct(">HHHB")
_LONGEST_LENGTH = 254
_BUSY = 6
_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "failure"}


@dataclass(frozen=True)
class _Asked:
    function: int
    block: Block
    """The one that is read, if any is."""
    sent_s: float


class Client:
    """Requests are for whole blocks. Every method but `close` raises TargetGone."""

    def __init__(self, host: str, port: int, unit: int = 1) -> None:
        self.place = f"{host}:{port}"
        try:
            self._socket = socket.create_connection((host, port), PATIENCE_S)
        except (OSError, UnicodeError) as error:
            raise TargetGone(f"cannot connect to {self.place}: {_reason(error)}") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)
        self._unit, self._transaction, self._held = unit, 0, b""
        self._asked: dict[int, _Asked] = {}

    @property
    def outstanding(self) -> int:
        return len(self._asked)

    def read(self, block: Block) -> None:
        self._ask(_READ, block, _span(block))

    def write(self, block: Block, data: bytes, then_read: Block | None = None) -> None:
        fields = _span(block) + bytes([len(data)]) + data
        if then_read:
            self._ask(_WRITE_AND_READ, then_read, _span(then_read) + fields)
        else:
            self._ask(_WRITE, block, fields)

    def collect(self, timeout_s: float) -> list[bytes]:
        """The blocks that have been read. It returns as soon as any data arrives."""
        if not select.select([self._socket], [], [], min(max(timeout_s, 0), PATIENCE_S))[0]:
            if any(time.monotonic() - asked.sent_s > PATIENCE_S for asked in self._asked.values()):
                raise TargetGone(f"{self.place} has not answered for {PATIENCE_S:g} s")
            return []
        try:
            data = self._socket.recv(65536)
        except OSError as error:
            raise self._lost(error) from None
        if not data:
            raise TargetGone(f"{self.place} closed the connection")
        self._held += data

        blocks = []
        while len(self._held) >= _HEADER.size:
            transaction, protocol, length, _ = _HEADER.unpack_from(self._held)
            if protocol or transaction not in self._asked or not 3 <= length <= _LONGEST_LENGTH:
                raise TargetGone(f"{self.place} sent what is not a Modbus TCP reply")
            end = _HEADER.size - 1 + length
            if len(self._held) < end:
                break
            reply, self._held = self._held[_HEADER.size : end], self._held[end:]
            if block := self._block_in(reply, self._asked.pop(transaction)):
                blocks.append(block)
        return blocks

    def close(self) -> None:
        self._socket.close()

    def _ask(self, function: int, block: Block, fields: bytes) -> None:
        """The few requests that a caller keeps outstanding always fit the socket's buffer."""
        self._transaction = (self._transaction + 1) % 2**16
        header = _HEADER.pack(self._transaction, 0, len(fields) + 2, self._unit)
        try:
            self._socket.sendall(header + bytes([function]) + fields)
        except OSError as error:
            raise self._lost(error) from None
        self._asked[self._transaction] = _Asked(function, block, time.monotonic())

    def _block_in(self, reply: bytes, asked: _Asked) -> bytes | None:
        what = f"function {asked.function} at address {asked.block.address}"
        if reply[0] == asked.function | 0x80:
            if reply[1] == _BUSY:
                return None
            name = _EXCEPTIONS.get(reply[1], "an exception")
            raise TargetGone(f"{self.place} refused {what}: {name} (code {reply[1]})")
        size = 5 if asked.function == _WRITE else 2 + 2 * asked.block.words
        if reply[0] != asked.function or len(reply) != size:
            raise TargetGone(f"{self.place} sent a malformed reply to {what}")
        return None if asked.function == _WRITE else reply[2:]

    def _lost(self, error: OSError) -> TargetGone:
        return TargetGone(f"the connection to {self.place} was lost: {_reason(error)}")


def _span(block: Block) -> bytes:
    return struct.pack(">HH", block.address, block.words)


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
