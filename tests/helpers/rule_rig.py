"""Sites that enforce rules, and whole jobs to run on them."""

import numpy as np

from gmpc import Alert, Controller, Site
from gmpc.hil.sim.loop import Conditions, run_closed_loop
from gmpc.model.rules.files import read_all
from gmpc.model.site import default_site
from gmpc.study.rules.assess import assess
from gmpc.study.rules.series import Series

IDLE_MW, TOP_MW, DIP_MW = 50.0, 130.0, 20.0


def enforcing(rules, power_mw=85.0, energy_mwh=22.0, **tables):
    """A battery alone, half full, and no [grid_limits]."""
    tree = default_site().to_dict()
    del tree["grid_limits"], tree["supercap"]
    tree["rules"] = [str(rules)]
    tree["controller"]["enforce_rules"] = True
    tree["battery"] = {
        "charge_mw": power_mw,
        "discharge_mw": power_mw,
        "min_mwh": 0.1 * energy_mwh,
        "max_mwh": energy_mwh,
    }
    return Site.from_dict(tree).replace(**tables)


def whole_job(start_s, stop_s):
    """Iterations of 11 s between idle spells. Each edge takes a second or more."""

    def load(time_s):
        running = np.clip((time_s - start_s) / 2, 0, 1) - np.clip((time_s - stop_s) / 2, 0, 1)
        dip = np.interp(time_s % 11, [0, 6, 7, 10, 11], [0, 0, 1, 1, 0])
        return IDLE_MW + running * (TOP_MW - IDLE_MW - DIP_MW * dip)

    return load


def run(site, load, duration_s, **conditions):
    return run_closed_loop(Controller(site), load, duration_s, conditions=Conditions(**conditions))


def usage(site, power_mw):
    """The worst value over its limit, by the checker of `gmpc check`."""
    found = assess(read_all(site.rules), Series.of_run(power_mw, 0.01))
    return max(finding.usage for each in found for finding in each.findings)


def alerts_of(record):
    return Alert(int(np.bitwise_or.reduce(record.alerts)))
