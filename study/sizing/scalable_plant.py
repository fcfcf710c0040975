"""A plant file's true equipment, carried over to each design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...hil.sim.equipment import Equipment, TrueStore
from ...model.site import MAX_MW, MAX_MWH, Site, Store
from .design import MAX_SLEW_MW_PER_S, MIN_MW, scaled

_ENERGY_KEYS = ("min_mwh", "max_mwh", "initial_mwh", "energy_step_mwh", "energy_jump_mwh")


@dataclass(frozen=True)
class ScalablePlant:
    site: Site
    """The one that `equipment` was given for."""
    equipment: Equipment

    @property
    def differences(self) -> dict[str, Any]:
        return self.equipment.differences(self.site)

    def for_design(self, design: Site) -> Equipment:
        """A store's powers and energies grow with the design's. All else stays as it is."""
        stores = {
            name: _resized(self.equipment.stores[name], self.site.stores[name], sized)
            for name, sized in design.stores.items()
        }
        return self.equipment.model_copy(update={"supercap": None} | stores)

    def fingerprint(self) -> str:
        """All that `for_design` depends on."""
        return self.equipment.model_dump_json() + Equipment.of(self.site).model_dump_json()


def _resized(true: TrueStore, told: Store, sized: Store) -> TrueStore:
    power = sized.discharge_mw / max(told.charge_mw, told.discharge_mw)
    energy = sized.max_mwh / told.max_mwh
    values = {
        "charge_mw": max(scaled(true.charge_mw, sized.charge_mw / told.charge_mw, MAX_MW), MIN_MW),
        "discharge_mw": max(
            scaled(true.discharge_mw, sized.discharge_mw / told.discharge_mw, MAX_MW), MIN_MW
        ),
        "slew_mw_per_s": scaled(true.slew_mw_per_s, power, MAX_SLEW_MW_PER_S),
        "deadband_mw": scaled(true.deadband_mw, power, MAX_MW),
        **{key: scaled(getattr(true, key), energy, MAX_MWH) for key in _ENERGY_KEYS},
    }
    # What the site had right stays exactly right, in spite of rounding.
    same = {key: value for key, value in sized if getattr(true, key) == getattr(told, key)}
    return true.model_copy(update=values | same)
