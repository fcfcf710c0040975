"""Field mode on sites unlike the default, and on converters unlike their settings."""

import numpy as np
import pytest
from field_rig import SITE, Rig, job, settled, swing
from sites import EIGHT_MODES, SHORT, SMALLEST, paper_site

from gmpc import Controller, Status
from gmpc.hil.sim.loop import Conditions, run_closed_loop
from gmpc.study.scoring.score import score_run


def scored(site, load=None, solver="tailored", duration_s=60, **conditions):
    """The score of the second half of a run that has no failed step and keeps its windows."""
    controller, how = Controller(site, solver), Conditions(**conditions)
    record = run_closed_loop(controller, load or job(), duration_s, conditions=how)
    assert all(status.ok for status in record.status)
    if site.controller.mode == "field":
        assert not any(score_run(site, record).energy_excursion_mwh.values())
    return score_run(site, record, duration_s / 2)


def delayed(battery_s, supercap_s):
    return SITE.replace(battery={"delay_s": battery_s}, supercap={"delay_s": supercap_s})


def field_site(structure):
    return paper_site(structure, controller={"mode": "field"})


@pytest.mark.parametrize("delay_s", [0.0, 0.04])
@pytest.mark.parametrize("lag_factor", [0.5, 2])
def test_a_wrong_lag_is_stable_and_leaves_less_than_paper_mode(lag_factor, delay_s):
    site = delayed(delay_s, delay_s)
    field = scored(site, lag_factor=lag_factor, duration_s=80)
    paper = scored(site.replace(controller={"mode": "paper"}), lag_factor=lag_factor, duration_s=80)
    assert field.mode_amplitude_mw[0] < min(0.5 * paper.mode_amplitude_mw[0], 1)
    assert field.frequency_rms_hz < paper.frequency_rms_hz


def test_both_solvers_run_the_same_controller(acados):
    site = delayed(0.04, 0.04)
    one, other = (scored(site, None, name, 20, lag_factor=2) for name in ("tailored", "acados"))
    assert one.cost_usd.total == pytest.approx(other.cost_usd.total, rel=0.01)


VARIANTS = {
    "ideal converters": {"battery": {"time_constant_s": 0}, "supercap": {"time_constant_s": 0}},
    "slow battery": {"battery": {"time_constant_s": 0.5}},
    "trim of 20 ms": {"controller": {"trim_s": 0.02}},
    "trim of 50 ms": {"controller": {"trim_s": 0.05}},
    "step of 0.1 s": {"controller": {"step_s": 0.1}},
    "soft terminal": {"terminal": {"kind": "soft"}},
    "hard terminal": {"terminal": {"kind": "hard", "target": "initial"}},
    "free wear": {"battery": {"degradation_cost": 0}, "supercap": {"degradation_cost": 0}},
    "free store ramps": {"battery": {"ramp_cost": 0}, "supercap": {"ramp_cost": 0}},
    "free grid": {"grid_limits": {"envelope_cost": 0, "ramp_cost": 0}},
}


@pytest.mark.parametrize("name", VARIANTS)
def test_the_mode_is_removed_with(name):
    assert scored(SITE.replace(**VARIANTS[name])).mode_amplitude_mw[0] < 0.6


@pytest.mark.parametrize("delays_s", [(0.1, 0), (0, 0.1), (0.3, 0.02), (0.02, 0.3), (0.3, 0.3)])
def test_unequal_and_long_delays_are_compensated(delays_s):
    score = scored(delayed(*delays_s), swing)
    assert score.mode_amplitude_mw[0] < 0.5 and score.grid_max_mw - score.grid_min_mw < 4


def test_a_step_of_one_second():
    site = SITE.replace(controller={"step_s": 1.0}, modes=[{"frequency_hz": 0.2}])
    assert scored(site, job(sine_hz=0.2), duration_s=160).mode_amplitude_mw[0] < 0.6


def test_with_every_weight_zero_the_run_is_safe():
    free = {"degradation_cost": 0, "ramp_cost": 0}
    site = SITE.replace(
        **VARIANTS["free grid"],
        modes=[{"frequency_hz": 0.5, "cost": 0}],
        battery=free,
        supercap=free,
    )
    run = Rig(site, job()).run(20)
    assert run.all_solved and run.in_windows
    assert run.grid_mw.std() < 1.1 * run.load_mw.std()


@pytest.mark.parametrize("mean_mw", [0.1, 2000])
def test_a_site_of_100_kw_or_2_gw_behaves_as_the_default_does(mean_mw, solver):
    scale, tree = mean_mw / 125, SITE.to_dict()
    for table in (tree["grid_limits"], tree["battery"], tree["supercap"]):
        for key in table:
            table[key] *= scale if "_mw" in key or key == "degradation_cost" else 1
    score = scored(SITE.from_dict(tree), lambda time_s: scale * job()(time_s), solver, 20)
    usual = scored(SITE, duration_s=20)
    assert score.cost_usd.total / scale**2 == pytest.approx(usual.cost_usd.total, rel=0.05)


def test_a_battery_alone_with_no_mode_and_the_shortest_horizon_smooths_the_load():
    run = settled(field_site(SMALLEST)).run(20)
    assert run.all_solved and run.left_mw() < 10


@pytest.mark.parametrize("structure", [SHORT, EIGHT_MODES], ids=["two", "eight"])
@pytest.mark.slow
def test_several_modes_are_removed_on_a_short_horizon(structure):
    site = field_site(structure)
    tones_hz = [mode.frequency_hz for mode in site.modes[:3]]
    score = scored(site, lambda t: 125 + sum(7 * np.sin(2 * np.pi * hz * t) for hz in tones_hz))
    assert max(score.mode_amplitude_mw) < 0.5


@pytest.mark.parametrize(
    ("store", "start_mwh"),
    [
        *[("battery", mwh) for mwh in (2, 4, 36, 39)],
        *[("supercap", mwh) for mwh in (0.001, 0.03, 0.27, 0.3)],
    ],
)
def test_a_store_that_starts_at_or_past_its_window_heads_for_its_target(store, start_mwh):
    settings = SITE.stores[store]
    rig = Rig(**{store: {"initial_mwh": start_mwh}})
    first, later = rig.run(10), rig.run(10)
    outside = not settings.min_mwh <= start_mwh <= settings.max_mwh
    assert first.steps[0].status == (Status.RECOVERING if outside else Status.SOLVED)
    assert first.all_solved and later.all_solved and later.left_mw() < 1

    misses_mwh = [abs(getattr(r, f"{store}_mwh") - settings.initial_mwh) for r in (first, later)]
    assert misses_mwh[0].max() <= abs(start_mwh - settings.initial_mwh) + 1e-12
    assert misses_mwh[1].mean() < misses_mwh[0].mean()


def test_a_window_retuned_to_well_below_the_stored_energy_is_headed_for():
    rig = settled(run_in_s=2)
    rig.retune(battery={"min_mwh": 10, "max_mwh": 14, "initial_mwh": 12})
    run = rig.run(14)
    assert {step.status for step in run.steps} == {Status.RECOVERING}
    assert run.battery_mw[-200:].mean() > 1.5  # the headroom in the envelope
