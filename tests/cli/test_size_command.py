import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from gmpc import Controller, Site
from gmpc.hil.sim.loop import run_closed_loop
from gmpc.hil.sim.plant_file import read_plant
from gmpc.model.rules.files import read_all
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml
from gmpc.study.loads.demand import Demand, Sine
from gmpc.study.sizing import simple, sizing, workers
from gmpc.study.sizing.design import Design
from gmpc.study.sizing.trial import Case, Outcome, run_trial

RULES = 'name = "<i>Mine</i>"\n[[change]]\nwindow_s = 1\nlimit_mw = {}\n'
SIZE = "size --rules mine.toml --jobs 1 --out out"


@pytest.fixture(autouse=True)
def short_tuning(monkeypatch):
    monkeypatch.setattr(simple, "MAX_DESIGNS", 0)


def write_inputs(limit_mw=4):
    Path("mine.toml").write_text(RULES.format(limit_mw))
    time_s = np.arange(201) / 100
    for name, amplitude_mw in (("small.csv", 5), ("large.csv", 10)):
        rows = np.column_stack([time_s, 125 + amplitude_mw * np.sin(np.pi * time_s)])
        np.savetxt(name, rows, "%.6f", ",", header="time_s,power_mw", comments="")


def figures():
    return json.loads(Path("out/sizing.json").read_text())


def rerun(gmpc, site, flags, rules):
    assert gmpc(f"run {site} {flags} --no-rivals --out again")[0] == 0
    code, out, _ = gmpc(f"check again --rules {rules} --json")
    return code, json.loads(out)["rules"][0]["limits"][0]["value"]


@pytest.mark.slow
def test_a_search_resumes_and_its_winner_passes_again_but_a_smaller_one_fails(gmpc, monkeypatch):
    write_inputs()
    line, calls = f"{SIZE} --load small.csv --load large.csv", []

    def counted(site, case):
        calls.append(site)
        if len(calls) == 11:
            raise KeyboardInterrupt
        return run_trial(site, case)

    monkeypatch.setattr(sizing, "run_trial", counted)
    assert gmpc(line)[0] == 130
    assert [file.name for file in Path("out").iterdir()] == [".gmpc-size-journal.jsonl"]
    code, out, err = gmpc(line)
    assert code == 0 and "10 of them from the journal" in out and "placeholders" in err
    assert len(calls) == figures()["runs"] + 1
    page = Path("out/sizing.html").read_text()
    assert "&lt;i&gt;Mine" in page and "<i>Mine" not in page and "<script src" not in page

    Path("mine.toml").rename("moved.toml")
    code, value_mw = rerun(gmpc, "out/winner.toml", "--load large.csv", "moved.toml")
    assert code == 0 and value_mw == pytest.approx(4 * figures()["winner"]["outcome"]["usage"])
    site = Site.from_toml("out/winner.toml")
    smaller = Design(**figures()["winner"]["design"]).all_scaled(0.85).site(site)
    Path("smaller.toml").write_text(site_to_toml(smaller))
    assert rerun(gmpc, "smaller.toml", "--load large.csv", "moved.toml")[0] == 1


def test_a_winner_on_the_synthetic_load_comes_with_that_load(gmpc):
    write_inputs(limit_mw=10)
    assert gmpc(f"{SIZE} --duration-s 1")[0] == 0
    flags = "--load out/synthetic_load.csv --duration-s 1"
    code, value_mw = rerun(gmpc, "out/winner.toml", flags, "mine.toml")
    assert code == 0 and value_mw == pytest.approx(10 * figures()["winner"]["outcome"]["usage"])


def test_a_winner_on_a_plant_comes_with_that_plant_at_its_size(gmpc):
    write_inputs(limit_mw=10)
    Path("plant.toml").write_text("[battery]\ngain = 0.95\ninitial_mwh = 18")
    code, out, _ = gmpc(f"{SIZE} --duration-s 1 --plant plant.toml")
    assert code == 0 and "The plant differs from the site in [battery]" in out
    assert figures()["plant"] == {"battery": {"gain": 0.95, "initial_mwh": 18}}
    site = Site.from_toml("out/winner.toml")
    battery = read_plant("out/winner_plant.toml", site).battery
    assert battery.initial_mwh == pytest.approx(site.battery.max_mwh / 2)

    flags = "--load out/synthetic_load.csv --duration-s 1 --plant out/winner_plant.toml"
    code, value_mw = rerun(gmpc, "out/winner.toml", flags, "mine.toml")
    assert code == 0 and value_mw == pytest.approx(10 * figures()["winner"]["outcome"]["usage"])


