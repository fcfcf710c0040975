"""Seeded random sites and states, from ordinary ones to the ends of what a site file allows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.signals import Array, State
from ...model.site import MAX_MW, Site
from ...model.structure import stage_means

ENFORCED = ("aeso", "atc", "ercot", "ieso", "lipa")


def random_problem(
    seed: int, horizon: int, modes: int, supercap: bool = True, extreme: bool = False
) -> tuple[Site, State, Array]:
    """A site, a state and a load. Extreme ones run from 100 kW to 2 GW, with weights 1e6 apart."""
    rng = np.random.default_rng(seed)

    def spread(middle: float, decades: float) -> float:
        return float(middle * 10 ** rng.uniform(-decades, decades))

    def weight(middle: float, may_be_zero: bool = True) -> float:
        zero = may_be_zero and rng.random() < 0.12
        return 0.0 if zero else spread(middle, 3 if extreme else 0.7)

    size = float(10 ** rng.uniform(-3.1, 1.2)) if extreme else spread(1, 0.3)
    step_s = float(rng.choice([0.1, 0.25, 0.5]))

    def store(mw: float, mwh: float, wear: float, ramp: float) -> dict[str, float]:
        bottom, top = (share * mwh * size for share in (0.1, rng.uniform(0.2, 2)))
        lossless = rng.random() < (0.25 if extreme else 0.05)
        return {
            "charge_mw": spread(mw * size, 0.3),
            "discharge_mw": spread(mw * size, 0.3),
            "min_mwh": bottom,
            "max_mwh": top,
            "initial_mwh": rng.uniform(bottom, top),
            "charge_efficiency": 1.0 if lossless else rng.uniform(0.85, 1),
            "discharge_efficiency": 1.0 if lossless else rng.uniform(0.85, 1),
            "degradation_cost": weight(wear, extreme),
            "ramp_cost": weight(ramp, extreme),
        }

    def energy(table: dict[str, float]) -> float:
        bottom, top = table["min_mwh"], table["max_mwh"]
        shares = [0, 1, rng.random(), rng.random(), 1e-3 * rng.random(), 1 - 1e-3 * rng.random()]
        shares += [-0.02 * rng.random(), 1 + 0.02 * rng.random()] if extreme else []
        return float(bottom + rng.choice(shares) * (top - bottom))

    tree: dict[str, Any] = {
        "controller": {"mode": "paper", "step_s": step_s, "horizon": horizon},
        "grid_limits": {
            "min_mw": 120 * size,
            "max_mw": float(rng.choice([120, 125, 130, 130, 140]) * size),
            "ramp_up_mw_per_s": spread(size, 0.7),
            "ramp_down_mw_per_s": spread(size, 0.7),
            "envelope_cost": weight(10),
            "ramp_cost": weight(3),
        },
        "modes": [
            {
                "frequency_hz": rng.uniform(0.1, min(1.5, 0.48 / step_s)),
                "bandwidth_zeta": spread(0.1, 1.2 if extreme else 0.4),
                "limit_mw": float(rng.choice([0, rng.uniform(0, 2)]) * size),
                "cost": weight(100),
            }
            for _ in range(modes)
        ],
        "battery": store(40, 40, 20, 2),
        "terminal": {
            "kind": str(rng.choice(["none", "soft", "hard"])),
            "target": str(rng.choice(["current", "initial"])),
            "battery_cost": weight(50),
            "supercap_cost": weight(1000),
        },
    }
    if supercap:
        tree["supercap"] = store(20, 0.3, 5, 0.2)

    time_s = np.arange(horizon + 1) * step_s
    period_s = rng.uniform(2, 15)
    load = 135 - rng.uniform(0, 50) * (time_s % period_s < 0.3 * period_s)
    load += rng.uniform(0, 25) * np.sin(rng.uniform(1, 6) * time_s + rng.uniform(0, 6))
    load += rng.normal(0, 2, len(time_s))
    if rng.random() < 0.4:
        load[rng.integers(horizon) :] += rng.uniform(-1, 1) * (600 if extreme else 70)

    state = State(
        battery_mwh=energy(tree["battery"]),
        supercap_mwh=energy(tree["supercap"]) if supercap else 0.0,
        battery_mw=rng.uniform(-20, 20) * size,
        supercap_mw=rng.uniform(-10, 10) * size * supercap,
        grid_mw=rng.uniform(115, 135) * size,
        modes=[(rng.uniform(115, 135) * size, rng.normal() * size) for _ in range(modes)],
    )
    return Site.from_dict(tree), state, load[:horizon] * size


def random_graded_problem(
    seed: int, modes: int, supercap: bool = True, extreme: bool = False
) -> tuple[Site, State, Array]:
    """The same on the default graded horizon, with a load for each stage. A third of the sites have
    no envelope."""
    site, state, load_mw = random_problem(seed, 200, modes, supercap, extreme)
    site = site.replace(controller={"mode": "field", "graded_stages": 24})
    if seed % 3 == 0:
        site = site.replace(grid_limits={"min_mw": -MAX_MW, "max_mw": MAX_MW})
    return site, state, stage_means(site.structure, load_mw, float(load_mw[-40:].mean()))


def random_enforcing_site(
    seed: int, extreme: bool = False
) -> tuple[Site, Callable[[Array], Array]]:
    """A graded site that enforces one of the presets, and a load to run it on."""
    site, _, _ = random_graded_problem(seed, 1, extreme=extreme)
    _, _, load_mw = random_problem(seed, 200, 1, extreme=extreme)
    site = site.replace(
        rules=[ENFORCED[seed % len(ENFORCED)]],
        controller={"enforce_rules": True},
        terminal={"kind": "none"},
        supervisor={"max_load_mw": MAX_MW},
    )
    time_s = site.controller.step_s * np.arange(len(load_mw))
    load_mw = np.maximum(load_mw, 0.05 * load_mw.max())
    return site, lambda at_s: np.asarray(np.interp(at_s, time_s, load_mw))
