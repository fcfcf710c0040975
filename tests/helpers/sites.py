"""The paper's site, in the few structures that the tests share. Each is compiled once a solver."""

import numpy as np

from gmpc import State
from gmpc.model.site import default_site
from gmpc.model.structure import Structure

PAPER = Structure(horizon=200, modes=1, supercap=True)
SHORT = Structure(horizon=40, modes=2, supercap=True)
SMALLEST = Structure(horizon=2, modes=0, supercap=False)
EIGHT_MODES = Structure(horizon=13, modes=8, supercap=True)
LONGEST = Structure(horizon=2000, modes=1, supercap=False)

REST = State(battery_mwh=20, supercap_mwh=0.15, grid_mw=125)


def paper_site(structure=PAPER, **tables):
    """The paper's Table I in `mode = "paper"`, changed as by `Site.replace`."""
    site = default_site().replace(
        controller={"mode": "paper", "horizon": structure.horizon, "graded_stages": 0},
        modes=[{"frequency_hz": 0.5 + 0.15 * index} for index in range(structure.modes)],
        **({} if structure.supercap else {"supercap": None}),
    )
    return site.replace(**tables)


def swinging_load(steps):
    """20 MW at 0.5 Hz about the middle of the envelope, in steps of 0.25 s."""
    return 125 + 20 * np.sin(np.pi * 0.25 * np.arange(1, steps + 1))
