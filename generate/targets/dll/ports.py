"""The model's inputs, outputs and parameters, in their order. New ones go at the ends.

Each is a double, since hosts differ in how they pad a struct of mixed types.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ....model.rules.enforced import enforced_limits
from ....model.site import Site
from ....model.site.flat import member_values
from ..shared.parameters import is_fixed, parameter_signal
from ..shared.signals import (
    ALERTS,
    HOLD,
    INVALID,
    NOTICE_INPUTS,
    RESULTS,
    Signal,
    grid_reading,
    readings,
)

USE_LIMITS = Signal("use_limits", "flag", "the four live limits count only if this is not 0")
OUTPUTS = (*RESULTS, ALERTS)
_RULE_KEYS = {
    "window_s": ("its window", 1e-3, 86400),
    "limit_mw": ("its limit", 1e-20, 1e5),
    "limit_share": ("or this share of the load, if that is less; 0 is none", 0, 1),
    "low_hz": ("the bottom of its band", 0, 1e4),
}


@dataclass(frozen=True)
class Parameter:
    signal: Signal
    """Its name is the member of `gmpc_site`, such as `modes[0].cost`."""
    lower: float
    upper: float

    @property
    def name(self) -> str:
        """Valid in C and Fortran, and counting from 1: `modes_1_cost`."""
        name = re.sub(r"\[(\d+)]", lambda index: f".{int(index[1]) + 1}", self.signal.name)
        return name.replace("rules.limits", "rule").replace(".", "_")

    @property
    def group(self) -> str:
        return re.split(r"[.\[]", self.signal.name)[0]

    @property
    def key(self) -> str:
        """As `gmpc_check_site` names it."""
        return "rules" if self.group == "rules" else re.sub(r"\[\d+]", "", self.signal.name)

    @property
    def fixed(self) -> bool:
        return is_fixed(self.signal.name)


def inputs(site: Site) -> list[Signal]:
    load, *others = readings(site)
    return [load, grid_reading(site), *others, USE_LIMITS, HOLD, INVALID, *NOTICE_INPUTS]


def parameters(site: Site) -> list[Parameter]:
    of_keys = (
        Parameter(parameter_signal(name, member, value), member.lower, member.upper)
        for name, member, value in member_values(site)
    )
    return [*of_keys, *_of_rules(site)]


def _of_rules(site: Site) -> Iterator[Parameter]:
    for index, limit in enumerate(enforced_limits(site)):
        for key, (meaning, lower, upper) in _RULE_KEYS.items():
            name, value = f"rules.limits[{index}].{key}", getattr(limit, key)
            signal = Signal(name, "real", f"an enforced limit of a rule: {meaning}", value)
            yield Parameter(signal, lower, upper)
