"""The true equipment of a simulated site, which may differ from what the controller is told."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...model.site import MAX_MWH, Meter, Site, Store, Table
from ...model.site.profiles import Profile

Gain = Annotated[float, Field(ge=-1e3, le=1e3)]
Phase = Annotated[float, Field(ge=0, le=2)]

CONTROLLER_KEYS = ("degradation_cost", "ramp_cost", "target_mwh")
"""A store's keys that say nothing of the equipment."""
_SCORED_KEYS = ("charge_efficiency", "discharge_efficiency", "min_mwh", "max_mwh")


class TrueMeter(Meter):
    """A power meter as it really is."""

    gain: Gain = 1.0
    """reading over true power; -1 is wired the wrong way round"""
    phase_s: Phase = 0.0
    """time of its first update"""


class TrueMeters(Table):
    """The plant has all the meters. The controller reads those that its site lists."""

    load: TrueMeter = TrueMeter()
    grid: TrueMeter = TrueMeter()
    stores: TrueMeter = TrueMeter()


class TrueStore(Store):
    """A store and its converter as they really are. It may start with any energy."""

    gain: Gain = 1.0
    """power over set point; -1 is the opposite sign"""
    phase_s: Phase = 0.0
    """time of the first set point that it takes"""
    energy_step_mwh: float = Field(default=0.0, ge=0, le=MAX_MWH)
    """the reported energy is rounded to this step"""
    energy_update_s: float = Field(default=0.0, ge=0, le=60)
    """the reported energy is renewed this often"""
    energy_jump_mwh: float = Field(default=0.0, ge=-MAX_MWH, le=MAX_MWH)
    """the reported energy jumps by this much, as when it is recalibrated"""
    energy_jump_at_s: float = Field(default=0.0, ge=0, le=1e6)
    """time of that jump"""

    @model_validator(mode="after")
    def _inside_window(self) -> Self:
        """Turns off a site's check of the starting energy."""
        return self


class Equipment(Table):
    battery: TrueStore
    supercap: TrueStore | None = None
    meters: TrueMeters = TrueMeters()

    @classmethod
    def of(cls, site: Site, **changes: dict[str, Any]) -> Equipment:
        """As the site describes it, but for `changes`: tables such as `battery={"gain": -1}`."""
        tree = site.model_dump(include={"battery", "supercap", "meters"}, exclude_none=True)
        return cls.model_validate(merged(tree, changes))

    @property
    def stores(self) -> dict[str, TrueStore]:
        """The stores that exist, by table name, battery first."""
        return {"battery": self.battery} | ({"supercap": self.supercap} if self.supercap else {})

    def differences(self, site: Site) -> dict[str, Any]:
        """The keys that are not as the site says, in the shape of a plant file."""
        unused = {name: set(CONTROLLER_KEYS) for name in self.stores}
        return _changed(self.model_dump(exclude=unused), Equipment.of(site).model_dump())

    def scored_site(self, site: Site) -> Site:
        """The site's weights, with the true efficiencies and windows. Not for a controller."""
        stores = {
            name: store.model_copy(update={key: getattr(true, key) for key in _SCORED_KEYS})
            for name, store in site.stores.items()
            if (true := self.stores.get(name))
        }
        return site.model_copy(update=stores)


def _changed(tree: dict[str, Any], before: dict[str, Any]) -> dict[str, Any]:
    changes = {
        key: _changed(value, before[key] or {}) if isinstance(value, dict) else value
        for key, value in tree.items()
        if value != before.get(key)
    }
    return {key: value for key, value in changes.items() if value != {}}


def merged(tree: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    return tree | {
        key: merged(tree[key], value)
        if isinstance(value, Mapping) and isinstance(tree.get(key), dict)
        else value
        for key, value in changes.items()
    }


def profile_errors(
    site: Site, profile: Profile, delay_factor: float = 1.0, seed: int = 0
) -> dict[str, Any]:
    """Changes for `Equipment.of`: the errors that a profile allows, which no site file knows.

    Each gain error and jump has its full size and a random sign, and each clock a random phase.
    Every delay and lag is `delay_factor` times the site's.
    """
    rng = np.random.default_rng(seed)

    def either(size: float) -> float:
        return round(size * float(rng.choice([-1, 1])), 9)

    def phase_s(period_s: float) -> float:
        return round(float(rng.uniform(0, period_s)), 3)

    told = Equipment.of(site)
    changes: dict[str, Any] = {
        "meters": {
            name: {
                "delay_s": round(delay_factor * meter.delay_s, 9),
                "gain": 1 + either(profile.gain_error),
                "phase_s": phase_s(meter.update_s),
            }
            for name, meter in told.meters
        }
    }
    for name, store in site.stores.items():
        capacity_mwh = store.min_mwh + store.max_mwh
        changes[name] = {
            "delay_s": round(delay_factor * store.delay_s, 9),
            "time_constant_s": round(delay_factor * store.time_constant_s, 9),
            "gain": 1 + either(profile.gain_error),
            "phase_s": phase_s(store.command_s),
            "energy_step_mwh": round(profile.energy_step_share * capacity_mwh, 9),
            "energy_update_s": profile.energy_update_s,
            "energy_jump_mwh": either(profile.energy_jump_share * capacity_mwh),
            "energy_jump_at_s": float(rng.integers(30, 200)),
        }
    return changes
