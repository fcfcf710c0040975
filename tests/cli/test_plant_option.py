"""`--plant`, `gmpc init --equipment`, and what the commands say of the equipment."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from gmpc import Controller, InputError, Site, simulate
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml


@pytest.fixture
def no_gain_plot(monkeypatch):
    """It takes two more runs, of two minutes each."""
    monkeypatch.setattr("gmpc.study.reports.page.gain_panels", lambda study: [])


def figures(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.mark.parametrize(
    ("name", "meter_s", "converter_s", "slew_mw_per_s", "deadband_mw"),
    [
        ("fast", (0.02, 0.01, 0), (0.01, 0.01, 0.02), 0, 0),
        ("typical", (0.03, 0.02, 0.02), (0.1, 0.04, 0.04), 400, 0.2),
        ("slow", (0.2, 0.2, 0.05), (0.25, 0.15, 0.3), 40, 0.4),
    ],
)
def test_init_writes_each_profile(gmpc, name, meter_s, converter_s, slew_mw_per_s, deadband_mw):
    assert gmpc(f"init --equipment {name}")[0] == 0
    site = Site.from_toml("site.toml")
    for _, meter in site.meters:
        assert (meter.window_s, meter.update_s, meter.delay_s) == meter_s
    store = site.battery
    assert (store.command_s, store.delay_s, store.time_constant_s) == converter_s
    assert (store.slew_mw_per_s, store.deadband_mw) == (slew_mw_per_s, deadband_mw)
    assert [path.name for path in Path().iterdir()] == ["site.toml"]


def test_the_meters_that_init_shows_in_a_comment_can_be_used(gmpc):
    gmpc("init")
    site, header, rest = Path("site.toml").read_text().rpartition("# [meters.load]")
    Path("site.toml").write_text(site + header[2:] + rest.replace("\n# ", "\n"))
    assert Site.from_toml("site.toml") == default_site().replace(meters={"load": {}})


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plant p.toml", "--plant needs --equipment"),
        ("--equipment quick", "invalid choice"),
        ("--equipment fast --plant ./site.toml", "another file than the site's"),
        ("--equipment fast --plant mine.toml", "mine.toml already exists"),
        ("--equipment fast --plant absent/p.toml", "No such file or directory"),
    ],
)
def test_init_writes_both_files_or_neither(gmpc, flags, message):
    Path("mine.toml").write_text("mine")
    code, _, err = gmpc(f"init {flags}")
    assert code == 2 and message in err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("mine.toml", "mine")]


@pytest.mark.parametrize("trim_s", [0.01, 0.05])
def test_run_hil_and_simulate_drive_the_same_plant(gmpc, no_gain_plot, trim_s):
    """With five ticks a trim, a meter's window still needs the load of each."""
    gmpc("init --equipment typical --plant plant.toml")
    site = Site.from_toml("site.toml").replace(controller={"trim_s": trim_s})
    Path("site.toml").write_text(site_to_toml(site))
    flags = "site.toml --plant plant.toml --duration-s 4"
    _, out, _ = gmpc(f"run {flags} --no-rivals --out out")
    gmpc(f"hil {flags} --target in-process --out twin")
    assert Path("twin/timeseries.csv").read_bytes() == Path("out/timeseries.csv").read_bytes()
    assert figures()["plant"] == figures("twin")["plant"] is not None
    assert "The plant differs from the site in [battery], [supercap], [meters.load]" in out
    assert "energy_jump_mwh" in Path("out/report.html").read_text()

    grid_mw = pl.read_csv("out/timeseries.csv")["grid_mw"].to_numpy()
    assert simulate(site, None, 4, plant="plant.toml").grid_mw == pytest.approx(grid_mw, abs=1e-5)
    assert np.abs(simulate(site, None, 4).grid_mw - grid_mw).max() > 0.1


def test_the_run_with_no_faults_that_recovery_is_held_against_has_the_same_plant(gmpc):
    """The hold comes before any power flows, so it changes nothing."""
    Path("plant.toml").write_text("battery.gain = 0\nsupercap.gain = 0")
    Path("s.toml").write_text("hold = [{at_s = 0.5, for_s = 0.25}]")
    gmpc("hil --target in-process --plant plant.toml --scenario s.toml --duration-s 5 --out out")
    assert figures()["recovery_s"] == 0
    assert figures()["outside_load_range_mw"] == 0 and figures()["swing_ratio"] == 1


def test_a_run_starts_with_the_plants_energy_and_is_scored_on_its_window():
    run = simulate(default_site(), None, 1, plant={"battery": {"initial_mwh": 7, "min_mwh": 9}})
    assert run.battery_mwh[0] == pytest.approx(7, abs=1e-3)
    assert run.summary["energy_excursion_mwh"]["battery"] == pytest.approx(2, abs=0.02)
    assert run.summary["site"]["battery"]["initial_mwh"] == 20
    assert simulate(default_site(), None, 1).summary["plant"] is None


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (3, "plant, if not a dict,"),
        ({"battery": {"gian": 1}}, "plant: battery.gian"),
        ({"supercap": None}, "set gain = 0"),
    ],
)
def test_simulate_refuses_a_wrong_plant(plant, message):
    with pytest.raises(InputError, match=message):
        simulate(default_site(), plant=plant)


@pytest.mark.parametrize("command", ["run", "hil --target in-process", "size --rules ercot"])
def test_a_wrong_plant_file_is_one_line_and_writes_nothing(gmpc, command):
    code, out, err = gmpc(f"{command} --plant absent.toml --out out")
    assert (code, out, err.count("\n")) == (2, "", 1) and "absent.toml: cannot be read" in err
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("command", ["run --no-rivals", "hil --target in-process"])
def test_a_meter_that_reads_kw_is_named_in_words(gmpc, no_gain_plot, command):
    Path("plant.toml").write_text("meters.load.gain = 1000")
    _, out, _ = gmpc(f"{command} --plant plant.toml --duration-s 2 --out out")
    assert figures()["faults"]["load"] == {"first_s": 0, "steps": 8}
    assert "Fault: The load reading was not used, first at 0 s" in out
    assert "The load reading was not used" in Path("out/report.html").read_text()


@pytest.mark.parametrize("command", ["run --no-rivals", "hil --target in-process"])
def test_a_trim_s_that_is_not_the_true_period_is_warned_of(gmpc, no_gain_plot, command):
    site = default_site().replace(controller={"trim_s": 0.02})
    Path("site.toml").write_text(site_to_toml(site))
    _, _, err = gmpc(f"{command} site.toml --duration-s 1 --out out")
    assert "the trim must be called every 0.0192307692 s" in err
    assert figures()["trim_period_s"] == Controller(site).trim_period_s == 0.25 / 13


def test_the_report_of_a_run_plots_the_gain_on_its_plant(gmpc):
    """With dead converters the grid gets the load, at any frequency."""
    Path("plant.toml").write_text("battery.gain = 0\nsupercap.gain = 0")
    gmpc("run --plant plant.toml --no-rivals --duration-s 1 --out out")
    page = Path("out/report.html").read_text()
    assert "Gain from load to grid" in page and "The highest linear gain is 1.00," in page
