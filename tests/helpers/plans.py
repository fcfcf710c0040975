"""What every plan must satisfy, worked out from its powers alone."""

import numpy as np

from gmpc import Controller
from gmpc.model.reference.tolerances import ACTION_MW
from gmpc.study.validation.agreement import faults


def assert_matches_reference(site, state, load_mw, plan, weights=None):
    reference = Controller(site, "reference").solve(state, load_mw, weights)
    assert faults(site, plan, reference) == []


def assert_keeps_limits(site, state, load_mw, plan):
    """For a plan that starts inside its windows. An energy may be off by ACTION_MW for one step."""
    path, step_h = plan.trajectory, site.controller.step_s / 3600
    assert plan.status.ok, plan.status
    assert (plan.battery_mw, plan.supercap_mw) == (path.battery_mw[0], path.supercap_mw[0])
    np.testing.assert_allclose(path.grid_mw + path.battery_mw + path.supercap_mw, load_mw)
    for name, store in site.stores.items():
        charge, discharge, net, energy = (
            getattr(path, f"{name}_{part}") for part in ("charge_mw", "discharge_mw", "mw", "mwh")
        )
        assert 0 <= charge.min() <= charge.max() <= store.charge_mw
        assert 0 <= discharge.min() <= discharge.max() <= store.discharge_mw
        assert np.minimum(charge, discharge).max() <= site.controller.simultaneous_mw
        np.testing.assert_array_equal(net, discharge - charge)

        stored_mw = store.charge_efficiency * charge - discharge / store.discharge_efficiency
        true_mwh = getattr(state, f"{name}_mwh") + step_h * np.cumsum(stored_mw)
        np.testing.assert_allclose(energy, true_mwh, rtol=1e-12)
        assert true_mwh.min() >= store.min_mwh - ACTION_MW * step_h
        assert true_mwh.max() <= store.max_mwh + ACTION_MW * step_h


def assert_stands_down(answer):
    """A plan or a command that leaves both stores idle."""
    assert not answer.status.ok
    assert (answer.battery_mw, answer.supercap_mw, answer.cost_usd) == (0, 0, 0)
