"""A candidate's ratings, what it costs, and the site that it makes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ...model.site import MAX_MW, MAX_MWH, Site, Store

MIN_MW = 1e-4
RATINGS = ("battery_mw", "battery_mwh", "supercap_mw", "supercap_mwh")
MAX_SLEW_MW_PER_S = 1e9


@dataclass(frozen=True, kw_only=True)
class Design:
    """Each power is both ratings of its store, and each energy its `max_mwh`. 0 is no store."""

    battery_mw: float
    battery_mwh: float
    supercap_mw: float
    supercap_mwh: float
    tuning: str
    battery_start: float | None = None
    """Where the battery starts and returns to, as a share of its window. None is the site's."""

    def scaled(self, **factors: float) -> Design:
        changes: dict[str, Any] = {key: getattr(self, key) * by for key, by in factors.items()}
        return replace(self, **changes)

    def all_scaled(self, factor: float) -> Design:
        return self.scaled(**dict.fromkeys(RATINGS, factor))

    def site(self, tuned: Site) -> Site:
        """`tuned` with these ratings. Each energy window keeps its proportions."""
        supercap = None
        if tuned.supercap and self.supercap_mw:
            supercap = _ratings(tuned.supercap, self.supercap_mw, self.supercap_mwh)
        battery = _ratings(tuned.battery, self.battery_mw, self.battery_mwh)
        if self.battery_start is not None:
            start_mwh = battery["min_mwh"] + self.battery_start * (
                battery["max_mwh"] - battery["min_mwh"]
            )
            for key in battery.keys() & {"initial_mwh", "target_mwh"}:
                battery[key] = float(f"{start_mwh:.9g}")
        return tuned.replace(battery=battery, supercap=supercap)

    def __str__(self) -> str:
        battery = f"a battery of {self.battery_mw:g} MW and {self.battery_mwh:g} MWh"
        if not self.supercap_mw:
            return f"{battery}, with no supercapacitor"
        return (
            f"{battery}, and a supercapacitor of {self.supercap_mw:g} MW "
            f"and {self.supercap_mwh:g} MWh"
        )


@dataclass(frozen=True, kw_only=True)
class Market:
    """Capital prices, and the shortest time at full power that a store is sold with."""

    battery_usd_per_kw: float
    battery_usd_per_kwh: float
    battery_least_s: float
    supercap_usd_per_kw: float
    supercap_usd_per_kwh: float
    supercap_least_s: float

    def price_usd(self, design: Design) -> float:
        return 1e3 * (
            self.battery_usd_per_kw * design.battery_mw
            + self.battery_usd_per_kwh * design.battery_mwh
            + self.supercap_usd_per_kw * design.supercap_mw
            + self.supercap_usd_per_kwh * design.supercap_mwh
        )

    def offer(self, wanted: Design) -> Design:
        """The nearest design that can be bought, to four digits."""

        def store(power_mw: float, energy_mwh: float, least_s: float) -> tuple[float, float]:
            if not power_mw:
                return 0.0, 0.0
            power_mw = float(f"{min(max(power_mw, MIN_MW), MAX_MW):.4g}")
            energy_mwh = min(max(energy_mwh, power_mw * least_s / 3600), MAX_MWH)
            return power_mw, float(f"{energy_mwh:.4g}")

        ratings = (
            *store(wanted.battery_mw, wanted.battery_mwh, self.battery_least_s),
            *store(wanted.supercap_mw, wanted.supercap_mwh, self.supercap_least_s),
        )
        changes: dict[str, Any] = dict(zip(RATINGS, ratings, strict=True))
        return replace(wanted, **changes)


def _ratings(store: Store, power_mw: float, energy_mwh: float) -> dict[str, float]:
    def level(mwh: float) -> float:
        return min(float(f"{mwh / store.max_mwh * energy_mwh:.9g}"), energy_mwh)

    return {
        "charge_mw": max(power_mw, MIN_MW),
        "discharge_mw": max(power_mw, MIN_MW),
        "min_mwh": level(store.min_mwh),
        "max_mwh": energy_mwh,
        "initial_mwh": level(store.initial_mwh),
        **({"target_mwh": level(store.target_mwh)} if store.target_mwh else {}),
        **_converter(store, max(power_mw, MIN_MW)),
    }


def _converter(store: Store, power_mw: float) -> dict[str, float]:
    """The slew limit and the dead band, as the same shares of a new rating."""
    factor = power_mw / max(store.charge_mw, store.discharge_mw)
    return {
        "slew_mw_per_s": scaled(store.slew_mw_per_s, factor, MAX_SLEW_MW_PER_S),
        "deadband_mw": scaled(store.deadband_mw, factor, MAX_MW),
    }


def scaled(value: float, factor: float, largest: float) -> float:
    return min(max(float(f"{value * factor:.9g}"), -largest), largest)
