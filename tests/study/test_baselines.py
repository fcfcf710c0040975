"""Field mode against its baselines, and the baseline filter against closed forms."""

import json

import numpy as np
import pytest

from gmpc.cli.main import main
from gmpc.hil.sim.equipment import Equipment, profile_errors
from gmpc.hil.sim.loop import AS_CONFIGURED, Conditions
from gmpc.model.site import default_site
from gmpc.model.site.profiles import PROFILES
from gmpc.study.baselines import tuned_filter
from gmpc.study.baselines.comparison import FIELD, FILTER, PAPER, run_comparison
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.scoring.score import amplitude, costs, score_run

PLAIN = {
    "target_s": 2.0,
    "split_s": 1.0,
    "battery_share": 0.0,
    "battery_lead_s": 0.0,
    "supercap_lead_s": 0.0,
    "lead_filter_s": 0.01,
    "recovery_s": 1e9,
}


def sine(time_s):
    return 125 + 10 * np.sin(np.pi * time_s)


def test_the_filter_passes_a_sine_as_its_low_pass_does():
    ideal = {"time_constant_s": 0.0}
    site = default_site().replace(battery=ideal, supercap=ideal)
    record = tuned_filter._Trial(site, sine, 60, AS_CONFIGURED).run(PLAIN)

    # The stores supply the load less its low-pass, one tick late.
    late = np.exp(-1j * np.pi * 0.01)
    gain = 0.01 / 2.01
    expected_mw = 10 * abs(1 - late * (1 - gain / (1 - (1 - gain) * late)))
    assert amplitude(record.grid_mw[2000:], 0.01, 0.5) == pytest.approx(expected_mw, rel=5e-3)


def test_tuning_finds_the_lead_that_cancels_the_converters_lag():
    site = default_site()
    untuned = tuned_filter._Trial(site, sine, 60, AS_CONFIGURED).run({**PLAIN, "target_s": 100})
    tuned = tuned_filter.tuned_filter(site, sine, 60, 20)
    assert score_run(site, untuned, 20).mode_amplitude_mw[0] > 1.5
    assert score_run(site, tuned.record, 20).mode_amplitude_mw[0] < 0.1


@pytest.mark.parametrize(("grid_s", "stores_s"), [(0.0, 0.0), (0.05, 0.01), (0.01, 0.05)])
def test_a_grid_meter_alone_serves_as_a_load_meter_as_late_as_the_later_reading(grid_s, stores_s):
    def grid_mw(**meters):
        site = default_site().replace(meters=meters)
        return tuned_filter._Trial(site, sine, 10, AS_CONFIGURED).run(PLAIN).grid_mw

    alone = grid_mw(grid={"delay_s": grid_s}, stores={"delay_s": stores_s})
    assert alone == pytest.approx(grid_mw(load={"delay_s": max(grid_s, stores_s)}), abs=1e-9)


@pytest.mark.slow
def test_the_filter_is_tuned_on_the_true_equipment():
    """The site knows of neither error. Each alone would leave 2 MW or more."""
    site = default_site()
    truth = Equipment.of(site, meters={"load": {"gain": 0.8, "delay_s": 0.1}})
    tuned = tuned_filter.tuned_filter(site, sine, 16, 8, Conditions(equipment=truth))
    assert amplitude(tuned.record.grid_mw[800:], 0.01, 0.5) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("profile", "meters", "share"), [("typical", {"load": None}, 0.1), ("slow", {}, 0.2)]
)
def test_the_filter_is_a_strong_rival_on_real_equipment(profile, meters, share):
    site = PROFILES[profile].applied_to(default_site()).replace(meters=meters)
    truth = Equipment.of(site, **profile_errors(site, PROFILES[profile], delay_factor=1.2))
    record = tuned_filter.tuned_filter(site, sine, 30, 10, Conditions(equipment=truth)).record
    idle_mw = np.zeros_like(record.load_mw)
    no_storage = costs(site, 0.01, record.load_mw, idle_mw, idle_mw, run_in_s=10)
    assert score_run(site, record, 10).cost_usd.total < share * no_storage.total


def test_the_papers_controller_is_lent_a_load_meter(monkeypatch):
    monkeypatch.setattr(tuned_filter, "_is_near_ideal", lambda *_: True)  # the shorter search
    site = default_site().replace(meters={"grid": {}})
    assert all(status.ok for status in run_comparison(site, sine, 2)[PAPER].status)


def test_field_mode_beats_both_baselines_with_no_preview():
    site = default_site()
    records = run_comparison(site, synthetic_load(Workload(seed=11)), 420, run_in_s=120)
    scores = {name: score_run(site, record, 120) for name, record in records.items()}
    assert scores[FIELD].cost_usd.total <= 0.75 * scores[FILTER].cost_usd.total
    assert scores[FILTER].cost_usd.total < scores[PAPER].cost_usd.total
    assert scores[FIELD].mode_amplitude_mw[0] <= 0.4


def test_the_default_run_is_in_field_mode_and_reports_its_baselines(tmp_path):
    assert main(["run", "--duration-s", "20", "--run-in-s", "5", "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["site"]["controller"]["mode"] == "field"
    assert list(summary["other_runs"]) == [FILTER, PAPER]
    assert FILTER in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--run-in-s", "300"], "run-in"),
        (["--lag-factor", "9"], "lag factor"),
        (["--meter-noise-mw", "-1"], "meter noise"),
        (["--solver", "reference"], "paper"),
    ],
)
def test_a_trial_that_cannot_run_is_refused(tmp_path, capsys, flags, cause):
    assert main(["run", *flags, "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
