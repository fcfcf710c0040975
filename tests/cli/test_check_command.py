import json
from pathlib import Path

import numpy as np
import pytest

from gmpc import Site
from gmpc.model.rules.files import preset_names, read_rules
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml

MINE = 'format = 1\nname = "<b>Mine</b>"\n[[change]]\nwindow_s = 5\nlimit_mw = 30\n'


def write_sine(amplitude_mw, hz=0.5, step_s=0.005):
    time_s = np.arange(round(20 / step_s) + 1) * step_s
    rows = np.column_stack([time_s, 100 + amplitude_mw * np.sin(2 * np.pi * hz * time_s)])
    np.savetxt("load.csv", rows, "%.9f", ",", header="time_s,power_mw", comments="")


def checked(gmpc, line):
    code, out, _ = gmpc(f"check {line} --json")
    tree = json.loads(out)
    return code, tree, tree["rules"][0]["limits"][0]


def test_every_preset_is_dated_listed_and_says_that_it_is_second_hand(gmpc):
    listed = " ".join(gmpc("check --help")[1].split())
    assert len(preset_names()) == 6 and ", ".join(preset_names()) in listed
    for rules in map(read_rules, preset_names()):
        assert rules.date and rules.status
        assert "Second-hand" in rules.note and "certifies nothing" in rules.note


@pytest.mark.parametrize(
    ("amplitude_mw", "step_s", "code", "verdict"),
    [
        (4, 0.005, 0, "pass"),
        (6, 0.005, 1, "fail"),
        (4, 0.01, 0, "not assessed"),
        (6, 0.1, 1, "fail"),
    ],
)
def test_a_trace_gets_a_verdict_and_a_margin(gmpc, amplitude_mw, step_s, code, verdict):
    write_sine(amplitude_mw, step_s=step_s)
    got, tree, limit = checked(gmpc, "load.csv --rules ercot")
    assert (got, tree["verdict"]) == (code, verdict)
    assert limit["margin"] == pytest.approx(10 - 2 * amplitude_mw, abs=0.05)
    assert (
        f"ERCOT (proposed, 2026-06): {verdict.upper()}" in gmpc("check load.csv --rules ercot")[1]
    )


def test_a_fast_trace_keeps_what_the_plant_could_not_carry(gmpc):
    write_sine(4, hz=52, step_s=0.002)
    code, tree, _ = checked(gmpc, "load.csv --rules lipa")
    assert code == 1 and tree["rules"][0]["limits"][-1]["value"] == pytest.approx(4)


def test_a_sine_added_to_a_slow_trace_does_not_alias(gmpc):
    write_sine(0, step_s=2)
    code, _, limit = checked(gmpc, "load.csv --add-sine 6@0.5 --from-s 2 --rules ercot")
    assert code == 1 and limit["value"] == pytest.approx(12, rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            MINE.replace("window_s", "window"),
            "change[0].window: unknown key (did you mean window_s",
        ),
        (MINE.replace("30", "-1"), "change[0].limit_mw: must be greater"),
        (MINE.replace("format = 1", "format = 2"), "upgrade gmpc"),
        ('name = "x"', "there is no limit"),
        (MINE.replace("change", "peak_to_peak") + "low_hz = 2\nhigh_hz = 1", "[0].low_hz: 2 must"),
        (MINE.replace("change", "amplitude") + "low_hz = 0.1\nhigh_hz = 1", "use 20 or more"),
        ("[[", "is not valid TOML"),
    ],
)
def test_a_bad_rules_file_is_named_with_its_key(gmpc, text, message):
    Path("mine.toml").write_text(text)
    code, _, err = gmpc("check load.csv --rules mine.toml")
    assert code == 2 and "mine.toml: " in err and message in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check load.csv --rules ercott", "name one of aeso"),
        ("check . --rules ercot", "holds no timeseries.csv"),
        ("check load.csv --rules ercot --duration-s 30", "runs past the end"),
        ("check load.csv --rules ercot --from-s 30", "is outside the load"),
        ("run --rules gone.toml --out out", "gone.toml: cannot be read"),
        ("run site.toml --out out", 'rules: must be a list of names, as in rules = ["ercot"]'),
    ],
)
def test_bad_input_is_refused(gmpc, line, message):
    write_sine(1, step_s=0.1)
    Path("site.toml").write_text(site_to_toml(default_site()).replace("= []", '= "ercot"'))
    code, _, err = gmpc(line)
    assert code == 2 and message in err and not Path("out").exists()


def test_a_run_reports_the_sites_rules_and_check_agrees(gmpc):
    Path("plant").mkdir()
    Path("plant/mine.toml").write_text(MINE)
    site = default_site().replace(rules=["ercot", "mine.toml"])
    Path("plant/site.toml").write_text(site_to_toml(site))
    assert Site.from_toml("plant/site.toml").rules[1] == str(Path("plant/mine.toml").absolute())
    write_sine(0, step_s=0.1)
    flags = "--load load.csv --base-mw 25 --add-sine 12@0.5 --run-in-s 4 --no-rivals"
    code, out, _ = gmpc(f"run plant/site.toml {flags} --out out")
    assert (
        code == 0
        and "With storage the site passes ERCOT and <b>Mine</b>; with none it fails" in out
    )

    page = Path("out/report.html").read_text()
    assert "<h1>With storage the site passes ERCOT and &lt;b&gt;Mine" in page
    assert "<b>Mine" not in page and "file shows nothing above 5 Hz" in page
    rules = json.loads(Path("out/summary.json").read_text())["rules"]
    assert rules["before"][1]["limits"][0]["value"] == pytest.approx(24)
    for source in ("out", "out/timeseries.csv"):
        code, tree, limit = checked(gmpc, f"{source} --rules ercot")
        assert (code, tree["verdict"], tree["from_s"]) == (0, "pass", 4)
        assert limit["value"] == pytest.approx(rules["after"][0]["limits"][0]["value"], abs=1e-4)
    assert checked(gmpc, "out --column load_mw --rules ercot")[0] == 1


def test_a_hil_run_reports_rules_too(gmpc):
    gmpc("hil --target host --lockstep --duration-s 2 --rules aeso --out out")
    rules = json.loads(Path("out/summary.json").read_text())["rules"]
    assert "needs 60 s" in rules["after"][0]["limits"][0]["note"]
    assert "AESO" in Path("out/report.html").read_text().partition("</h1>")[0]
