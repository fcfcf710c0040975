"""`gmpc identify` on random simulated plants, held against their true equipment."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...hil.sim.equipment import Equipment
from ...hil.sim.plant import POWER_READINGS, Plant
from ...model.signals import Array, Command, Status
from ...model.site import Meter, Site, default_site
from ..identify.excitation import ROW_S, excitation
from ..identify.identification import identify
from ..identify.log import read_log
from ..identify.summary import summary

SITE = default_site().replace(meters={"load": {}, "grid": {}})
GAIN_SHARE, TIME_SHARE, TIME_S = 0.03, 0.15, 0.01
MAX_NOISE_MW = 0.05


@dataclass(frozen=True)
class Estimate:
    name: str
    found: float
    """NaN if it was not reported."""
    true: float
    allowed: float | None = None
    """The promised limit of the error, if there is one."""

    @property
    def error(self) -> float:
        return abs(self.found - self.true)

    @property
    def is_wrong(self) -> bool:
        return self.allowed is not None and not self.error <= self.allowed


def random_equipment(rng: np.random.Generator) -> Equipment:
    """From faster than the fast profile to slower than the slow one, with any signs."""
    slowness = 10 ** rng.uniform(-1.3, 0)

    def gain() -> float:
        return float(rng.choice([-1, 1]) * rng.uniform(0.95, 1.05))

    def seconds(longest_s: float) -> float:
        return float(rng.uniform(0, slowness * longest_s))

    def period_s(longest_s: float) -> float:
        """None, a whole number of rows, or any."""
        any_s = seconds(longest_s)
        return float(rng.choice([0, round(any_s, 2), any_s], p=[0.2, 0.4, 0.4]))

    def meter() -> dict[str, float]:
        return {
            "update_s": period_s(0.4),
            "window_s": seconds(0.4),
            "delay_s": seconds(0.1),
            "resolution_mw": float(rng.choice([0.01, 0.1])),
            "gain": gain(),
            "phase_s": rng.uniform(0, 0.4),
        }

    def store(rating_mw: float) -> dict[str, float]:
        return {
            "gain": gain(),
            "delay_s": seconds(1.0),
            "time_constant_s": seconds(0.5),
            "command_s": period_s(0.4),
            "phase_s": rng.uniform(0, 0.4),
            "slew_mw_per_s": float(rng.choice([0, 1, 1])) * rating_mw * 10 ** rng.uniform(0, 1),
            "deadband_mw": float(rng.choice([0, 1, 1])) * rating_mw * rng.uniform(0, 0.01),
        }

    stores = {name: store(each.discharge_mw) for name, each in SITE.stores.items()}
    return Equipment.of(SITE, meters={x: meter() for x in ("load", "grid", "stores")}, **stores)


def swinging_load_mw(time_s: Array, rng: np.random.Generator) -> Array:
    """A training job's square wave with rounded edges, and a tone at the mode."""
    job = np.tanh(8 * np.sin(2 * np.pi * time_s / rng.uniform(3, 9)))
    tone = np.sin(np.pi * time_s + 1)
    return np.asarray(125 + rng.uniform(0, 15) * job + rng.uniform(0, 20) * tone)


def logged_test(
    equipment: Equipment,
    set_points_mw: Mapping[str, Array],
    rng: np.random.Generator,
    noise_mw: float,
) -> dict[str, Array]:
    """The columns of a log, while the site's load swings."""
    time_s = np.arange(len(set_points_mw["battery"]), dtype=np.float64) * ROW_S
    load_mw = swinging_load_mw(time_s, rng)
    noise = rng.normal(0, noise_mw, (len(time_s), len(POWER_READINGS)))
    plant, row, rows = Plant(SITE, equipment=equipment), np.zeros((1, 4)), []
    for tick, (battery_mw, supercap_mw) in enumerate(zip(*set_points_mw.values(), strict=True)):
        now = plant.measure(load_mw[tick], noise[tick])
        rows.append([getattr(now, name) for name in POWER_READINGS])
        asked = Command(battery_mw=battery_mw, supercap_mw=supercap_mw, status=Status.SOLVED)
        plant.hold(asked, row)
    return {
        "time_s": time_s,
        **{f"{name}_setpoint_mw": each for name, each in set_points_mw.items()},
        **dict(zip(POWER_READINGS, np.transpose(rows), strict=True)),
    }


