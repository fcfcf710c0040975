"""A synthetic stand-in for the paper's load, whose measured trace is not public in full."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..loads.demand import Demand, Sine
from ..loads.synthetic import Workload, synthetic_load

DURATION_S = 300.0
PEAK_MW = 100.0
BASE_MW = 50.0
SINE = Sine(20.0, 0.5)
DIP_S = (190.0, 220.0)


def built_in_load() -> Demand:
    """A training job that peaks at 100 MW and pauses from 190 s to 220 s, 50 MW, and the sine.

    The paper gives no more than that. The job's levels are ours: they put the load between
    pauses within the envelope on average, and the pause just past the battery's rating.
    """
    job = synthetic_load(
        Workload(
            mean_mw=70.0,
            depth_mw=50.0,
            checkpoint_interval_s=DIP_S[0],
            checkpoint_s=DIP_S[1] - DIP_S[0],
            checkpoint_depth_mw=63.0,
            noise_mw=3.0,
            sine_mw=0.0,
        )
    )
    scale = PEAK_MW / job(np.arange(0, DURATION_S, 0.01)).max()
    return replace(
        job,
        source=lambda time_s: scale * job.source(time_s),
        usual_duration_s=DURATION_S,
        description=f"our own synthetic training load ({PEAK_MW:g} MW peak, a dip from "
        f"{DIP_S[0]:g} s to {DIP_S[1]:g} s)",
    ).shaped(base_mw=BASE_MW, sines=[SINE])
