"""What passed between the harness and a target, as a file that can be replayed.

The file is a NumPy .npz of three plain arrays: `header` (JSON, as bytes), `periods` and
`forecast_mw`. Format 2 adds `grid_mw`, the notice, the alerts and the enforced rules to format 1.
"""

from __future__ import annotations

import json
import math
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...model.errors import InputError
from ...model.rules.schema import Rules
from ...model.signals import Array, Measurement
from ...model.site import Site, Table
from ...model.site.toml_writer import table_lines
from ..links.link import Request

FORMAT = 2
MAX_PERIODS = 3_600_000

_NOW_1 = [
    ("load_mw", "<f8"),
    ("battery_mw", "<f8"),
    ("supercap_mw", "<f8"),
    ("battery_mwh", "<f8"),
    ("supercap_mwh", "<f8"),
    ("battery_charge_limit_mw", "<f8"),
    ("battery_discharge_limit_mw", "<f8"),
    ("supercap_charge_limit_mw", "<f8"),
    ("supercap_discharge_limit_mw", "<f8"),
    ("hold", "?"),
]
NOW = np.dtype([*_NOW_1, ("grid_mw", "<f8"), ("notice_mw", "<f8"), ("notice_in_s", "<f8")])


def _period(now: np.dtype[Any], *more: tuple[str, str]) -> np.dtype[Any]:
    return np.dtype(
        [
            ("now", now),  # as the target got it
            ("restart", "?"),  # just before this request
            ("delivered", "?"),  # an answer or a step's report shows that the target got it
            ("answered", "?"),
            ("command_mw", "<f8", (2,)),
            ("status", "u1"),  # this and the next two are numbered as in gmpc.h
            ("source", "u1"),
            ("faults", "<u2"),
            *more,
        ]
    )


PERIOD, _PERIOD_1 = _period(NOW, ("alerts", "<u2")), _period(np.dtype(_NOW_1))
_MAX_BYTES = MAX_PERIODS * (PERIOD.itemsize + 8) + (1 << 20)
_DAMAGE = (ValueError, KeyError, TypeError, EOFError, RuntimeError, MemoryError, OSError)


class Header(Table):
    format: int = Field(default=FORMAT, ge=1)
    site: Site
    target: str
    solver: Literal["tailored", "acados", "reference"]
    lockstep: bool
    resolution_mw: float = Field(ge=0)
    rules: tuple[Rules, ...] = Field(default=(), strict=False)
    """What the site's `rules` held, if they were enforced."""


@dataclass(frozen=True)
class Recording:
    header: Header
    periods: NDArray[Any]
    """Of PERIOD. A request's sequence number is its index."""
    forecast_mw: Array
    """The mean load of each step, to a horizon past the end. Empty if no forecast was sent."""
    stored_format: int = FORMAT
    """Of the file that it was read from. The rest has been brought to the present format."""

    def request(self, sequence: int) -> Request:
        now = dict(zip(NOW.names or (), self.periods["now"][sequence].item(), strict=True))
        return request_for(self.header.site, sequence, Measurement(**now), self.forecast_mw)

    def write(self, path: Path) -> None:
        text = self.header.model_dump_json(exclude_none=True)
        header = np.frombuffer(text.encode(), np.uint8)
        with path.open("wb") as file:
            np.savez_compressed(
                file, header=header, periods=self.periods, forecast_mw=self.forecast_mw
            )


@contextmanager
def with_recorded_rules(recording: Recording) -> Iterator[Recording]:
    """The same, with a site whose `rules` are temporary files of the rules as they were then."""
    header = recording.header
    with tempfile.TemporaryDirectory(prefix="gmpc-rules-") as folder:
        paths = [Path(folder, f"{index}.toml") for index in range(len(header.rules))]
        for path, rules in zip(paths, header.rules, strict=True):
            path.write_text("\n".join(table_lines(rules)) + "\n", encoding="utf-8")
        site = header.site.replace(rules=[str(path) for path in paths])
        yield replace(recording, header=header.model_copy(update={"site": site}))


def now_row(now: Measurement) -> tuple[Any, ...]:
    """As an element of NOW."""
    return tuple(getattr(now, name) for name in NOW.names or ())


def request_for(site: Site, sequence: int, now: Measurement, forecast_mw: Array) -> Request:
    step, trim = divmod(sequence, site.controller.trims_per_step)
    sends = trim == 0 and len(forecast_mw) > 0
    ahead_mw = forecast_mw[step : step + site.controller.horizon] if sends else None
    return Request(sequence=sequence, now=now, starts_step=trim == 0, forecast_mw=ahead_mw)


def read_recording(path: str | PathLike[str]) -> Recording:
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                return _unpack(archive)
        except _Newer as error:
            raise InputError(
                f"{path}: format {error} is newer than this gmpc reads; upgrade gmpc"
            ) from None
        except (zipfile.BadZipFile, zlib.error, *_DAMAGE):
            raise InputError(
                f"{path}: is damaged, or is not the recording.npz of a `gmpc hil` run"
            ) from None


class _Newer(Exception):
    pass


def _unpack(archive: zipfile.ZipFile) -> Recording:
    def array(name: str) -> NDArray[Any]:
        if archive.getinfo(f"{name}.npy").file_size > _MAX_BYTES:
            raise ValueError("larger than any run")
        with archive.open(f"{name}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)

    tree = json.loads(array("header").tobytes())
    stored_format = tree["format"]
    if stored_format > FORMAT:
        raise _Newer(stored_format)
    header, periods, forecast_mw = Header(**tree), array("periods"), array("forecast_mw")
    if stored_format == 1:
        header, periods = header.model_copy(update={"format": FORMAT}), _from_format_1(periods)
    steps, spare = divmod(len(periods), header.site.controller.trims_per_step)
    forecast_shapes = [(0,), (steps + header.site.controller.horizon,)]
    if header.site.controller.enforce_rules and not header.rules:
        raise ValueError("not the rules that were enforced")
    if periods.dtype != PERIOD or periods.ndim != 1 or spare or not steps:
        raise ValueError("not whole steps")
    if forecast_mw.dtype != np.float64 or forecast_mw.shape not in forecast_shapes:
        raise ValueError("not a forecast for each step")
    return Recording(header, periods, forecast_mw, stored_format)


def _from_format_1(old: NDArray[Any]) -> NDArray[Any]:
    """It had no grid meter, notice or alert."""
    if old.dtype != _PERIOD_1:
        raise ValueError("not the periods of format 1")
    periods = np.zeros(old.shape, PERIOD)
    for name in _PERIOD_1.names or ():
        if name != "now":
            periods[name] = old[name]
    for name, _ in _NOW_1:
        periods["now"][name] = old["now"][name]
    periods["now"]["grid_mw"] = math.nan
    return periods
