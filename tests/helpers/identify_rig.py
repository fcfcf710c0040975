"""Plants with known equipment, and the logs of tests on them."""

import numpy as np
from scipy import signal

from gmpc.hil.sim.equipment import Equipment
from gmpc.hil.sim.plant import Plant
from gmpc.model.signals import Command, Status
from gmpc.model.site import default_site
from gmpc.study.identify.excitation import excitation
from gmpc.study.identify.log import Log

TICK_S = 0.01
SITE = default_site().replace(meters={"load": {}, "grid": {}})
READINGS = ("load_mw", "battery_mw", "supercap_mw", "grid_mw")


def own_signal(site=SITE):
    return excitation(site, 0.15).set_points_mw


def swinging_load_mw(time_s, rng):
    """A training job's square wave with rounded edges, and a tone at the mode."""
    job = np.tanh(8 * np.sin(2 * np.pi * time_s / rng.uniform(3, 9)))
    return 125 + rng.uniform(0, 15) * job + rng.uniform(0, 20) * np.sin(np.pi * time_s + 1)


def random_equipment(rng):
    """From better than the fast profile to worse than the slow one, with any signs."""

    def gain():
        return float(rng.choice([-1, 1]) * rng.uniform(0.95, 1.05))

    def period_s(longest_s):
        return float(
            rng.choice(
                [0, round(rng.uniform(0, longest_s), 2), rng.uniform(0, longest_s)],
                p=[0.2, 0.4, 0.4],
            )
        )

    def meter():
        return {
            "update_s": period_s(0.2),
            "window_s": rng.uniform(0.02, 0.2),
            "delay_s": rng.uniform(0, 0.05),
            "resolution_mw": float(rng.choice([0.01, 0.1])),
            "gain": gain(),
            "phase_s": rng.uniform(0, 0.2),
        }

    def store(rating_mw):
        return {
            "gain": gain(),
            "delay_s": rng.uniform(0, 0.5),
            "time_constant_s": rng.uniform(0, 0.4),
            "command_s": period_s(0.25),
            "phase_s": rng.uniform(0, 0.25),
            "slew_mw_per_s": float(rng.choice([0, 1, 1])) * rating_mw * 10 ** rng.uniform(0, 1),
            "deadband_mw": float(rng.choice([0, 1, 1])) * rating_mw * rng.uniform(0, 0.01),
        }

    stores = {name: store(each.discharge_mw) for name, each in SITE.stores.items()}
    return Equipment.of(SITE, meters={x: meter() for x in ("load", "grid", "stores")}, **stores)


def c_plant_log(equipment, set_points_mw, rng, noise_mw):
    count = len(set_points_mw["battery"])
    load_mw = swinging_load_mw(np.arange(count) * TICK_S, rng)
    noise = rng.normal(0, noise_mw, (count, 4))
    plant, row, rows = Plant(SITE, equipment=equipment), np.zeros((1, 4)), []
    for tick, asked in enumerate(zip(*set_points_mw.values(), strict=True)):
        now = plant.measure(load_mw[tick], noise[tick])
        rows.append([getattr(now, name) for name in READINGS])
        plant.hold(Command(*asked, Status.SOLVED), row)
    return _log(set_points_mw, dict(zip(READINGS, np.transpose(rows), strict=True)))


def fine_plant_log(equipment, set_points_mw, rng, noise_mw):
    """Simulated here each 1 ms, with nothing of the C plant or of the fit."""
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
    return _log(set_points_mw, readings)


def _log(set_points_mw, readings):
    asked = {f"{name}_setpoint_mw": each for name, each in set_points_mw.items()}
    return Log("test.csv", TICK_S, asked | readings)


def half_s(period_s):
    return max(period_s - TICK_S, 0) / 2


def meter_latency_s(meter):
    return meter.delay_s + half_s(meter.window_s) + half_s(meter.update_s)


def delay_plus_lag_s(equipment, name):
    """Of a site or of the truth. The meter's delay and window count, and the two clocks do not."""
    store, meter = getattr(equipment, name), equipment.meters.stores
    return store.delay_s + store.time_constant_s + meter.delay_s + half_s(meter.window_s)


def total_latency_s(equipment, name):
    clocks_s = half_s(getattr(equipment, name).command_s) + half_s(equipment.meters.stores.update_s)
    return delay_plus_lag_s(equipment, name) + clocks_s
