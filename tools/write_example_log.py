"""Writes examples/walk-through/log.csv, a made-up meter log."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from gmpc.study.loads.synthetic import Workload, synthetic_load

JOB = Workload(
    mean_mw=90, depth_mw=14, noise_mw=0.2, checkpoint_s=0, sine_mw=0, jobs_s=((20, 150),)
)
RATE_HZ, DURATION_S, EDGE_S = 10, 240, 3
RIPPLE_MW, RIPPLE_HZ = 2, 0.5


def main() -> None:
    ticks, edge = np.arange(RATE_HZ * DURATION_S + 1), RATE_HZ * EDGE_S
    sharp_mw = synthetic_load(JOB)(ticks / RATE_HZ)
    load_mw = np.convolve(np.pad(sharp_mw, (edge - 1, 0), "edge"), np.ones(edge) / edge, "valid")
    running = np.clip((load_mw - JOB.idle_mw - 1) / 20, 0, 1)
    load_mw += running * RIPPLE_MW * np.sin(2 * np.pi * RIPPLE_HZ * ticks / RATE_HZ)
    times = np.datetime64("2026-03-02T09:00:00.000") + ticks * (1000 // RATE_HZ)
    lines = ["# Synthetic: one AI training job. Nothing in it is measured.", "Time,Power (kW)"]
    lines += [f"{str(time)[:-2]},{1000 * mw:.0f}" for time, mw in zip(times, load_mw, strict=True)]
    path = Path(__file__).parents[1] / "examples" / "walk-through" / "log.csv"
    path.write_text("\n".join([*lines, ""]), encoding="ascii")


if __name__ == "__main__":
    main()
