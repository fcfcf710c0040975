import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from records import record_of

from gmpc import Site, Status, ToolchainError
from gmpc.model.site import default_site


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "gmpc", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--add-sine" in done.stdout
    assert "argparse" in loaded
    assert not loaded & {"scipy", "pandas", "bokeh", "casadi"}


def test_the_version_is_printed(gmpc):
    code, out, _ = gmpc("--version")
    assert code == 0 and out.startswith("gmpc 0.")


def test_init_writes_the_default_site_and_never_overwrites(gmpc):
    assert gmpc("init")[0] == 0
    assert Site.from_toml("site.toml") == default_site()
    Path("site.toml").write_text("mine")
    code, _, err = gmpc("init")
    assert code == 2 and "site.toml already exists" in err
    assert Path("site.toml").read_text() == "mine"


def test_run_smooths_the_synthetic_load_and_can_be_repeated(gmpc):
    for seconds in (1, 20):
        code, out, err = gmpc(f"run --duration-s {seconds} --out out")
        assert (code, err) == (0, "")
    figures = json.loads(Path("out/summary.json").read_text())
    assert "synthetic" in out and str(Path("out/report.html")) in out
    assert figures["steps"] == 80
    assert figures["mode_amplitude_mw"][0] < figures["no_storage"]["mode_amplitude_mw"][0] / 3


def test_run_shapes_a_file_and_warns_of_its_slow_sampling(gmpc):
    Path("load.csv").write_text("time_s,power_kw\n0,1\n2,2\n4,4\n")
    flags = "--from-s 2 --peak-mw 40 --base-mw 95 --add-sine 2@0.5 --add-sine 1@1"
    code, _, err = gmpc(f"run --load load.csv {flags} --out out")
    time, load = np.loadtxt("out/timeseries.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    assert code == 0 and "warning: the load is sampled every 2 s" in err
    assert len(time) == 200
    assert load == pytest.approx(
        115 + 10 * time + 2 * np.sin(np.pi * time) + np.sin(2 * np.pi * time)
    )


def test_a_failed_step_exits_1_and_still_reports(gmpc, monkeypatch):
    record = record_of(np.full(25, 125.0), np.zeros(25), status=[Status.NUMERICAL_ERROR])
    monkeypatch.setattr("gmpc.study.baselines.comparison.run_closed_loop", lambda *_: record)
    code, out, _ = gmpc("run --no-rivals --out out")
    assert code == 1 and "1 of 1 control steps failed" in out
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("error", "expected", "message"),
    [
        (KeyboardInterrupt(), 130, "gmpc: interrupted\n"),
        (ToolchainError("no C compiler"), 2, "gmpc: error: no C compiler\n"),
        (OSError(28, "No space left", "x.csv"), 2, "gmpc: error: x.csv: No space left\n"),
    ],
)
def test_a_run_that_stops_leaves_one_line_and_no_file(gmpc, monkeypatch, error, expected, message):
    def stop(*_):
        raise error

    monkeypatch.setattr("gmpc.study.baselines.comparison.run_closed_loop", stop)
    assert gmpc("run --out out") == (expected, "", message)
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("run", "required: --out"),
        ("run absent.toml --out out", "absent.toml: cannot be read"),
        ("run --load absent.csv --out out", "absent.csv: cannot be read"),
        ("run --solver gurobi --out out", "must be one of tailored"),
        ("run --duration-s nan --out out", "--duration-s: 'nan' is not a finite number"),
        ("run --duration-s 0 --out out", "must be above 0"),
        ("run --duration-s 1e9 --out out", "past the limit"),
        ("run --add-sine 20 --out out", "is not MW@HZ"),
        ("run --peak-mw 100 --out out", "--peak-mw needs --load"),
        ("init absent/site.toml", "No such file or directory"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(gmpc, line, message):
    code, out, err = gmpc(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("command", ["run", "hil", "size"])
def test_a_site_that_rules_took_is_named_as_one(gmpc, command):
    assert gmpc("init")[0] == 0
    code, _, err = gmpc(f"{command} --rules ercot site.toml --out out")
    assert code == 2 and "site.toml, which is a site file; name it before --rules" in err


def test_a_replay_of_a_folder_names_the_recording(gmpc):
    Path("out").mkdir()
    code, _, err = gmpc("hil --replay out")
    assert code == 2 and "recording.npz" in err
