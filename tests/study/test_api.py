"""The Python interface for studies gives what the commands give, and its examples run."""

import doctest
import json
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from c_tools import ROOT

import gmpc as package
from gmpc import InputError, Load, Site, check, read_load, simulate
from gmpc.model.site import default_site

TIME_S = np.arange(3001) / 100
SWING = Load(time_s=TIME_S, load_mw=125 + 20 * np.sin(np.pi * TIME_S))


@pytest.fixture
def folder(gmpc):
    """The working folder, with site.toml and log.csv in it."""
    assert gmpc("init")[0] == 0
    time_s = np.arange(0, 320, 0.05)
    power_kw = 1000 * (125 + 15 * np.sin(np.pi * time_s) - 20 * (time_s % 9 > 7))
    pl.DataFrame({"time_s": time_s, "power_kw": power_kw}).write_csv("log.csv")


def without_times(summary):
    return {key: value for key, value in summary.items() if key != "solve_ms"}


@pytest.mark.parametrize("mode", ["field", "paper"])
def test_simulate_gives_the_numbers_and_files_of_run(gmpc, folder, mode):
    Path("site.toml").write_text(Path("site.toml").read_text().replace('= "field"', f'= "{mode}"'))
    shaping = "--from-s 3 --peak-mw 100 --base-mw 35 --add-sine 4@0.3"
    trial = "--duration-s 20 --run-in-s 5 --meter-noise-mw 0.1 --lag-factor 1.5 --rules ercot"
    assert gmpc(f"run site.toml --load log.csv {shaping} {trial} --no-rivals --out cli")[0] == 0

    load = read_load("log.csv", from_s=3, peak_mw=100, base_mw=35, add_sine=[(4, 0.3)])
    site = Site.from_toml("site.toml")
    run = simulate(site, load, 20, run_in_s=5, meter_noise_mw=0.1, lag_factor=1.5, rules="ercot")
    run.write("api")

    assert site.controller.mode == mode
    assert Path("api/timeseries.csv").read_bytes() == Path("cli/timeseries.csv").read_bytes()
    written = json.loads(Path("cli/summary.json").read_text())
    assert without_times(run.summary) == without_times(written)
    for column in pl.read_csv("cli/timeseries.csv", infer_schema_length=None):
        np.testing.assert_allclose(getattr(run, column.name), column.to_numpy(), rtol=1e-8)

    printed = json.loads(gmpc("check cli --rules ercot --json")[1])
    for found in (check(run, "ercot").to_dict(), check("cli", ["ercot"]).to_dict()):
        assert (found["verdict"], found["from_s"]) == (printed["verdict"], 5)
        value, expected = (tree["rules"][0]["limits"][0]["value"] for tree in (found, printed))
        assert value == pytest.approx(expected, rel=1e-6)


def test_with_no_load_simulate_runs_the_synthetic_one(gmpc):
    assert gmpc("run --duration-s 5 --no-rivals --out cli")[0] == 0
    written = json.loads(Path("cli/summary.json").read_text())
    assert without_times(simulate(default_site(), duration_s=5).summary) == without_times(written)


def test_check_on_a_load_is_the_commands_json(gmpc, folder):
    code, out, _ = gmpc("check log.csv --rules aeso ercot --from-s 10 --base-mw 5 --json")
    found = check(read_load("log.csv", from_s=10, base_mw=5), ["aeso", "ercot"])
    assert code == 1 and found.verdict == "fail"
    assert found.to_dict() == json.loads(out)


def test_the_reading_keywords_are_the_flags(gmpc):
    rows = [f"{t};{m};{t + 100 * (m == 'b')},5" for t in range(0, 500, 100) for m in "ab"]
    Path("odd.csv").write_text("\n".join(["t;meter;x", *rows]))
    load = read_load(
        "odd.csv", column="x", unit="MW", time_column=1, time_unit="ms", where={"meter": "b"}
    )
    np.testing.assert_allclose(load.time_s, [0, 0.1, 0.2, 0.3, 0.4])
    np.testing.assert_allclose(load.load_mw, [100.5, 200.5, 300.5, 400.5, 500.5])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Load(time_s=[0, 1], load_mw=[1]), "same length"),
        (lambda: Load(time_s=[0], load_mw=[1]), "from 2 to"),
        (lambda: Load(time_s=[0, 2, 2], load_mw=[1, 1, 1]), r"time_s\[2\] is 2"),
        (lambda: Load(time_s=[0, 1], load_mw=[1, np.nan]), r"load_mw\[1\] is nan"),
        (lambda: Load(time_s="ab", load_mw=[1, 2]), "time_s must be an array"),
        (lambda: read_load("log.csv", from_s=1e4), "^from_s 10000 is outside"),
        (lambda: read_load("log.csv", decimal="dot"), "^decimal: .*comma"),
        (lambda: read_load("log.csv", sample_s=0), "^sample_s: .*greater than 0"),
        (lambda: read_load("log.csv", add_sine=(20, 0.5)), "^add_sine: "),
        (lambda: read_load(3), "path must be"),
        (lambda: simulate("site.toml"), "must be a gmpc.Site"),
        (lambda: simulate(default_site(), [1, 2]), "must be a gmpc.Load"),
        (lambda: simulate(default_site(), SWING, 31), "^duration_s 31 runs past"),
        (lambda: simulate(default_site(), SWING, np.nan), "duration_s must be a finite"),
        (lambda: simulate(default_site(), SWING, solver="best"), "^solver must be one of"),
        (lambda: check(SWING, "texas"), "no preset 'texas'"),
        (lambda: check(SWING, []), "rules is empty"),
        (lambda: check([1, 2], "aeso"), "source, if not a run"),
    ],
)
def test_bad_input_names_its_keyword(folder, call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_doubtful_load_gives_a_warning():
    with pytest.warns(UserWarning, match="far outside the envelope.*peak_mw"):
        simulate(default_site(), Load(time_s=[0, 0.5, 1], load_mw=[20, 21, 20]))


def test_write_keeps_a_users_file(tmp_path):
    run, mine = simulate(default_site(), SWING, 1), tmp_path / "summary.json"
    mine.write_text("mine")
    with pytest.raises(InputError, match=r"summary\.json"):
        run.write(tmp_path)
    assert mine.read_text() == "mine"
    run.write(tmp_path, force=True)
    assert json.loads(mine.read_text())["duration_s"] == 1


@pytest.mark.parametrize("name", ["Load", "read_load", "simulate", "check"])
def test_the_docstring_examples_run(folder, name):
    [example] = doctest.DocTestFinder(recurse=False).find(getattr(package, name), globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > 0 and failed == 0


@pytest.mark.parametrize(
    ("page", "printed"),
    [("README.md", "solved"), ("docs/python.md", "solved"), ("docs/restart.md", "restored True")],
)
def test_the_python_of_the_manual_runs(folder, page, printed, capsys):
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text())
    for block in blocks:
        exec(block, {})
    assert printed in capsys.readouterr().out
