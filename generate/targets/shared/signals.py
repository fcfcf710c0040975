"""The signals of a controller that is called once a scan, which several targets share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal

from ....model.signals import Alert, Fault, Source, Status
from ....model.site import MAX_MW, Site
from ....model.site.level import typical_load_mw

Kind = Literal["real", "integer", "flag"]


@dataclass(frozen=True)
class Signal:
    name: str
    kind: Kind
    meaning: str
    start: float = 0


def numbered(words: Iterable[str]) -> str:
    return ", ".join(f"{number} {word}" for number, word in enumerate(words))


def bits(flags: Iterable[IntFlag]) -> str:
    return ", ".join(f"{flag.value} {str(flag.name).lower()}" for flag in flags)


_READING_FAULTS = (
    Fault.LOAD,
    Fault.BATTERY_POWER,
    Fault.SUPERCAP_POWER,
    Fault.BATTERY_ENERGY,
    Fault.SUPERCAP_ENERGY,
    Fault.GRID,
)
INVALID = Signal(
    "invalid", "integer", f"stale or invalid readings, as a sum of: {bits(_READING_FAULTS)}"
)
HOLD = Signal("hold", "flag", "both set points are zero, and the forecast goes on learning")
RESULTS = (
    Signal("battery_setpoint_mw", "real", "for the battery's converter; discharge is positive"),
    Signal("supercap_setpoint_mw", "real", "for the supercapacitor's converter"),
    Signal("status", "integer", numbered(Status)),
    Signal("source", "integer", numbered(Source)),
    Signal("faults", "integer", f"what is wrong, as a sum of: {bits(Fault)}"),
    Signal("steps", "integer", "steps that have ended since the start; wraps to 0"),
    Signal("step_status", "integer", "of the latest step to end, numbered as status is"),
    Signal("step_iterations", "integer", "solver iterations of that step"),
    Signal("step_reoptimized", "flag", "that step fixed directions and solved again"),
)
NOTICE_INPUTS = (
    Signal("notice_mw", "real", "a scheduler's notice: the load will be about this; 0 is none"),
    Signal("notice_in_s", "real", "in this long; counted down from when either last changed"),
)
ALERTS = Signal("alerts", "integer", f"where rules are enforced, a sum of: {bits(Alert)}")


def result_member(name: str) -> str:
    """Where an output is, in a struct that has a `gmpc_cycle cycle`."""
    place = name if name.startswith("step") else f"command.{name.replace('_setpoint', '')}"
    return f"cycle.results.{place}"


def grid_reading(site: Site) -> Signal:
    """Apart from `readings`, since each target lists it after its older signals."""
    meaning = "power drawn at the point of connection; read only if the site has that meter"
    return Signal("grid_mw", "real", meaning, typical_load_mw(site))


def readings(site: Site) -> list[Signal]:
    """The other real fields of `gmpc_measurement`, starting from a site at rest."""
    load_mw = typical_load_mw(site)
    supercap_mwh = site.supercap.initial_mwh if site.supercap else 0
    return [
        Signal("load_mw", "real", "the data center's load; NaN if a reading is missing", load_mw),
        Signal("battery_mw", "real", "measured power; discharge is positive"),
        Signal("supercap_mw", "real", "measured power; discharge is positive"),
        Signal("battery_mwh", "real", "stored energy", site.battery.initial_mwh),
        Signal("supercap_mwh", "real", "stored energy", supercap_mwh),
        *(
            Signal(f"{store}_{way}_limit_mw", "real", "available now; 0 if tripped", MAX_MW)
            for store in ("battery", "supercap")
            for way in ("charge", "discharge")
        ),
    ]
