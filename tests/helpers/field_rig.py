"""A closed loop whose meters, tasks and settings a test can disturb at any tick."""

from dataclasses import replace
from functools import cache

import numpy as np

from gmpc import Controller, Fault
from gmpc.hil.sim.equipment import Equipment
from gmpc.hil.sim.loop import Conditions, run_closed_loop
from gmpc.hil.sim.plant import ROW_FIELDS, Plant, ticks_per_step
from gmpc.model.site import default_site, with_even_horizon
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.scoring.score import amplitude

SITE = default_site()
EVEN = with_even_horizon(SITE)
BOTH = SITE.replace(meters={"load": {}, "grid": {}})
GRID_ONLY = SITE.replace(meters={"grid": {}})
METERED = {"load": SITE, "grid": GRID_ONLY, "both": BOTH}


def swing(time_s):
    """20 MW at the mode, about the middle of the envelope."""
    return 125 + 20 * np.sin(np.pi * time_s + 0.1)


def above(time_s):
    """A load that keeps the stores discharging at about 20 MW, after its first two seconds."""
    return 125 + 12.5 * np.minimum(time_s, 2) + 0.05 * np.sin(7 * time_s)


def steady(level_mw):
    return lambda time_s: np.full_like(time_s, level_mw, dtype=float)


@cache
def job(**changes):
    return synthetic_load(Workload(**changes))


def simulated(site, load, duration_s, **truth):
    """The record of a run with no disturbance, which is much quicker than a rig's."""
    conditions = Conditions(equipment=Equipment.of(site, **truth))
    return run_closed_loop(Controller(site), load, duration_s, conditions=conditions)


def faults_of(record):
    return Fault(int(np.bitwise_or.reduce(record.faults)))


def against_no_storage(run, from_s=0):
    """The worst ratios, in any 10 s, of the peak to peak and of the 0.5 Hz mode to the load's."""
    ratios = []
    for first in range(round(100 * from_s), len(run.load_mw) - 999, 50):
        grid_mw, load_mw = (mw[first : first + 1000] for mw in (run.grid_mw, run.load_mw))
        mode = amplitude(grid_mw, 0.01, 0.5) / amplitude(load_mw, 0.01, 0.5)
        ratios += [np.ptp(grid_mw) / np.ptp(load_mw), mode]
    return max(ratios)


def outside_mw(run, min_mw, max_mw):
    return max(min_mw - run.grid_mw.min(), run.grid_mw.max() - max_mw, 0)


def ramp_mw_per_s(grid_mw):
    """The largest change in any second."""
    return abs(grid_mw[100:] - grid_mw[:-100]).max()


def reads(**values):
    """A meter that gives these values."""
    return lambda now: replace(now, **values)


def slow(ticks, *names):
    """A meter that renews these readings once in so many ticks."""
    held, calls = {}, iter(range(10**9))

    def meter(now):
        if next(calls) % ticks == 0:
            held.update({name: getattr(now, name) for name in names})
        return replace(now, **held)

    return meter


def stuck(*names):
    return slow(10**9, *names)


def coarse(**quanta):
    return lambda now: replace(
        now, **{name: q * round(getattr(now, name) / q) for name, q in quanta.items()}
    )


class Stretch:
    """The plant at every tick of a stretch of time, and the commands that were sent."""

    def __init__(self, rig, load_mw, rows, commands, steps):
        self.site, self.tick_s, self.commands, self.steps = rig.site, rig.tick_s, commands, steps
        self.load_mw = load_mw
        self.battery_mw, self.supercap_mw, self.battery_mwh, self.supercap_mwh = rows.T
        self.storage_mw = self.battery_mw + self.supercap_mw
        self.grid_mw = load_mw - self.storage_mw

    def left_mw(self, frequency_hz=0.5):
        return amplitude(self.grid_mw, self.tick_s, frequency_hz)

    def grid_means_mw(self, over_s):
        return self.grid_mw.reshape(-1, round(over_s / self.tick_s)).mean(axis=1)

    def sent_mw(self, store):
        return np.array([getattr(command, f"{store}_mw") for command in self.commands])

    def share_with(self, fault):
        return np.mean([bool(command.faults & fault) for command in self.commands])

    @property
    def faults(self):
        return Fault(int(np.bitwise_or.reduce([int(c.faults) for c in self.commands])))

    @property
    def sources(self):
        """In order, without repeats."""
        every = [command.source for command in self.commands]
        return [b for a, b in zip([None, *every], every, strict=False) if a != b]

    @property
    def all_solved(self):
        return bool(self.steps) and all(step.status.ok for step in self.steps)

    @property
    def in_windows(self):
        return all(
            store.min_mwh <= getattr(self, f"{name}_mwh").min()
            and getattr(self, f"{name}_mwh").max() <= store.max_mwh
            for name, store in self.site.stores.items()
        )


class Rig:
    """`truth` has the tables in which the plant differs from the site, as for `Equipment.of`."""

    def __init__(self, site=SITE, load=swing, solver="tailored", **truth):
        self.controller, self.load = Controller(site, solver), load
        self.plant = Plant(site, equipment=Equipment.of(site, **truth))
        self.tick, self.tick_s = 0, self.plant.tick_s
        self.command = None

    @property
    def site(self):
        return self.controller.site

    def retune(self, **tables):
        self.controller.retune(self.site.replace(**tables))

    def run(self, duration_s, meter=None, *, steps=True, trims=True, forecast=None):
        """`forecast` maps the true means of the coming steps to what the caller passes."""
        count, per_step = round(duration_s / self.tick_s), ticks_per_step(self.site)
        per_trim = per_step // self.site.controller.trims_per_step
        seen_mw = self.load(np.maximum(self.tick + np.arange(-1, count), 0) * self.tick_s)
        rows, commands, stepped = np.empty((count, len(ROW_FIELDS))), [], []
        for i in range(count):
            now = self.plant.measure(seen_mw[i])
            now = meter(now) if meter else now
            if steps and self.tick % per_step == 0:
                given_mw = forecast(self.coming_mw()) if forecast else None
                self.command = self.controller.step(now, given_mw)
                stepped.append(self.command)
            if trims and self.tick % per_trim == 0:
                self.command = self.controller.trim(now)
            self._check(self.command)
            commands.append(self.command)
            self.plant.hold(self.command, rows[i : i + 1])
            self.tick += 1
        return Stretch(self, seen_mw[1:], rows, commands, stepped)

    def coming_mw(self):
        """The true mean load of each step of the horizon."""
        per_step = ticks_per_step(self.site)
        ticks = self.tick + np.arange(per_step * self.site.controller.horizon)
        return self.load(ticks * self.tick_s).reshape(-1, per_step).mean(axis=1)

    def _check(self, command):
        battery, supercap = self.site.battery, self.site.supercap
        assert -battery.charge_mw <= command.battery_mw <= battery.discharge_mw
        if supercap:
            assert -supercap.charge_mw <= command.supercap_mw <= supercap.discharge_mw
        else:
            assert command.supercap_mw == 0


def settled(*arguments, run_in_s=12, **keywords):
    rig = Rig(*arguments, **keywords)
    rig.run(run_in_s)
    return rig
