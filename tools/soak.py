"""Field mode through a simulated day of job starts and stops, on the default site.

Prints the figures, and exits with 1 if a promise is broken. A day takes a few minutes.
"""

from __future__ import annotations

import argparse
import sys

from gmpc import Controller
from gmpc.hil.sim.equipment import Equipment, profile_errors
from gmpc.hil.sim.loop import Conditions
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.validation.soak import soak

# Long jobs, a short one, and stops from two minutes to two hours.
JOBS_H = ((0, 3), (3.5, 8), (8.033, 11), (13, 13.2), (14, 19), (19.25, 22))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solver", choices=["tailored", "acados"], default="tailored")
    parser.add_argument(
        "--equipment", choices=list(PROFILES), help="real equipment, with the errors that it has"
    )
    args = parser.parse_args()
    site, equipment = default_site(), None
    if profile := PROFILES.get(args.equipment):
        site = profile.applied_to(site)
        equipment = Equipment.of(site, **profile_errors(site, profile))
    jobs_s = tuple((3600.0 * start, 3600.0 * stop) for start, stop in JOBS_H)
    controller, load = Controller(site, args.solver), synthetic_load(Workload(jobs_s=jobs_s))
    figures = soak(controller, load, 24 * 3600, Conditions(equipment=equipment))
    for name, value in vars(figures).items():
        if name != "grid_mw":
            print(f"{name:26} {value:.6g}")
    for promise in figures.broken_promises():
        print(f"BROKEN: {promise}")
    return 1 if figures.broken_promises() else 0


if __name__ == "__main__":
    sys.exit(main())
