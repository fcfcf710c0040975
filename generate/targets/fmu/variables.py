"""The FMU's variables. One's place in the list is its value reference, in both FMI versions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from ....model.site import Site
from ....model.site.flat import Member, member_values
from ..shared.parameters import is_fixed, parameter_signal, unit_of
from ..shared.signals import (
    ALERTS,
    HOLD,
    INVALID,
    NOTICE_INPUTS,
    RESULTS,
    Signal,
    grid_reading,
    readings,
    result_member,
)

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

_STORE_KEYS = (
    "charge_mw discharge_mw min_mwh max_mwh initial_mwh charge_efficiency discharge_efficiency "
    "degradation_cost ramp_cost time_constant_s delay_s"
)
_FIRST_KEYS = {
    "controller": "mode step_s trim_s envelope follow_s max_iterations simultaneous_mw "
    "fix_energy_mw fix_power_mw",
    "grid_limits": "min_mw max_mw ramp_up_mw_per_s ramp_down_mw_per_s envelope_cost ramp_cost",
    "modes": "frequency_hz bandwidth_zeta limit_mw cost",
    "battery": _STORE_KEYS,
    "supercap": _STORE_KEYS,
    "terminal": "kind target battery_cost supercap_cost",
}
"""The first release's parameters. Every newer variable follows them, so they keep their places."""


@dataclass(frozen=True)
class Variable:
    signal: Signal
    role: Role
    member: str
    """Of `gmpc_fmu_state` in C."""
    bounds: tuple[float, float] | None = None

    @property
    def unit(self) -> str | None:
        return unit_of(self.signal.name)


def variables(site: Site) -> list[Variable]:
    first: list[Variable] = []
    newer: list[Variable] = []
    for name, member, value in member_values(site):
        is_first = member.key in _FIRST_KEYS.get(member.table, "").split()
        (first if is_first else newer).append(_parameter(name, member, value))
    return [
        Variable(Signal("time", "real", "simulation time"), "time", "time_s"),
        *(Variable(signal, "input", f"now.{signal.name}") for signal in (*readings(site), HOLD)),
        *(Variable(signal, "output", result_member(signal.name)) for signal in RESULTS),
        *first,
        Variable(grid_reading(site), "input", "now.grid_mw"),
        Variable(INVALID, "input", "invalid"),
        *(Variable(signal, "input", f"now.{signal.name}") for signal in NOTICE_INPUTS),
        Variable(ALERTS, "output", result_member(ALERTS.name)),
        *newer,
    ]


def _parameter(name: str, member: Member, value: Any) -> Variable:
    role: Role = "fixed" if is_fixed(name) else "tunable"
    bounds = (member.lower, member.upper)
    return Variable(parameter_signal(name, member, value), role, f"site.{name}", bounds)
