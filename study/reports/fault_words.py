"""The controller's faults in words, each with what to check."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...hil.sim.run_record import RunRecord
from ...model.signals import Fault


@dataclass(frozen=True)
class Words:
    what: str
    why: str
    check: str


def _power(store: str) -> Words:
    return Words(
        f"the {store}'s power reading was not used",
        "It was missing, marked invalid, or far past the store's rating",
        "that meter's link, scale, sign and word order",
    )


def _energy(store: str) -> Words:
    return Words(
        f"the {store}'s energy reading was not used",
        "It was missing, marked invalid, out of range or exactly 0.0, or it did not move with "
        "the power",
        "that it is in MWh, not a fraction or a percentage, and that it is not frozen",
    )


def _follow(store: str) -> Words:
    return Words(
        f"the {store} did not deliver its set points",
        "It was dropped, and is retried at low power",
        "that its converter is enabled and has not tripped, that it is as fast as the site says "
        "(delay_s, time_constant_s, command_s, slew_mw_per_s), and that its power meter is right",
    )


WORDS = {
    Fault.LOAD: Words(
        "the load reading was not used",
        "It was missing, marked invalid, out of range or exactly 0.0, or it fell to under an "
        "eighth, or it made a jump that later readings did not confirm",
        "the load meter's link, scale, sign and word order, and the load limits in [supervisor]",
    ),
    Fault.GRID: Words(
        "the grid reading was not used",
        "It was missing, marked invalid, out of range or exactly 0.0, or it "
        "collapsed, or it made a jump that later readings did not confirm",
        "the grid meter's link, scale, sign and word order, and the load limits in [supervisor]",
    ),
    Fault.BATTERY_POWER: _power("battery"),
    Fault.SUPERCAP_POWER: _power("supercapacitor"),
    Fault.BATTERY_ENERGY: _energy("battery"),
    Fault.SUPERCAP_ENERGY: _energy("supercapacitor"),
    Fault.LIMITS: Words(
        "a live limit was not used",
        "It was negative or not a number",
        "the charge and discharge limits that the stores report; both are positive",
    ),
    Fault.FORECAST: Words(
        "the given forecast was not used",
        "It had a value that was missing or out of range",
        "the forecast's source and its unit",
    ),
    Fault.BATTERY_FOLLOW: _follow("battery"),
    Fault.SUPERCAP_FOLLOW: _follow("supercapacitor"),
    Fault.SIGN: Words(
        "a store moved against its set points",
        "Its converter or its power meter has the opposite sign",
        "the polarity of both; discharge is positive",
    ),
    Fault.METERS_DISAGREE: Words(
        "the grid meter did not read the load less the stores",
        "Control fades out while the meters disagree",
        "each meter's scale, sign and delay against [meters], and that none is frozen",
    ),
    Fault.SLOW_METER: Words(
        "a meter updated much less often than the site says",
        "Its readings are old or frozen, so control fades out",
        "each meter's update and polling periods against update_s in [meters]",
    ),
    Fault.HARM: Words(
        "grid power swung more than the load",
        "Control fades out. It tries again after 10 s, or after 10 minutes if that has failed",
        "the delays and lags of the meters and converters against the site; gmpc identify "
        "measures them",
    ),
    Fault.STATE: Words(
        "the controller's own state was not finite",
        "It gave zero, and started again",
        "for code that writes to its memory, and for a build with fast-math options",
    ),
}


@dataclass(frozen=True)
class Raised:
    fault: Fault
    first_s: float
    """The start of the first step that had it."""
    steps: int

    @property
    def headline(self) -> str:
        what = WORDS[self.fault].what
        return f"{what[0].upper()}{what[1:]}, first at {self.first_s:.9g} s"

    def __str__(self) -> str:
        words, steps = WORDS[self.fault], f"{self.steps:,} step{'s' * (self.steps != 1)}"
        return f"{self.headline} ({self.fault.name}, {steps}). {words.why}. Check {words.check}."


def raised_in(record: RunRecord) -> list[Raised]:
    """The earliest first."""
    step_s, found = record.tick_s * record.ticks_per_step, []
    for fault in Fault:
        if len(steps := np.flatnonzero(record.faults & int(fault))):
            found.append(Raised(fault, round(int(steps[0]) * step_s, 9), len(steps)))
    return sorted(found, key=lambda raised: raised.first_s)
