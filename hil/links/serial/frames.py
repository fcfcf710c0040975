"""Frames on a byte stream: a zero, COBS(message, CRC-32), a zero. See docs/protocol.md."""

from __future__ import annotations

import zlib

MESSAGE_BYTES = 248
"""The longest message. With its CRC it is one COBS block at most."""

_CRC_BYTES = 4
_LONGEST_ENCODED = MESSAGE_BYTES + _CRC_BYTES + 1


def frame(message: bytes) -> bytes:
    blocks = (message + _crc(message)).split(b"\0")
    return b"\0" + b"".join(bytes([len(block) + 1]) + block for block in blocks) + b"\0"


class FrameReader:
    """Extracts the valid frames from a stream, across any chunk boundaries and noise."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The messages that `data` completes."""
        *whole, rest = (self._unfinished + data).split(b"\0")
        self._unfinished = rest[: _LONGEST_ENCODED + 1]
        return [message for encoded in whole if encoded and (message := _decode(encoded))]


def _crc(message: bytes) -> bytes:
    return zlib.crc32(message).to_bytes(_CRC_BYTES, "little")


def _decode(encoded: bytes) -> bytes | None:
    blocks, at = [], 0
    while at < len(encoded):
        blocks.append(encoded[at + 1 : at + encoded[at]])
        at += encoded[at]
    decoded = b"\0".join(blocks)
    message, crc = decoded[:-_CRC_BYTES], decoded[-_CRC_BYTES:]
    return message if at == len(encoded) <= _LONGEST_ENCODED and crc == _crc(message) else None
