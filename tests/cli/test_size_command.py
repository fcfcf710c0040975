import json
import sys
from pathlib import Path

import numpy as np
import pytest

from gmpc import Site
from gmpc.hil.sim.plant_file import read_plant
from gmpc.model.rules.files import read_all
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml
from gmpc.study.loads.demand import Demand, Sine
from gmpc.study.sizing import workers
from gmpc.study.sizing.trial import Case, run_trial

RULES = 'name = "<i>Mine</i>"\n[[change]]\nwindow_s = 1\nlimit_mw = {}\n'
SIZE = "size --rules mine.toml --jobs 1 --out out"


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
        if len(calls) == 21:
            raise KeyboardInterrupt
        return run_trial(site, case)

    monkeypatch.setattr(workers, "run_trial", counted)
    assert gmpc(line)[0] == 130
    assert [file.name for file in Path("out").iterdir()] == [".gmpc-size-journal.jsonl"]
    code, out, err = gmpc(line)
    assert code == 0 and "20 of them from the journal" in out and "placeholders" in err
    assert len(calls) == figures()["runs"] + 1
    page = Path("out/sizing.html").read_text()
    assert "&lt;i&gt;Mine" in page and "<i>Mine" not in page and "<script src" not in page

    Path("mine.toml").rename("moved.toml")
    code, value_mw = rerun(gmpc, "out/winner.toml", "--load large.csv", "moved.toml")
    assert code == 0 and value_mw == pytest.approx(4 * figures()["winner"]["outcome"]["usage"])
    site = Site.from_toml("out/winner.toml")
    keys = ("charge_mw", "discharge_mw", "min_mwh", "max_mwh", "initial_mwh")
    stores = {n: {key: 0.85 * getattr(s, key) for key in keys} for n, s in site.stores.items()}
    Path("smaller.toml").write_text(site_to_toml(site.replace(**stores)))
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


def assert_agrees_with_this_process(place):
    site = default_site()
    level = Demand(source=lambda at_s: np.full_like(at_s, 125), source_s=10, description="level")
    loads = [level.shaped(sines=[Sine(amplitude_mw, 0.5)]) for amplitude_mw in (5, 20)]
    cases = [Case.of(site, load, 10, 0, read_all(["ercot"])) for load in loads]
    with place(cases) as run:
        outcomes = dict(run({"a": (site, 0), "b": (site, 1)}))
        assert list(run({})) == []
    assert outcomes == {"a": run_trial(site, cases[0]), "b": run_trial(site, cases[1])}


@pytest.mark.slow
def test_local_processes_give_the_same_outcomes():
    assert_agrees_with_this_process(lambda cases: workers.local_workers(cases, 2))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_outcomes():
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
        assert_agrees_with_this_process(lambda cases: workers.dask_workers(cases, address))
