"""Whole runs on the shared traces: the paper's four cases, and a measured training job."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from gmpc import Controller, Measurement, Site
from gmpc.hil.sim.loop import run_closed_loop
from gmpc.study.loads.reading import read_trace
from gmpc.study.loads.trace import demand_from_trace
from gmpc.study.scoring.score import score_run

EXAMPLES = Path(__file__).parents[2] / "examples"
AT_REST = Measurement(load_mw=125, battery_mw=0, battery_mwh=20, supercap_mwh=0.15)


@cache
def run_case(shared, case, ideal):
    """300 s of the stand-in for the paper's load, from rest at 125 MW."""
    site = Site.from_toml(EXAMPLES / f"case{case}.toml")
    if ideal:
        site = site.replace(battery={"time_constant_s": 0}, supercap={"time_constant_s": 0})
    controller = Controller(site)
    controller.step(AT_REST)
    load = demand_from_trace(read_trace(shared / "traces" / "paper_like_load.csv"))
    record = run_closed_loop(controller, load, 300)
    assert all(status.ok for status in record.status)
    return site, record


def half_hertz_mw(series_mw):
    """The amplitude at 0.5 Hz of a series of 300 s."""
    return 2 * abs(np.fft.rfft(series_mw)[150]) / len(series_mw)


@pytest.mark.parametrize(
    ("case", "storage_usd", "left_mw"),
    [(1, 95.0, 0.15), (2, 61.0, 0.12), (3, 74.8, 2.16), (4, 100.1, 0.14)],
)
def test_a_case_with_ideal_converters_seen_once_a_step(shared, case, storage_usd, left_mw):
    site, record = run_case(shared, case, ideal=True)
    assert score_run(site, record).cost_usd.storage == pytest.approx(storage_usd, rel=0.03)
    means_mw = record.grid_mw.reshape(1200, -1).mean(axis=1)
    assert half_hertz_mw(means_mw) == pytest.approx(left_mw, rel=0.03, abs=0.005)
    assert record.reoptimized.any() == (case == 4)


@pytest.mark.parametrize(("case", "left_mw"), [(1, 3.41), (2, 3.29), (3, 4.42), (4, 3.39)])
def test_a_case_with_converter_lags_seen_every_10_ms(shared, case, left_mw):
    _, record = run_case(shared, case, ideal=False)
    assert half_hertz_mw(record.grid_mw) == pytest.approx(left_mw, rel=0.03)


def test_case_4_is_reoptimized_ahead_of_the_dip_with_a_small_gap(shared):
    _, record = run_case(shared, 4, ideal=True)
    steps = np.flatnonzero(record.reoptimized)
    assert 0.25 * steps[[0, -1]] == pytest.approx([160, 198], abs=3)
    gaps_percent = 100 * record.gap_usd[steps] / record.plan_cost_usd[steps]
    assert (gaps_percent.max(), gaps_percent.mean()) == pytest.approx((0.56, 0.45), rel=0.03)


def test_the_measured_training_job_runs_with_no_failed_step(gmpc, shared, solver):
    shape = "--from-s 320 --duration-s 300 --peak-mw 100 --base-mw 36 --add-sine 20@0.5"
    trace = shared / "traces" / "nlr_llama2_70b_lora_64xh100.csv"
    line = f"run {shape} --solver {solver} --out out --load"
    assert gmpc(line, trace, EXAMPLES / "case1.toml")[0] == 0
    figures = json.loads(Path("out/summary.json").read_text())
    assert (figures["solver"], figures["steps"], figures["failed_steps"]) == (solver, 1200, 0)
    assert figures["mode_amplitude_mw"] == pytest.approx([3.2], abs=0.2)
    assert figures["cost_usd"]["total"] < figures["no_storage"]["cost_usd"]["total"] / 10