def write_log(path: Path, columns: Mapping[str, Array]) -> None:
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.8g", ",", header=",".join(columns), comments="")


def estimates_of_plant(seed: int, meters_declared: bool = False) -> list[Estimate]:
    """The site declares ideal meters, or else the true window and delay of the stores' meters."""
    rng = np.random.default_rng(seed)
    truth, site = random_equipment(rng), SITE
    if meters_declared:
        sheet = truth.meters.stores.model_dump(include={"window_s", "delay_s"})
        site = SITE.replace(meters={"stores": sheet})
    signal_mw = excitation(site).set_points_mw
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "test.csv")
        write_log(path, logged_test(truth, signal_mw, rng, rng.uniform(0, MAX_NOISE_MW)))
        found = identify(site, read_log(path, list(site.stores)))
    return list(estimates(summary(found), found.site, truth, meters_declared))


def estimates(
    figures: Mapping[str, Any], written: Site, truth: Equipment, meters_declared: bool = False
) -> Iterator[Estimate]:
    """Of identify.json and site.toml. Only ratios of gains show, so each has a reference."""
    meters, grid_scale = truth.meters, abs(truth.meters.grid.gain)

    def signed(table: Mapping[str, Any], prefix: str, true: float) -> Iterator[Estimate]:
        yield Estimate("sign", table[f"{prefix}sign"] or np.nan, float(np.sign(true)), 0.0)
        found = table[f"{prefix}gain"] or np.nan
        yield Estimate("gain", found, abs(true), GAIN_SHARE * abs(true))

    def timed(name: str, found_s: float, true_s: float) -> Estimate:
        return Estimate(name, found_s, true_s, max(TIME_SHARE * true_s, TIME_S))

    for name in ("load", "grid"):
        table, meter = figures["meters"][name], getattr(meters, name)
        yield from signed(table, "", meter.gain / abs(meters.stores.gain))
        later_s = _meter_latency_s(meter) - _meter_latency_s(meters.stores)
        found_s = np.nan if table["later_s"] is None else table["later_s"]
        yield Estimate(f"{name} meter's skew", found_s, later_s)
        yield Estimate("meter period", table["update_s"] or ROW_S, max(meter.update_s, ROW_S))
    for name in written.stores:
        table, store = figures["stores"][name], getattr(truth, name)
        yield from signed(table, "", store.gain * meters.stores.gain)
        yield from signed(table, "converter_", store.gain * grid_scale)
        yield from signed(table, "meter_", meters.stores.gain / grid_scale)
        for measure, label in ((delay_plus_lag_s, "delay plus lag"), (latency_s, "total latency")):
            yield timed(label, measure(written, name), measure(truth, name))
        if meters_declared:
            own_s = (x.delay_s + x.time_constant_s for x in (written.stores[name], store))
            yield timed("converter's delay plus lag", *own_s)
        true_s = max(meters.stores.update_s, ROW_S)
        yield Estimate("meter period", table["update_s"] or ROW_S, true_s)
        yield Estimate("command period", table["command_s"] or ROW_S, max(store.command_s, ROW_S))
        if store.slew_mw_per_s or table["slew_mw_per_s"]:
            true = store.slew_mw_per_s * abs(meters.stores.gain)
            yield Estimate("slew limit", table["slew_mw_per_s"] or np.nan, true)


def _half_s(period_s: float) -> float:
    return max(period_s - ROW_S, 0) / 2


def _meter_latency_s(meter: Meter) -> float:
    return meter.delay_s + _half_s(meter.window_s) + _half_s(meter.update_s)


def _stores_meter(equipment: Site | Equipment) -> Meter:
    return equipment.meters.stores if equipment.meters else Meter()


def delay_plus_lag_s(equipment: Site | Equipment, name: str) -> float:
    """With the meter's delay and window, which a log cannot tell from the converter's."""
    store, meter = getattr(equipment, name), _stores_meter(equipment)
    return float(store.delay_s + store.time_constant_s + meter.delay_s + _half_s(meter.window_s))


def latency_s(equipment: Site | Equipment, name: str) -> float:
    """Also with the mean waits for the converter's clock and the meter's."""
    periods_s = getattr(equipment, name).command_s, _stores_meter(equipment).update_s
    return delay_plus_lag_s(equipment, name) + sum(map(_half_s, periods_s))
