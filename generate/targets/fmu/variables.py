"""The FMU's variables. One's place in the list is its value reference, in both FMI versions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ....model.site import Site
from ....model.site.flat import member_values
from ..shared.signals import HOLD, RESULTS, Signal, numbered, readings

Role = Literal["time", "input", "output", "fixed", "tunable"]

_POWER = {"kg": 1, "m": 2, "s": -3, "factor": 1e6}
BASE_UNITS: dict[str, dict[str, float]] = {
    "s": {"s": 1},
    "Hz": {"s": -1},
    "MW": _POWER,
    "MW/s": {**_POWER, "s": -4},
    "MWh": {**_POWER, "s": -2, "factor": 3.6e9},
}
"""In SI. The costs' units have no such form."""
_UNIT_OF_ENDING = {
    "_mw_per_s": "MW/s",
    "_mw": "MW",
    "_mwh": "MWh",
    "_hz": "Hz",
    "_s": "s",
    "time": "s",
    "degradation_cost": "USD/MWh",
    "ramp_cost": "USD.s2/(MW2.h)",
    "battery_cost": "USD/MWh2",
    "supercap_cost": "USD/MWh2",
    "cost": "USD/(MW2.h)",
}
_FIXED = {"controller.mode", "controller.step_s", "controller.trim_s"}
"""They set the scans' grid, and gmpc_retune refuses them."""


@dataclass(frozen=True)
class Variable:
    signal: Signal
    role: Role
    member: str
    """Of `gmpc_fmu_state` in C."""
    bounds: tuple[float, float] | None = None

    @property
    def unit(self) -> str | None:
        name = self.signal.name
        return next((unit for end, unit in _UNIT_OF_ENDING.items() if name.endswith(end)), None)


def variables(site: Site) -> list[Variable]:
    return [
        Variable(Signal("time", "real", "simulation time"), "time", "time_s"),
        *(Variable(signal, "input", f"now.{signal.name}") for signal in (*readings(site), HOLD)),
        *(Variable(signal, "output", _result_member(signal.name)) for signal in RESULTS),
        *_parameters(site),
    ]


def _result_member(name: str) -> str:
    place = name if name.startswith("step") else f"command.{name.replace('_setpoint', '')}"
    return f"cycle.results.{place}"


def _parameters(site: Site) -> Iterator[Variable]:
    for name, member, value in member_values(site):
        meaning = member.meaning
        if member.choices:
            value, meaning = member.choices.index(value), f"{numbered(member.choices)}. {meaning}"
        signal = Signal(name, "real" if member.is_real else "integer", meaning, value)
        role: Role = "fixed" if name in _FIXED else "tunable"
        yield Variable(signal, role, f"site.{name}", (member.lower, member.upper))
