"""Field mode against its baselines, and the baseline filter against closed forms."""

import json

import numpy as np
import pytest

from gmpc.cli.main import main
from gmpc.hil.sim.loop import AS_CONFIGURED
from gmpc.model.site import default_site
from gmpc.study.baselines import tuned_filter
from gmpc.study.baselines.comparison import FIELD, FILTER, PAPER, run_comparison
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.scoring.score import amplitude, score_run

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
