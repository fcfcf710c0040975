"""A sampled load, as Python users and the command line give it: from a file or from arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...bindings.arguments import checked_array
from ...model.errors import InputError
from ...model.signals import Array
from ...model.site import MAX_MW
from .demand import Demand, Sine
from .trace import Trace, demand_from_trace, trace_in_mw

MAX_SAMPLES = 50_000_000


@dataclass(frozen=True, kw_only=True)
class Shaping:
    """A trace is scaled to `peak_mw`; then `base_mw` is added, then each sine."""

    from_s: float = 0.0
    peak_mw: float | None = None
    base_mw: float = 0.0
    sines: tuple[Sine, ...] = ()


class Load:
    """A data center's power in MW, sampled at rising times in s. It is linear between samples.

    Time is counted from the first sample. `read_load` makes one from a file.

    >>> import gmpc
    >>> load = gmpc.Load(time_s=[10, 11, 12], load_mw=[120, 140, 125])
    >>> load.time_s.tolist(), load.load_mw.tolist()
    ([0.0, 1.0, 2.0], [120.0, 140.0, 125.0])
    """

    def __init__(self, *, time_s: ArrayLike, load_mw: ArrayLike) -> None:
        times, powers = checked_array("time_s", time_s), checked_array("load_mw", load_mw)
        _check_samples(times, powers)
        self._shaping = Shaping()
        self._trace = Trace(
            name="the given load",
            column="load_mw",
            time_s=times - times[0],
            power=powers,
            mw_per_unit=1.0,
        )

    @classmethod
    def _of(cls, trace: Trace, shaping: Shaping) -> Self:
        load = cls.__new__(cls)
        load._trace, load._shaping = trace, shaping
        return load

    @property
    def time_s(self) -> Array:
        """When each sample was taken."""
        return self._samples[0]

    @property
    def load_mw(self) -> Array:
        """Each sample, after any scaling and additions."""
        return self._samples[1]

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        demand = sampled_demand(self._trace, self._shaping)
        time_s = self._trace.time_s[self._trace.time_s >= demand.from_s] - demand.from_s
        load_mw = demand(time_s)
        time_s.flags.writeable = load_mw.flags.writeable = False
        return time_s, load_mw

    def __repr__(self) -> str:
        return f"<Load: {self._trace.name}, {len(self.time_s):,} samples, {self.time_s[-1]:g} s>"


def plant_demand(trace: Trace, shaping: Shaping) -> Demand:
    """The shaped trace, with what the plant's rate cannot carry taken out."""
    demand = demand_from_trace(trace, shaping.peak_mw)
    return demand.shaped(shaping.from_s, shaping.base_mw, shaping.sines)


def sampled_demand(trace: Trace, shaping: Shaping) -> Demand:
    """The shaped trace at its own rate."""
    power_mw = trace_in_mw(trace, shaping.peak_mw)
    return Demand(
        source=lambda at_s: np.asarray(np.interp(at_s, trace.time_s, power_mw)),
        source_s=float(trace.time_s[-1]),
        description=trace.name,
    ).shaped(shaping.from_s, shaping.base_mw, shaping.sines)


def _check_samples(time_s: Array, load_mw: Array) -> None:
    if time_s.ndim != 1 or load_mw.shape != time_s.shape:
        raise InputError(
            "time_s and load_mw must be lists of the same length, not of the shapes "
            f"{time_s.shape} and {load_mw.shape}"
        )
    if not 2 <= len(time_s) <= MAX_SAMPLES:
        raise InputError(f"a load needs from 2 to {MAX_SAMPLES:,} samples, not {len(time_s):,}")
    for name, values, good, rule in (
        ("time_s", time_s, np.isfinite(time_s), "finite"),
        ("time_s", time_s, np.append(True, time_s[1:] > time_s[:-1]), "after the one before it"),
        ("load_mw", load_mw, np.abs(load_mw) <= MAX_MW, f"finite, and within {MAX_MW:g} MW"),
    ):
        if not good.all():
            index = int(good.argmin())
            raise InputError(f"{name}[{index}] is {values[index]:g}, but each must be {rule}")
