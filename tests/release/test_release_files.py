"""Files that users stored with the release, and the outputs that their scripts read."""

import json
import shutil
import tomllib
from xml.etree import ElementTree

import numpy as np
import pytest
from release_support import (
    EXPECTED,
    RELEASE,
    SURFACE,
    TOLERANCE_MW,
    assert_keeps_keys,
    assert_keeps_values,
    assert_none_missing,
    cli,
)

import gmpc

LOAD = ("--load", RELEASE / "load.csv")
GRID = ("--grid", RELEASE / "grid.toml")


def read_json(path):
    return json.loads(path.read_text())


def read_series(folder):
    return np.genfromtxt(folder / "timeseries.csv", delimiter=",", names=True)


@pytest.mark.parametrize("mode", ["paper", "field"])
def test_a_site_with_every_key_opens_whole(mode):
    path = RELEASE / f"{mode}.toml"
    tree = tomllib.loads(path.read_text())
    tree["rules"] = [str(RELEASE / n) if n.endswith(".toml") else n for n in tree["rules"]]
    assert_keeps_values(tree, gmpc.Site.from_toml(path).to_dict(), tolerance=0)


def test_the_smallest_site_has_the_same_defaults():
    site = gmpc.Site.from_toml(RELEASE / "smallest.toml")
    assert_keeps_values(EXPECTED["smallest_site"], site.to_dict(), tolerance=0)
    assert site.supercap is None and not site.modes and not site.rules


def test_the_site_in_a_stored_summary_opens():
    site = gmpc.Site.from_dict(read_json(RELEASE / "run/summary.json")["site"])
    assert site == gmpc.Site.from_toml(RELEASE / "paper.toml")


def test_a_grid_file_gives_its_mode(tmp_path):
    cli("init", tmp_path / "site.toml", "--modes-from", RELEASE / "grid.toml")
    (mode,) = gmpc.Site.from_toml(tmp_path / "site.toml").modes
    assert mode.frequency_hz == pytest.approx(0.6, abs=0.005)


def test_a_stored_run_is_checked_against_stored_rules_and_each_preset():
    rules = (RELEASE / "rules.toml", *SURFACE["rule_presets"])
    done = cli("check", RELEASE / "run", "--rules", *rules, "--json", exit_codes=[1])
    findings = json.loads(done.stdout)
    assert_keeps_keys("check", findings)
    assert_keeps_values(EXPECTED["check"], findings)
    assert len(findings["rules"]) == len(rules)


def test_a_load_file_is_read_the_same():
    findings = json.loads(cli("inspect", RELEASE / "load.csv", "--json").stdout)
    assert_keeps_keys("inspect", findings)
    assert_keeps_values(EXPECTED["inspect"], findings)


@pytest.mark.slow
def test_a_paper_run_replaces_the_stored_one_with_the_same_numbers(tmp_path):
    """With no --force, so the stored list of gmpc's own files must be understood."""
    out = shutil.copytree(RELEASE / "run", tmp_path / "run")
    length = ("--duration-s", 8, "--run-in-s", 2)
    cli("run", RELEASE / "paper.toml", *LOAD, *GRID, *length, "--out", out)

    assert (out / "report.html").is_file()
    assert_keeps_keys("run_paper", read_json(out / "summary.json"))
    assert_keeps_values(EXPECTED["run_paper"], read_json(out / "summary.json"))
    old, new = read_series(RELEASE / "run"), read_series(out)
    assert new.dtype.names[: len(old.dtype.names)] == old.dtype.names
    for column in old.dtype.names:
        tolerance = TOLERANCE_MW if column.endswith("_mw") else 1e-5
        np.testing.assert_allclose(new[column], old[column], atol=tolerance, rtol=0, err_msg=column)


@pytest.mark.slow
def test_a_field_run_controls_and_keeps_its_keys(tmp_path):
    cli("run", RELEASE / "field.toml", *LOAD, *GRID, "--run-in-s", 19, "--out", tmp_path)
    summary = read_json(tmp_path / "summary.json")
    assert_keeps_keys("run_field", summary)
    assert summary["mode_amplitude_mw"][0] < 0.2 * summary["no_storage"]["mode_amplitude_mw"][0]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["paper", "field"])
def test_a_scenario_with_every_fault_and_limit_runs(mode, tmp_path):
    scenario = ("--scenario", RELEASE / "scenario.toml", "--target", "in-process")
    cli("hil", RELEASE / f"{mode}.toml", *LOAD, *scenario, "--out", tmp_path)

    summary = read_json(tmp_path / "summary.json")
    assert_keeps_keys(f"hil_{mode}", summary)
    stored = tomllib.loads((RELEASE / "scenario.toml").read_text())
    # A summary leaves out the values that are defaults.
    del stored["format"], stored["meter_nan"][0]["reading"]
    del stored["limits"]["commands_past_limits"]
    assert_keeps_values(stored, summary["scenario"], tolerance=0)
    if mode == "paper":
        assert_keeps_values(EXPECTED["hil_paper"], summary, tolerance=0.01)
    cases = ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
    assert_none_missing(SURFACE["junit_cases"], [case.get("name") for case in cases])
    with (
        np.load(RELEASE / f"{mode}_recording/recording.npz") as old,
        np.load(tmp_path / "recording.npz") as new,
    ):
        assert_none_missing(old.files, new.files)
        assert_none_missing(old["periods"].dtype.names, new["periods"].dtype.names)
        assert_none_missing(old["periods"]["now"].dtype.names, new["periods"]["now"].dtype.names)
        assert_none_missing(*(json.loads(each["header"].tobytes()) for each in (old, new)))


@pytest.mark.parametrize(("mode", "exit_codes"), [("paper", [0]), ("field", [0, 1])])
def test_a_stored_recording_is_replayed(mode, exit_codes, tmp_path):
    """Field mode's commands may be corrected, so its replay need only be compared."""
    recording = RELEASE / f"{mode}_recording/recording.npz"
    flags = ("--replay", recording, "--tolerance-mw", TOLERANCE_MW, "--out", tmp_path)
    done = cli("hil", *flags, exit_codes=exit_codes)

    assert "Largest difference" in done.stdout, done.stdout + done.stderr
    comparison = read_json(tmp_path / "replay.json")
    assert_keeps_keys("replay", comparison)
    with np.load(recording) as stored:
        assert comparison["compared"] == stored["periods"]["answered"].sum()
