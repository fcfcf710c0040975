"""Field mode's plan keeps to the converters' slew limits. Paper mode's does not know of them."""

from dataclasses import replace

import numpy as np
import pytest
from c_tools import build_self_test, run
from plans import assert_keeps_limits, assert_matches_reference
from sites import REST, SHORT, paper_site, swinging_load

from gmpc import Controller, SiteError, Weights
from gmpc.bindings.arguments import checked_state
from gmpc.bindings.compiled import CompiledController, site_struct
from gmpc.bindings.controller import engine_of
from gmpc.generate.export import export
from gmpc.hil.sim.loop import run_closed_loop
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.validation.random_sites import random_problem

LOAD = swinging_load(SHORT.horizon)


def slewed(battery, supercap, mode="field"):
    return paper_site(
        SHORT,
        controller={"mode": mode},
        battery={"slew_mw_per_s": battery},
        supercap={"slew_mw_per_s": supercap},
    )


def fastest_mw_per_s(plan, store, state=REST):
    powers_mw = [getattr(state, f"{store}_mw"), *getattr(plan.trajectory, f"{store}_mw")]
    return np.abs(np.diff(powers_mw)).max() / 0.25


@pytest.mark.parametrize(
    ("site", "label"),
    [
        (slewed(0, 0), "n40-m2-s2"),
        (slewed(320, 160), "n40-m2-s2"),
        (slewed(20, 10, "paper"), "n40-m2-s2"),
        (slewed(319, 0), "n40-m2-s2-slew"),
        (slewed(0, 159), "n40-m2-s2-slew"),
    ],
)
def test_only_a_field_site_whose_limit_can_bind_has_the_rows(site, label):
    assert site.structure.label == label


@pytest.mark.slow
@pytest.mark.parametrize(("battery", "supercap"), [(20, 10), (2, 1), (2, 0), (0, 10)])
def test_the_plan_reaches_the_limit_and_keeps_within_2_percent(solver, battery, supercap):
    site = slewed(battery, supercap)
    plan = Controller(site, solver).solve(REST, LOAD)
    assert_keeps_limits(site, REST, LOAD, plan)
    assert_matches_reference(site, REST, LOAD, plan)
    for store, limit in (("battery", battery), ("supercap", supercap)):
        if limit:
            assert fastest_mw_per_s(plan, store) == pytest.approx(limit, rel=0.02)


@pytest.mark.slow
def test_large_weights_by_step_do_not_overpower_the_limit(solver):
    site, weights = slewed(20, 10), Weights(envelope_cost=np.linspace(0, 1e5, SHORT.horizon))
    plan = Controller(site, solver).solve(REST, LOAD + 10, weights)
    assert_matches_reference(site, REST, LOAD + 10, plan, weights)
    assert fastest_mw_per_s(plan, "battery") == pytest.approx(20, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_sites_agree_with_the_reference(solver, seed):
    site, state, load_mw = random_problem(seed, SHORT.horizon, SHORT.modes)
    shares = np.random.default_rng(seed).uniform(0.1, 2, 2)
    limits = {
        name: {"slew_mw_per_s": float(share * store.charge_mw)}
        for share, (name, store) in zip(shares, site.stores.items(), strict=True)
    }
    site = site.replace(controller={"mode": "field"}, **limits)
    assert_matches_reference(site, state, load_mw, Controller(site, solver).solve(state, load_mw))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "battery_mwh"), [({"discharge_mw": 10}, 20), ({}, 4)], ids=["derated", "empty"]
)
def test_a_store_that_must_stop_faster_than_it_can_still_has_a_plan(solver, changes, battery_mwh):
    site = slewed(20, 10).replace(battery=changes)
    state = replace(REST, battery_mw=40, battery_mwh=battery_mwh)
    plan = Controller(site, solver).solve(state, LOAD)
    assert_keeps_limits(site, state, LOAD, plan)
    assert_matches_reference(site, state, LOAD, plan)
    assert fastest_mw_per_s(plan, "battery", state) > 100


@pytest.mark.slow
def test_paper_mode_ignores_the_limit_even_in_a_controller_that_has_the_rows():
    paper, controller = slewed(20, 10, "paper"), CompiledController(slewed(20, 10), "tailored")
    assert controller.library.gmpc_init(controller.handle, site_struct(paper)) == 0
    plan = controller.solve(checked_state(REST, SHORT), LOAD)
    assert fastest_mw_per_s(plan, "supercap") > 22
    for site in (paper, paper_site(SHORT)):
        assert_matches_reference(site, REST, LOAD, plan)


@pytest.mark.slow
def test_a_controller_with_the_rows_can_drop_the_limit_and_take_it_again(solver):
    controller = Controller(slewed(20, 10), solver)
    for site in (slewed(0, 0), slewed(5, 400), slewed(20, 10)):
        controller.retune(site)
        assert_matches_reference(site, REST, LOAD, controller.solve(REST, LOAD))


def test_without_the_rows_python_refuses_a_new_limit_and_c_plans_as_before():
    controller = Controller(slewed(0, 0))
    controller.retune(slewed(400, 200))
    with pytest.raises(SiteError, match=r"slew_mw_per_s.*make a new Controller"):
        controller.retune(slewed(20, 10))
    engine_of(controller).retune(slewed(20, 10))
    assert_matches_reference(slewed(0, 0), REST, LOAD, controller.solve(REST, LOAD))


@pytest.mark.slow
def test_the_self_test_of_an_export_passes(tmp_path):
    export(slewed(20, 10), tmp_path, ["tailored"])
    assert " 0 failed" in run(build_self_test(tmp_path, tmp_path / "selftest", "gcc"))


@pytest.mark.slow
@pytest.mark.parametrize("share", [1, 0.5])
def test_every_step_of_a_closed_loop_on_slow_equipment_has_a_plan(share):
    site = PROFILES["slow"].applied_to(default_site())
    site = site.replace(
        **{name: {"slew_mw_per_s": share * s.slew_mw_per_s} for name, s in site.stores.items()}
    )
    record = run_closed_loop(Controller(site), synthetic_load(Workload.for_site(site)), 300)
    assert set(record.status) <= {"solved", "recovering", "bad_input"}
    assert np.count_nonzero(record.iterations) > 1000
