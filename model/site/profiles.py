"""Three kinds of equipment, from makers' documents and assumptions. None is a measured site."""

from __future__ import annotations

from dataclasses import dataclass

from .schema import Meter, Site


@dataclass(frozen=True, kw_only=True)
class Profile:
    like: str
    meter: Meter
    command_s: float
    delay_s: float
    time_constant_s: float
    deadband_share: float
    """Of a store's rating."""
    slew_ratings_per_s: float

    # A site file has no keys for the rest, which only the plant knows.
    gain_error: float
    energy_step_share: float
    """This and the jump are shares of a store's capacity."""
    energy_update_s: float
    energy_jump_share: float

    def applied_to(self, site: Site) -> Site:
        """The site with this equipment: load, grid and store meters, and both converters."""
        stores = {}
        for name, store in site.stores.items():
            rating_mw = max(store.charge_mw, store.discharge_mw)
            stores[name] = {
                "command_s": self.command_s,
                "delay_s": self.delay_s,
                "time_constant_s": self.time_constant_s,
                "deadband_mw": round(self.deadband_share * rating_mw, 9),
                "slew_mw_per_s": self.slew_ratings_per_s * rating_mw,
            }
        meters = dict.fromkeys(("load", "grid", "stores"), self.meter.model_dump())
        return site.replace(meters=meters, **stores)


PROFILES = {
    "fast": Profile(
        like="a grid module on the PLC's bus",
        meter=Meter(update_s=0.01, window_s=0.02, delay_s=0.0, resolution_mw=0.01),
        command_s=0.01,
        delay_s=0.01,
        time_constant_s=0.02,
        deadband_share=0.0,
        slew_ratings_per_s=0.0,
        gain_error=0.005,
        energy_step_share=0.001,
        energy_update_s=0.1,
        energy_jump_share=0.02,
    ),
    "typical": Profile(
        like="a PMU stream and a 100 ms plant controller",
        meter=Meter(update_s=0.02, window_s=0.03, delay_s=0.02, resolution_mw=0.01),
        command_s=0.1,
        delay_s=0.04,
        time_constant_s=0.04,
        deadband_share=0.005,
        slew_ratings_per_s=10.0,
        gain_error=0.01,
        energy_step_share=0.001,
        energy_update_s=1.0,
        energy_jump_share=0.05,
    ),
    "slow": Profile(
        like="a panel meter and inverters, polled by Modbus",
        meter=Meter(update_s=0.2, window_s=0.2, delay_s=0.05, resolution_mw=0.1),
        command_s=0.25,
        delay_s=0.15,
        time_constant_s=0.3,
        deadband_share=0.01,
        slew_ratings_per_s=1.0,
        gain_error=0.02,
        energy_step_share=0.01,
        energy_update_s=1.0,
        energy_jump_share=0.15,
    ),
}
