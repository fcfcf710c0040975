"""Short logged tests on plants with known equipment."""

import numpy as np
from scipy import signal

from gmpc.study.identify.identification import identify
from gmpc.study.identify.log import Log
from gmpc.study.validation.random_plants import SITE, swinging_load_mw


def steps_mw(stores=("battery", "supercap"), count=12):
    """A signal that is not gmpc's own: steps of random size and length, for each store in turn."""
    rng = np.random.default_rng(1)
    levels = np.repeat(rng.uniform(-6, 6, count).round(2), rng.integers(60, 180, count))
    part = np.pad(levels, (100, 200))
    return {name: np.concatenate([part * (x == name) for x in stores]) for name in stores}


def identified(columns, site=SITE, without=()):
    kept = {name: x for name, x in columns.items() if name not in ("time_s", *without)}
    return identify(site, Log("test.csv", 0.01, kept))


def fine_plant_log(equipment, set_points_mw, noise_mw=0.02):
    """The columns of a log. Simulated each 1 ms, with nothing of the C plant or of the fit."""
    rng = np.random.default_rng(0)
    ms = np.arange(10 * len(set_points_mw["battery"]))

    def held(values, period_s, phase_s):
        period = max(round(1e3 * period_s), 1)
        return values[np.maximum(ms - (ms - round(1e3 * phase_s)) % period, 0)]

    def late(values, delay_s):
        return values[np.maximum(ms - round(1e3 * delay_s), 0)]

    def converter(store, asked_mw):
        taken = held(np.repeat(asked_mw, 10), store.command_s, store.phase_s)
        goals = store.gain * taken * (np.abs(taken) >= store.deadband_mw)
        reach, level, ramped = 1e-3 * store.slew_mw_per_s or np.inf, 0.0, []
        for goal in goals.tolist():
            level += max(-reach, min(reach, goal - level))
            ramped.append(level)
        decay = np.exp(-1e-3 / max(store.time_constant_s, 1e-9))
        return late(signal.lfilter([1 - decay], [1, -decay], ramped), store.delay_s)

    def read(meter, power_mw):
        width = max(round(1e3 * meter.window_s), 10)
        mean_mw = power_mw[0] + signal.lfilter(
            [0, *np.ones(width) / width], 1, power_mw - power_mw[0]
        )
        noisy_mw = meter.gain * mean_mw + rng.normal(0, noise_mw, len(ms))
        if meter.resolution_mw:
            noisy_mw = np.round(noisy_mw / meter.resolution_mw) * meter.resolution_mw
        return late(held(noisy_mw, meter.update_s, meter.phase_s), meter.delay_s)[::10]

    meters, load_mw = equipment.meters, swinging_load_mw(ms * 1e-3, rng)
    powers = {name: converter(getattr(equipment, name), x) for name, x in set_points_mw.items()}
    readings = {f"{name}_mw": read(meters.stores, each) for name, each in powers.items()}
    readings["load_mw"] = read(meters.load, load_mw)
    readings["grid_mw"] = read(meters.grid, load_mw - sum(powers.values()))
    asked = {f"{name}_setpoint_mw": each for name, each in set_points_mw.items()}
    return {"time_s": ms[::10] / 1e3, **asked, **readings}
