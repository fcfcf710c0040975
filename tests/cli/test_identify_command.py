import json
from pathlib import Path

import numpy as np
import pytest
from identify_rig import fine_plant_log, steps_mw

from gmpc import Site
from gmpc.hil.sim.equipment import Equipment
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml
from gmpc.study.validation.random_plants import write_log

SITE = default_site().replace(supercap=None)


def log_a_test(name, set_points_mw, **battery):
    Path("site.toml").write_text(site_to_toml(SITE))
    columns = fine_plant_log(Equipment.of(SITE, battery=battery), set_points_mw)
    del columns["grid_mw"]
    write_log(Path(name), columns)


@pytest.mark.slow
def test_the_written_signal_is_played_and_its_log_gives_the_sites_keys(gmpc):
    Path("site.toml").write_text(site_to_toml(SITE))
    assert gmpc("identify site.toml --write-signal signal.csv --amplitude-percent 10")[0] == 0
    played_mw = np.genfromtxt("signal.csv", delimiter=",", names=True)["battery_setpoint_mw"]
    assert played_mw.max() == 4
    log_a_test("log.csv", {"battery": played_mw}, delay_s=0.12, time_constant_s=0.2, gain=0.96)
    code, out, err = gmpc("identify site.toml --log log.csv --out out")
    assert (code, err) == (0, "") and "The total latency is measured" in out
    written = Site.from_toml("out/site.toml").battery
    assert (written.delay_s, written.time_constant_s) == pytest.approx((0.12, 0.2), abs=0.003)
    figures = json.loads(Path("out/identify.json").read_text())
    assert (figures["format"], figures["verdict"]) == (1, "pass")
    assert figures["stores"]["battery"]["gain"] == pytest.approx(0.96, rel=0.002)
    assert Site.from_toml("site.toml") == SITE


def test_a_wrong_sign_exits_1_and_still_reports(gmpc):
    log_a_test("<b>.csv", steps_mw(["battery"]), gain=-1.0)
    code, out, _ = gmpc("identify site.toml --log <b>.csv --out out")
    page = Path("out/report.html").read_text()
    assert code == 1 and "REVERSED" in out
    assert "Do not run gmpc yet" in page and "Battery: residual" in page
    assert "&lt;b&gt;.csv" in page and "<b>.csv" not in page


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("site.toml --log log.csv --out . --force", "is an input of this command"),
        ("site.toml --write-signal site.toml --force", "is an input of this command"),
        ("--log log.csv --out .", "was not written by gmpc"),
        ("--write-signal log.csv", "already exists"),
        ("--write-signal none/signal.csv", "existing folder"),
        ("--write-signal signal.csv --amplitude-percent 101", "from 1 to 100"),
        ("--write-signal signal.csv --out out", "goes with --log"),
        ("--log log.csv", "needs --out"),
        ("--log log.csv --out out --map grid_mw", "ROLE=COLUMN"),
        ("--log log.csv --out out", "a SITE with no [supercap]"),
        ("--log none.csv --out out", "cannot be read"),
    ],
)
def test_bad_input_exits_2_and_touches_no_file(gmpc, flags, cause):
    log_a_test("log.csv", steps_mw(["battery"], count=1))
    before = {file: file.read_bytes() for file in Path().iterdir()}
    code, _, err = gmpc(f"identify {flags}")
    assert code == 2 and cause in err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before