@pytest.mark.parametrize(
    ("limit_mw", "code", "message"), [(1e-4, 1, "Nothing that was tried"), (50, 0, "No storage is")]
)
def test_there_is_no_winner_if_nothing_passes_or_nothing_is_needed(gmpc, limit_mw, code, message):
    write_inputs(limit_mw)
    got, out, _ = gmpc(f"{SIZE} --load large.csv")
    assert got == code and message in out and message in Path("out/sizing.html").read_text()
    assert figures()["winner"] is None and not Path("out/winner.toml").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "there are no rules to pass"),
        ("--rules aeso --load large.csv", "this needs 60 s"),
        ("--rules ercot --load large.csv --run-in-s 2", "must leave a step"),
        ("--rules ercot --jobs 0", "--jobs must be from 1"),
        ("--rules ercot --margin-percent 100", "--margin-percent must be"),
        ("--rules ercot --battery-usd-per-kw 1e300", "--battery-usd-per-kw must be"),
        ("--rules ercot --dask tcp://127.0.0.1:8786", "pip install 'gmpc[dask]'"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(gmpc, monkeypatch, flags, message):
    write_inputs()
    monkeypatch.setitem(sys.modules, "distributed", None)
    code, _, err = gmpc(f"size {flags} --out out")
    assert code == 2 and message in err and not Path("out").exists()


def write_step(edge_s, at_s=3):
    """From 100 MW to 130 MW."""
    rows = [(0, 100), (at_s, 100), (at_s + edge_s, 130), (at_s + 9, 130)]
    time_s = np.arange(100 * (at_s + 9) + 1) / 100
    rows = np.column_stack([time_s, np.interp(time_s, *zip(*rows, strict=True))])
    np.savetxt("step.csv", rows, "%.6f", ",", header="time_s,power_mw", comments="")


def write_site(**tables):
    site = default_site().replace(**tables)
    Path("site.toml").write_text(site_to_toml(site))


def test_the_winner_enforces_the_rules_and_is_shown_beside_the_simple_controller_and_the_bound(
    gmpc,
):
    write_inputs()
    write_step(edge_s=0.5)
    code, out, _ = gmpc(f"{SIZE} --load step.csv")
    assert code == 0 and Site.from_toml("out/winner.toml").controller.enforce_rules
    found, page = figures(), Path("out/sizing.html").read_text()
    prices_usd = [found["lower_bound"]["price_usd"]]
    prices_usd += [trial["price_usd"] for trial in (found["winner"], found["simple"]["best"])]
    assert all(f"{usd:,.0f}" in out and f"{usd:,.0f}" in page for usd in prices_usd)
    assert 0 < prices_usd[0] < min(prices_usd[1:]) and found["simple"]["best"]["passed"]
    # With no foresight, the stores must give the step less the 4 MW that the rule allows, and less
    # the little that grid power has risen towards the envelope by then.
    design = found["winner"]["design"]
    assert 25 <= design["battery_mw"] + design["supercap_mw"] <= 33


def test_edges_that_are_too_fast_for_the_equipment_are_named_as_the_cause(gmpc):
    write_inputs()
    write_step(edge_s=0.5)
    write_site(meters={"load": {"delay_s": 0.19}})
    code, out, _ = gmpc(f"{SIZE} site.toml --load step.csv")
    assert code == 1 and "edges are too fast" in out and "200 ms" in out and "up to 12 MW" in out
    assert figures()["edges"]["outcome"]["usage"] == pytest.approx(3)


@pytest.mark.slow
def test_notices_save_converters_and_come_with_the_winner(gmpc):
    write_inputs()
    write_step(edge_s=0.5, at_s=15)
    write_site(load={"notice_error_s": 0})
    Path("notices.toml").write_text("[[notice]]\nfrom_s = 15\nload_mw = 130\n")
    assert gmpc(f"{SIZE} site.toml --load step.csv --notices notices.toml")[0] == 0
    winner = figures()["winner"]
    assert winner["design"]["battery_mw"] + winner["design"]["supercap_mw"] < 22
    flags = "--load step.csv --notices out/winner_notices.toml"
    code, value_mw = rerun(gmpc, "out/winner.toml", flags, "mine.toml")
    assert code == 0 and value_mw == pytest.approx(4 * winner["outcome"]["usage"])
    assert rerun(gmpc, "out/winner.toml", "--load step.csv", "mine.toml")[0] == 1


@pytest.mark.slow
def test_a_reserve_needs_storage_even_for_a_load_that_passes_and_rides_through_a_crash(gmpc):
    write_inputs()
    write_site(load={"min_mw": 100, "max_mw": 130})
    Path("level.csv").write_text("time_s,power_mw\n0,130\n2,130\n4,130\n")
    assert gmpc(f"{SIZE} site.toml --load level.csv")[0] == 0
    assert figures()["winner"]["outcome"]["reserve_alerts"] == 0
    Path("crash.csv").write_text("time_s,power_mw\n0,130\n7,130\n8,100\n30,100\n")
    assert rerun(gmpc, "out/winner.toml", "--load crash.csv", "mine.toml")[0] == 0


def test_the_flag_takes_the_reserve_from_all_the_loads(gmpc):
    write_inputs(limit_mw=1000)
    write_step(edge_s=0.5)
    assert gmpc(f"{SIZE} --load step.csv --load large.csv --reserve")[0] == 0
    assert figures()["reserve"] == {"min_mw": 100, "max_mw": 135}


@pytest.mark.slow
def test_a_site_in_paper_mode_is_sized_by_its_grid_limits(gmpc):
    write_inputs(limit_mw=10)
    write_site(controller={"mode": "paper"})
    code, _, err = gmpc(f"{SIZE} site.toml --load large.csv")
    assert code == 0 and "does not enforce rules" in err
    assert rerun(gmpc, "out/winner.toml", "--load large.csv", "mine.toml")[0] == 0


def assert_agrees_with_this_process(place, folder):
    """The rules file is gone by the time that the workers need it."""
    (path := folder / "mine.toml").write_text(RULES.format(4))
    site = default_site().replace(rules=[str(path)], controller={"enforce_rules": True})
    level = Demand(source=lambda at_s: np.full_like(at_s, 125), source_s=10, description="level")
    loads = [level.shaped(sines=[Sine(amplitude_mw, 0.1)]) for amplitude_mw in (5, 20)]
    cases = tuple(Case.of(site, load, 10, 0, read_all(site.rules)) for load in loads)
    records = [run_closed_loop(Controller(site), load, 10) for load in loads]
    path.unlink()
    with place(cases) as start:
        waits = [start(partial(sizing._trial_job, site, number)) for number in (0, 1)]
        outcomes = [wait() for wait in waits]
    assert outcomes == [Outcome.of(cases[0].assess(record.grid_mw)) for record in records]


@pytest.mark.slow
def test_local_processes_give_the_same_outcomes(tmp_path):
    assert_agrees_with_this_process(lambda cases: workers.local_workers(cases, 2), tmp_path)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_outcomes(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs Dask: pip install gmpc[dask]")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        address = cluster.scheduler_address
        assert_agrees_with_this_process(
            lambda cases: workers.dask_workers(cases, address), tmp_path
        )


@pytest.mark.slow
def test_a_reserve_that_is_too_fast_is_named_and_its_edge_can_be_set(gmpc):
    write_inputs()
    write_site(load={"min_mw": 100, "max_mw": 130}, meters={"load": {"delay_s": 0.19}})
    Path("level.csv").write_text("time_s,power_mw\n0,130\n2,130\n4,130\n")
    code, out, _ = gmpc(f"{SIZE} site.toml --load level.csv")
    assert code == 1 and "the reserve's crash and start are too fast" in out
    assert "--reserve-edge-s" in out and "level.csv changes" not in out
    assert gmpc(f"{SIZE} site.toml --load level.csv --reserve-edge-s 6")[0] == 0
