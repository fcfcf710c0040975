"""`gmpc init --rules` and `--from-load`."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from gmpc import Alert, Controller, Site, check, read_load
from gmpc.hil.sim.loop import run_closed_loop
from gmpc.model.site import default_site

JOB = [(0, 5), (5, 5), (8, 13), (40, 13), (43, 9), (50, 13), (70, 13), (73, 5), (110, 5)]


def write_job(scale=1.0, name="job.csv"):
    time_s = np.arange(1101) / 10
    rows = np.column_stack([time_s, scale * np.interp(time_s, *zip(*JOB, strict=True))])
    np.savetxt(name, rows, "%.6f", ",", header="time_s,power_mw", comments="")


@pytest.mark.parametrize(
    ("rule", "flags"),
    [
        ("aeso", "--peak-mw 130 --base-mw 7"),
        ("ercot", "--peak-mw 130 --add-sine 3@0.5 --equipment fast"),
        pytest.param("atc", "--peak-mw 300 --equipment typical", marks=pytest.mark.slow),
        pytest.param("lipa", "--peak-mw 130 --column power_mw", marks=pytest.mark.slow),
    ],
)
def test_a_fitted_site_passes_on_its_load_at_once(gmpc, rule, flags):
    write_job()
    code, out, err = gmpc(f"init --rules {rule} --from-load job.csv {flags}")
    assert code == 0 and ("a crash is likely" in err if "typical" in flags else err == "")
    assert gmpc("", *shlex.split(out.partition("then: gmpc ")[2]), "--no-rivals")[0] == 0
    assert check("out", rule).verdict == "pass"
    assert gmpc(f"check out --column load_mw --rules {rule}")[0] == 1


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["aeso", "atc", "ercot", "lipa"])
def test_a_site_for_the_whole_job_passes_and_keeps_its_reserve(gmpc, shared, rule):
    path = shared / "traces" / "nlr_whole_job.csv"
    assert gmpc(f"init --rules {rule} --from-load", path)[0] == 0
    load = read_load(path)
    controller = Controller(Site.from_toml("site.toml"))
    record = run_closed_loop(controller, lambda t: np.interp(t, load.time_s, load.load_mw), 1373)
    assert not (record.alerts & (Alert.RULE | Alert.RESERVE)).any() and not record.faults.any()


def test_a_load_alone_gives_its_range_and_no_band(gmpc):
    write_job()
    assert gmpc("init --from-load job.csv --equipment typical")[0] == 0
    site = Site.from_toml("site.toml")
    assert (site.load.min_mw, site.load.max_mw) == (5, 13) and not site.grid_limits.has_envelope
    assert site.supervisor.min_load_mw < 5 and site.supervisor.max_load_mw > 13
    assert 8 <= site.battery.discharge_mw <= 10 and not site.controller.enforce_rules
    assert site.battery.slew_mw_per_s == pytest.approx(10 * site.battery.discharge_mw)


def test_rules_alone_replace_the_limits_and_a_file_is_found_from_the_sites_folder(gmpc):
    Path("mine.toml").write_text('name = "Mine"\n[[change]]\nwindow_s = 1\nlimit_mw = 4\n')
    Path("sites").mkdir()
    assert gmpc("init sites/a.toml --rules aeso mine.toml")[0] == 0
    site = Site.from_toml("sites/a.toml")
    assert site.controller.enforce_rules and Path(site.rules[1]).samefile("mine.toml")
    assert not (site.grid_limits.has_envelope or site.grid_limits.has_ramp)
    assert site.battery == default_site().battery


def test_rules_that_cannot_be_enforced_are_only_listed(gmpc):
    code, _, err = gmpc("init --rules choukse")
    assert code == 0 and "does not enforce them" in err
    assert Site.from_toml("site.toml") == default_site().replace(rules=["choukse"])


def test_edges_that_are_too_fast_for_the_equipment_give_a_warning(gmpc):
    write_job(scale=20)
    code, _, err = gmpc("init --rules aeso --from-load job.csv --equipment slow")
    assert code == 0 and "edges are too fast" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rules nowhere", "there is no preset"),
        ("--from-load absent.csv", "absent.csv"),
        ("--peak-mw 100", "--peak-mw needs --from-load"),
        ("--from-load job.csv --base-mw -20", "never above 0 MW"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_site(gmpc, flags, message):
    write_job()
    code, _, err = gmpc(f"init {flags}")
    assert code == 2 and message in err and not Path("site.toml").exists()


def test_a_crash_that_is_too_fast_for_the_equipment_is_warned_of(gmpc):
    write_job(10)
    code, _, err = gmpc("init --rules ercot --from-load job.csv --equipment typical")
    assert code == 0 and "a crash is likely to break a rule" in err


def test_a_smooth_swing_is_not_taken_for_a_fast_edge(gmpc):
    time_s = np.arange(12_001) / 100
    rows = np.column_stack([time_s, 100 + 8 * np.sin(2 * time_s)])
    np.savetxt("tone.csv", rows, "%.6f", ",", header="time_s,power_mw", comments="")
    code, _, err = gmpc("init --rules ieso --from-load tone.csv --equipment fast")
    assert code == 0 and "too fast" not in err


def test_a_site_that_is_named_after_the_rules_gets_advice(gmpc):
    code, _, err = gmpc("init --rules aeso mine.toml")
    assert code == 2 and "name it before --rules" in err and not Path("site.toml").exists()
