"""A site's numbers as the parameters of a simulator's model: for fmu and dll."""

from __future__ import annotations

from typing import Any

from ....model.site.flat import Member
from .signals import Signal, numbered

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
_FIXED = ("controller.mode", "controller.step_s", "controller.trim_s", "meters.")
"""The starts of names that set the scans' grid, or what the inputs mean."""
_MEANINGS = {"target_mwh": "field mode: where stored energy returns to; 0 is initial_mwh"}
"""For keys that a site file may leave out, which a model cannot."""


def unit_of(name: str) -> str | None:
    return next((unit for end, unit in _UNIT_OF_ENDING.items() if name.endswith(end)), None)


def is_fixed(name: str) -> bool:
    """Whether it cannot change during a run."""
    return name.startswith(_FIXED)


def parameter_signal(name: str, member: Member, value: Any) -> Signal:
    meaning = _MEANINGS.get(member.key, member.meaning)
    if member.choices:
        value, meaning = member.choices.index(value), f"{numbered(member.choices)}. {meaning}"
    return Signal(name, "real" if member.is_real else "integer", meaning, value)
