"""COMTRADE records (IEEE C37.111), through the comtrade package. Values are primary values."""

from __future__ import annotations

import math
import re
import struct
from typing import Any

import numpy as np
import polars as pl

from .....model.errors import InputError
from .. import words
from ..frames import check_shape
from ..quoting import listed, quoted
from .source import Source

MAX_BYTES = 256 << 20
MAX_CFG_BYTES = 1 << 20

_SECTION = re.compile(rb"(?im)^(?:\xef\xbb\xbf)?--- *file type: *([a-z]+)[^\r\n]*--- *\r?\n")
_CFG = re.compile(rb"(?i)[^\r\n,]*,[^\r\n]*[\r\n]+ *\d+ *, *(\d{1,18}) *A *, *(\d{1,18}) *D\s")
_VALUE_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}


def record_of(source: Source) -> tuple[Source, Source | None] | None:
    """The file with the configuration, and the one with the data. None if this is no record."""
    if _SECTION.match(source.head):
        return source, source
    if _CFG.match(source.head):
        return source, source.beside(".dat")
    if source.name.suffix.lower() == ".dat" and (cfg := source.beside(".cfg")):
        return (cfg, source) if _CFG.match(cfg.head) else None
    return None


def comtrade_frame(
    cfg: Source, dat: Source | None, encoding: str | None, any_channel: bool, warnings: list[str]
) -> pl.DataFrame:
    import comtrade

    if dat is None:
        raise InputError(
            f"needs its data file {quoted(cfg.name.with_suffix('.dat').name)} beside it"
        )
    if cfg is dat:
        raw_cfg, data = _sections(cfg.whole(MAX_BYTES))
    else:
        raw_cfg, data = cfg.whole(MAX_CFG_BYTES), dat.whole(MAX_BYTES)
    record = comtrade.Comtrade(
        use_numpy_arrays=True, use_double_precision=True, ignore_warnings=True
    )
    try:
        setup = "\n".join(_decoded(raw_cfg, encoding).splitlines())
        if not (counts := _CFG.match(setup.encode(errors="replace"))):
            raise ValueError("no count of channels on line 2")
        check_shape(0, int(counts[1]) + int(counts[2]))
        record.cfg.read(setup)
        channels = record.cfg.analog_channels
        if not (
            any_channel or any(words.unit_of(x.uu) or words.names_power(x.name) for x in channels)
        ):
            raise InputError(
                f"has no channel of active power among {listed(map(_name, channels))}; gmpc does "
                "not compute it from voltages and currents, so export the power from your viewer"
            )
        record.read(setup, _samples(record.cfg, data, warnings))
    except InputError:
        raise
    except (
        comtrade.ComtradeError,
        ArithmeticError,
        LookupError,
        TypeError,
        ValueError,
        struct.error,
    ) as error:
        raise InputError(f"is damaged ({quoted(error)}); export it again") from None
    columns = {".time_s": np.asarray(record.time)}
    names = [_name(x) for x in channels]
    for n, (channel, values) in enumerate(zip(channels, record.analog, strict=True)):
        name = names[n] if names.count(names[n]) == 1 else f"{channel.ph} {n + 1} {names[n]}"
        columns[f".{name}"] = np.asarray(values) * _to_primary(channel, warnings)
    return pl.DataFrame(columns, nan_to_null=True)


def _name(channel: Any) -> str:
    return f"{channel.name} [{channel.uu}]" if channel.uu else str(channel.name)


def _decoded(raw: bytes, encoding: str | None) -> str:
    try:
        return raw.decode(encoding or "utf-8-sig")
    except UnicodeError:
        return raw.decode("cp1252", "replace")
    except LookupError:
        raise InputError(f"--encoding {quoted(encoding)} is unknown; try utf-8 or cp1251") from None


def _sections(raw: bytes) -> tuple[bytes, bytes]:
    """The configuration and the data of a .cff file. The data come last."""
    cfg, before = b"", None
    for mark in _SECTION.finditer(raw):
        if before and before[1].upper() == b"CFG":
            cfg = raw[before.end() : mark.start()]
        if mark[1].upper() == b"DAT":
            return cfg[:MAX_CFG_BYTES], raw[mark.end() :]
        before = mark
    raise InputError("has no section of data; export it again")


def _samples(cfg: Any, data: bytes, warnings: list[str]) -> bytes:
    """The package allocates the samples that are claimed, and leaves zeros for those it lacks."""
    claimed = cfg.sample_rates[-1][1]
    check_shape(claimed, cfg.analog_count + cfg.status_count)
    if (kind := cfg.ft.upper()) in _VALUE_BYTES:
        row = 8 + _VALUE_BYTES[kind] * cfg.analog_count + 2 * math.ceil(cfg.status_count / 16)
        found, data = len(data) // row, data[: claimed * row]
    else:
        data = re.sub(rb"[\r\n]\s*", b"\n", data.strip(b"\x1a \r\n").removeprefix(b"\xef\xbb\xbf"))
        found, data = data.count(b"\n") + bool(data), data.replace(b" ", b"")
    if found < claimed or claimed < 1:
        raise InputError(f"claims {claimed:,} samples, and its data have {found:,}; copy it again")
    if found > claimed:
        warnings.append(f"read the {claimed:,} samples that the record claims, of {found:,}")
    return data


def _to_primary(channel: Any, warnings: list[str]) -> float:
    if channel.pors.upper() != "S" or not (
        words.unit_of(channel.uu) or words.names_power(channel.name)
    ):
        return 1.0
    if not (channel.primary > 0 and channel.secondary > 0):
        raise InputError(f"{quoted(channel.name)} is in secondary values with no ratio; mend it")
    ratio = float(channel.primary / channel.secondary)
    warnings.append(
        f"{quoted(channel.name)} is in secondary values, and was multiplied by {ratio:g}"
    )
    return ratio
