"""Notices in `gmpc run`, `gmpc hil` and `gmpc.simulate`, and enforced rules that travel."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gmpc import Alert, InputError, Load, Site, simulate
from gmpc.generate.export import export
from gmpc.hil.harness.recording import read_recording, with_recorded_rules
from gmpc.hil.sim.notices import Notice, notice_at, read_notices
from gmpc.model.rules.enforced import enforced_limits
from gmpc.model.rules.files import preset_names, read_all
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml

EXAMPLE = Path(__file__).parents[2] / "examples/notices.toml"
RULE = 'name = "Mine"\n[[change]]\nwindow_s = 2\nlimit_mw = 2\n'
START = {"given_s": 1, "from_s": 8, "load_mw": 155}
START_TOML = "[[notice]]\ngiven_s = 1\nfrom_s = 8\nload_mw = 155\n"
FLAT = Load(time_s=np.arange(0, 10, 0.1), load_mw=np.full(100, 125.0))


@pytest.fixture
def site(gmpc):
    """site.toml, which enforces mine.toml, beside notices.toml."""
    ruled = default_site().replace(rules=["mine.toml"], controller={"enforce_rules": True})
    Path("site.toml").write_text(site_to_toml(ruled))
    Path("mine.toml").write_text(RULE)
    Path("notices.toml").write_text(START_TOML)
    return Site.from_toml("site.toml")


@pytest.mark.parametrize(
    ("time_s", "expected"),
    [(0, (150, 600)), (630, (150, -30)), (631, (0, 0)), (1200, (60, 600)), (1831, (0, 0))],
)
def test_a_notice_stands_from_when_it_is_given_until_it_is_overdue(time_s, expected):
    assert notice_at(read_notices(EXAMPLE), time_s, default_site()) == expected


def test_of_two_notices_the_earlier_change_comes_first():
    notices = [Notice(from_s=500.0, load_mw=60.0), Notice(from_s=100.0, load_mw=150.0)]
    found = [notice_at(notices, time_s, default_site()) for time_s in (0, 200)]
    assert found == [(150, 100), (60, 300)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_the_same(encoding, tmp_path):
    (tmp_path / "n.toml").write_text(EXAMPLE.read_text(), encoding=encoding, newline="\r\n")
    assert read_notices(tmp_path / "n.toml") == read_notices(EXAMPLE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot be read"),
        ("", "is empty"),
        ("format = 2", "newer than this gmpc"),
        (START_TOML.replace("[[notice]]", "[[notices]]"), "did you mean notice?"),
        (START_TOML.replace("[[notice]]", "[notice]"), "each headed [[notice]]"),
        (START_TOML.replace("load_mw = 155", ""), "notice[0].load_mw: is required"),
        (START_TOML.replace("155", "0"), "notice[0].load_mw: must be greater"),
        (START_TOML.replace("155", "nan"), "notice[0].load_mw: must be a finite"),
        (START_TOML.replace("= 1\n", "= 9\n"), "before from_s (8)"),
        (START_TOML.replace("= 8\n", "= 90000\n"), "0 to 86400 s before"),
        (START_TOML * 1001, "at most 1000"),
    ],
    ids=lambda value: str(value)[:24],
)
@pytest.mark.parametrize("command", ["run", "hil"])
def test_a_bad_file_is_named_with_its_cause(gmpc, command, text, cause):
    if text is not None:
        Path("n.toml").write_text(text)
    code, _, err = gmpc(f"{command} --notices n.toml --out out")
    assert code == 2 and "n.toml: " in err and cause in err and not Path("out").exists()


def test_simulate_takes_a_path_a_tree_or_a_list_and_ramps_ahead(site):
    forms = (Path("notices.toml"), {"notice": [START]}, [START])
    first, *others = (simulate(site, FLAT, 8, notices=form) for form in forms)
    for run in others:
        np.testing.assert_array_equal(run.grid_mw, first.grid_mw)
    unwarned = simulate(site, FLAT, 8)
    np.testing.assert_array_equal(first.grid_mw[:100], unwarned.grid_mw[:100])
    assert first.grid_mw[-1] > unwarned.grid_mw[-1] + 1
    assert first.summary["notices"] == [START] and first.summary["rules_enforced"]
    assert "enforced the rules, with 1 notice" in str(first)


@pytest.mark.parametrize(
    ("notices", "cause"),
    [(7, "notices, if not a list or a dict"), ([{"from_s": 1}], r"notices: notice\[0\].load_mw")],
)
def test_simulate_names_what_is_wrong(notices, cause):
    with pytest.raises(InputError, match=cause):
        simulate(default_site(), FLAT, notices=notices)


def test_notices_that_can_have_no_effect_are_warned_of(site):
    with pytest.warns(UserWarning, match="does not enforce rules"):
        run = simulate(default_site(), FLAT, 1, notices=[START], rules="aeso")
    assert not run.summary["rules_enforced"] and "only checked" in str(run)
    with pytest.warns(UserWarning, match="before 1 of the notices is given"):
        simulate(site, FLAT, 1, notices=[START])


@pytest.mark.slow
def test_hil_gives_what_run_does_and_replays_without_the_rules_file(gmpc, site):
    flags = "site.toml --notices notices.toml --duration-s 6"
    Path("site.toml").write_text(site_to_toml(site.replace(load={"min_mw": 5})))
    assert gmpc(f"run {flags} --no-rivals --out run")[0] == 0
    assert gmpc(f"hil {flags} --target in-process --out hil")[0] == 0
    assert Path("hil/timeseries.csv").read_text() == Path("run/timeseries.csv").read_text()
    run, hil = (json.loads(Path(each, "summary.json").read_text()) for each in ("run", "hil"))
    assert run["alerts"] == hil["alerts"] and run["notices"] == hil["notices"] == [START]

    periods = read_recording("hil/recording.npz").periods
    notices = periods["now"][["notice_mw", "notice_in_s"]][[99, 100, 125]]
    assert notices.tolist() == [(0, 0), (155, 7), (155, 6.75)]
    assert (periods["alerts"] & Alert.RESERVE).any() and "reserve" in hil["alerts"]
    Path("mine.toml").unlink()
    for target in ("in-process", "plc"):
        code, out, _ = gmpc(f"hil --replay hil/recording.npz --target {target}")
        assert code == 0 and "recorded commands.\n0 of 600" in out
    assert "leave out --notices" in gmpc("hil --replay hil/recording.npz --notices notices.toml")[2]


def test_a_recording_gives_back_each_preset_unchanged():
    recording = read_recording(
        EXAMPLE.parents[1] / "tests/release/738af3b/field_recording/recording.npz"
    )
    presets = read_all(preset_names())
    header = recording.header.model_copy(update={"rules": presets})
    with with_recorded_rules(replace(recording, header=header)) as restored:
        assert read_all(restored.header.site.rules) == presets


@pytest.mark.slow
def test_an_export_takes_its_rules_files_with_it(site):
    Path("other").mkdir()
    Path("other/mine.toml").write_text(RULE.replace("= 2\nlimit_mw = 2", "= 60\nlimit_mw = 9"))
    site = site.replace(rules=[*site.rules, "ercot", "other/mine.toml"])
    limits = enforced_limits(site)
    Path("export").mkdir()
    export(site, Path("export"), ["tailored"])
    shutil.move("export", "moved")
    shutil.rmtree("other")
    Path("mine.toml").unlink()
    assert len(limits) == 3 and enforced_limits(Site.from_toml("moved/site.toml")) == limits
