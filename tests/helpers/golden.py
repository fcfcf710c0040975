"""The golden single-step problems, and the tolerances within which a solver must match them."""

import json
from pathlib import Path

import numpy as np

from gmpc.model.signals import State
from gmpc.model.site import Site

SIMULTANEOUS_MW = 1e-4
RELAXED_TOLERANCE = 1e-5

_LINES = (Path(__file__).parents[1] / "data" / "golden_steps.jsonl").read_text().splitlines()
PROBLEMS = [json.loads(line) for line in _LINES]


def problem_inputs(problem):
    """The site, state and load of one of PROBLEMS."""
    return Site.from_dict(problem["site"]), State(**problem["state"]), np.array(problem["load_mw"])


def assert_agrees(plan, expected):
    """Hold a plan against a problem's "expected" entry."""
    assert plan.status.ok, plan.status
    np.testing.assert_allclose(plan.relaxed_usd, expected["relaxed_usd"], rtol=RELAXED_TOLERANCE)
    assert plan.reoptimized == expected["reoptimized"], f"reoptimized is {plan.reoptimized}"

    np.testing.assert_allclose(
        [plan.battery_mw, plan.supercap_mw],
        [expected["battery_mw"], expected["supercap_mw"]],
        rtol=0,
        atol=0.05 if plan.reoptimized else 1e-3,
    )
    if plan.reoptimized:
        lowest, highest = plan.relaxed_usd * (1 - RELAXED_TOLERANCE), 1.005 * expected["cost_usd"]
        assert lowest <= plan.cost_usd <= highest, (lowest, plan.cost_usd, highest)
    else:
        np.testing.assert_allclose(plan.cost_usd, expected["cost_usd"], rtol=RELAXED_TOLERANCE)

    path = plan.trajectory
    both_mw = max(
        np.minimum(path.battery_charge_mw, path.battery_discharge_mw).max(),
        np.minimum(path.supercap_charge_mw, path.supercap_discharge_mw).max(),
    )
    assert both_mw <= SIMULTANEOUS_MW, f"{both_mw} MW of charge and discharge at once"
