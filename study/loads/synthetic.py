"""A made-up AI training load: iterations, checkpoints, noise and a sine. Nothing in it is measured.

The whole of the longest run is drawn from the seed at once, so a short run is the start of a
long one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

import numpy as np

from ...model.errors import InputError
from ...model.reference.tolerances import PAPER_STORAGE_MW
from ...model.signals import Array
from ...model.site import Site
from ...model.site.level import typical_load_mw
from .demand import MAX_DURATION_S, Demand, Sine

USUAL_DURATION_S = 300.0
NOISE_INTERVAL_S = 0.2
EDGE_S = 0.2
"""How long a change of level takes, where the phases are long enough to allow it."""
REACH_MW = 70.0
"""The default job stays within this of its mean."""


@dataclass(frozen=True, kw_only=True)
class Workload:
    """A training job. The defaults suit the default site."""

    mean_mw: float = 125.0
    """Long-run mean while the job runs, checkpoints included."""
    period_s: float = 9.3
    """One iteration: a compute phase, then a communication phase."""
    duty: float = 0.75
    """The compute phase's share of an iteration."""
    depth_mw: float = 42.0
    """The fall from compute to communication."""
    jitter: float = 0.03
    """Standard deviation of each phase's length, as a share of it."""
    checkpoint_interval_s: float = 190.0
    checkpoint_s: float = 20.0
    """0 for no checkpoints."""
    checkpoint_depth_mw: float = 58.0
    """The fall from compute to a checkpoint."""
    noise_mw: float = 1.0
    """Standard deviation of the noise, which is drawn every 0.2 s."""
    sine_mw: float = 20.0
    """It goes on between jobs."""
    sine_hz: float = 0.5
    jobs_s: tuple[tuple[float, float], ...] = ((0.0, math.inf),)
    """When each job starts and stops."""
    idle_mw: float = 50.0
    """The level between jobs."""
    seed: int = 0

    def __post_init__(self) -> None:
        numbers = {item.name: getattr(self, item.name) for item in fields(self)}
        times_s = [time_s for job in numbers.pop("jobs_s") for time_s in job]
        rules = {f"{name} must be finite": math.isfinite(value) for name, value in numbers.items()}
        rules |= {
            "period_s must be at least 0.2": self.period_s >= 0.2,
            "duty must be from 0.05 to 0.95": 0.05 <= self.duty <= 0.95,
            "jitter must be from 0 to 0.3": 0 <= self.jitter <= 0.3,
            "checkpoint_interval_s must be at least 1": self.checkpoint_interval_s >= 1,
            "checkpoint_s must be from 0 to half of checkpoint_interval_s": (
                0 <= self.checkpoint_s <= self.checkpoint_interval_s / 2
            ),
            "seed must not be negative": self.seed >= 0,
            "jobs_s must be (start, stop) pairs, in order from 0": (
                all(len(job) == 2 for job in self.jobs_s)
                and all(time_s >= 0 for time_s in times_s)
                and bool(np.all(np.diff(times_s) > 0))
            ),
        }
        for rule, kept in rules.items():
            if not kept:
                raise InputError(f"synthetic workload: {rule}")

    @classmethod
    def for_site(cls, site: Site) -> Workload:
        """The default job, at the site's typical load and sized to its stores' ratings."""
        usual = cls()
        mean_mw = typical_load_mw(site)
        storage_mw = sum(min(store.charge_mw, store.discharge_mw) for store in site.stores.values())
        scale = storage_mw / PAPER_STORAGE_MW
        if site.load.min_mw and site.load.max_mw:
            scale = min(scale, (site.load.max_mw - site.load.min_mw) / (2 * REACH_MW))
        if mean_mw > 0:
            # Large stores on a small site must not take its demand below zero.
            scale = min(scale, mean_mw / (usual.mean_mw - usual.idle_mw))
        return cls(
            mean_mw=mean_mw,
            depth_mw=usual.depth_mw * scale,
            checkpoint_depth_mw=usual.checkpoint_depth_mw * scale,
            noise_mw=usual.noise_mw * scale,
            sine_mw=usual.sine_mw * scale,
            sine_hz=site.modes[0].frequency_hz if site.modes else usual.sine_hz,
            idle_mw=mean_mw - (usual.mean_mw - usual.idle_mw) * scale,
        )


def synthetic_load(job: Workload) -> Demand:
    """The job as a load, which lasts as long as the longest run."""
    phase_draws, noise_draws = np.random.default_rng(job.seed).spawn(2)
    communicating = _iterations(job, phase_draws)
    starts_s = np.arange(job.checkpoint_interval_s, MAX_DURATION_S, job.checkpoint_interval_s)
    saving = _Pulses(np.column_stack([starts_s, starts_s + job.checkpoint_s]))
    running = _Pulses(np.array(job.jobs_s, dtype=np.float64).reshape(-1, 2))
    noise_s = np.arange(0, MAX_DURATION_S, NOISE_INTERVAL_S)
    noise_mw = job.noise_mw * noise_draws.standard_normal(len(noise_s))

    saving_share = job.checkpoint_s / job.checkpoint_interval_s
    compute_mw = (
        job.mean_mw
        + (1 - saving_share) * (1 - job.duty) * job.depth_mw
        + saving_share * job.checkpoint_depth_mw
    )

    def source(time_s: Array) -> Array:
        save = saving(time_s)
        dip_mw = (1 - save) * communicating(time_s) * job.depth_mw + save * job.checkpoint_depth_mw
        job_mw = running(time_s) * (compute_mw - dip_mw - job.idle_mw)
        power_mw: Array = job.idle_mw + job_mw + np.interp(time_s, noise_s, noise_mw)
        return power_mw

    return Demand(
        source=source,
        source_s=MAX_DURATION_S,
        description=f"synthetic training load ({job.period_s:g} s iterations, seed {job.seed})",
        synthetic=True,
        usual_duration_s=USUAL_DURATION_S,
    ).shaped(sines=[Sine(job.sine_mw, job.sine_hz)] if job.sine_mw else [])


class _Pulses:
    """1 within each (start, stop) and 0 between them, with a short ramp up to each change."""

    def __init__(self, spans_s: Array) -> None:
        spans_s = np.minimum(spans_s, 2 * MAX_DURATION_S)
        changes_s = spans_s[spans_s[:, 1] > spans_s[:, 0]].ravel()
        edges_s = np.minimum(EDGE_S, np.diff(changes_s, prepend=-1.0) / 2)
        self._time_s = np.append(-1.0, np.column_stack([changes_s - edges_s, changes_s]))
        self._level = np.append(0.0, np.tile([0.0, 1.0, 1.0, 0.0], len(changes_s) // 2))

    def __call__(self, time_s: Array) -> Array:
        return np.asarray(np.interp(time_s, self._time_s, self._level))


def _iterations(job: Workload, draws: np.random.Generator) -> _Pulses:
    """The communication phases."""
    count = math.ceil(1.05 * MAX_DURATION_S / job.period_s) + 10
    stretch = 1 + job.jitter * np.clip(draws.standard_normal((count, 2)), -3, 3)
    lengths_s = job.period_s * np.array([job.duty, 1 - job.duty]) * stretch
    return _Pulses(np.cumsum(lengths_s).reshape(-1, 2))
