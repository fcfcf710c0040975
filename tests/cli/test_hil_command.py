"""`gmpc hil` as a user meets it."""

import json
import signal
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from gmpc.hil.harness.recording import read_recording
from gmpc.hil.harness.runner import Harness
from gmpc.hil.harness.scenario import Limits, Scenario
from gmpc.hil.links.in_process import InProcessLink
from gmpc.hil.links.link import LinkOptions, TargetGone
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.scoring.hil_results import HilStudy

LOCAL = "hil --target in-process --out out"
EXAMPLES = sorted((Path(__file__).parents[2] / "examples" / "scenarios").glob("*.toml"))
TROUBLE = """
duration_s = 3
drop = [{at_s = 0.5, for_s = 0.5, share = 0.5}]
corrupt = [{at_s = 1, for_s = 0.2, share = 0.5}]
restart = [{at_s = 1.6}]
meter_nan = [{at_s = 2, for_s = 0.3}]
"""


def figures(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def failures():
    cases = ElementTree.parse("out/junit.xml").iter("testcase")
    return [case.get("name") for case in cases if case.find("failure") is not None]


def before_each_send(monkeypatch, action):
    send = InProcessLink.send
    monkeypatch.setattr(
        InProcessLink, "send", lambda self, *given: (action(given[0]), send(self, *given))
    )


@pytest.mark.parametrize("settings", [{"mode": "field"}, {"mode": "paper"}, {"trim_s": 0.05}])
def test_in_process_equals_gmpc_run(gmpc, settings):
    Path("site.toml").write_text(site_to_toml(default_site().replace(controller=settings)))
    assert gmpc(f"{LOCAL} site.toml --duration-s 5")[0] == 0
    assert gmpc("run site.toml --no-rivals --duration-s 5 --out plain")[0] == 0
    assert Path("out/timeseries.csv").read_bytes() == Path("plain/timeseries.csv").read_bytes()
    for key in ("cost_usd", "statuses", "iterations", "reoptimized_steps"):
        assert figures()[key] == figures("plain")[key]
    assert gmpc("hil --replay out/recording.npz --tolerance-mw 0")[0] == 0


def test_paper_mode_warns_of_a_link_with_no_forecast(gmpc, monkeypatch):
    monkeypatch.setattr(InProcessLink, "carries_forecast", False)
    Path("site.toml").write_text(site_to_toml(default_site().replace(controller={"mode": "paper"})))
    assert "carries no forecast" in gmpc(f"{LOCAL} site.toml --duration-s 1")[2]
    assert "perfect forecast" not in Path("out/report.html").read_text()


def test_a_real_time_run_is_measured_and_replayed_against_lockstep(gmpc):
    gmpc("hil --target host --duration-s 2 --out out")
    assert figures()["steps"] == 8 and not figures()["lockstep"]
    assert figures()["drift_ms"] >= 0 and figures()["jitter_ms"]["median"] > 0
    assert "How late the harness itself" in Path("out/report.html").read_text()
    code, out, _ = gmpc("hil --replay out/recording.npz --target host")
    assert code == 0 and "the run was in real time" in out
    code, _, err = gmpc("hil --replay out/recording.npz")
    assert code == 2 and "compared with itself" in err


def test_faults_alone_pass_and_broken_limits_fail(gmpc):
    Path("s.toml").write_text(TROUBLE)
    assert gmpc(f"{LOCAL} --scenario s.toml")[0] == 0
    assert figures()["failed_steps"] > 0 and figures()["deadline_misses"] > 0
    assert failures() == []

    limits = "".join(f"{key} = 0\n" for key in Limits.model_fields)
    Path("s.toml").write_text(f'name = "<b>&\\u0001"\n{TROUBLE}[limits]\n{limits}')
    code, out, _ = gmpc(f"{LOCAL} --scenario s.toml")
    assert code == 1 and "checks failed: cost_usd" in out
    held = {"commands_past_limits", "energy_excursion_mwh"}
    either = {"outside_load_range_mw"}  # it depends on where the load is when its meter fails
    assert set(failures()) - either == set(Limits.model_fields) - held - either
    assert ElementTree.parse("out/junit.xml").find("testsuite").get("name") == "<b>&\ufffd"
    assert "Checks: &lt;b&gt;&amp;" in Path("out/report.html").read_text()


def test_a_replay_repeats_the_faults_and_finds_the_first_and_largest_difference(gmpc):
    Path("s.toml").write_text(TROUBLE)
    gmpc(f"{LOCAL} --scenario s.toml")
    assert gmpc("hil --replay out/recording.npz --tolerance-mw 0")[0] == 0
    assert gmpc("hil --replay out/recording.npz --target host")[0] == 0

    recording = read_recording("out/recording.npz")
    recording.periods["command_mw"][[20, 280], [1, 0]] += 0.001, 0.5
    recording.write(Path("changed.npz"))
    code, out, _ = gmpc("hil --replay changed.npz --out again")
    assert code == 1 and "First difference: 0.001 MW at 0.200 s (request 20), supercap" in out
    assert json.loads(Path("again/replay.json").read_text())["largest"]["sequence"] == 280
    assert gmpc("hil --replay changed.npz --tolerance-mw 0.6")[0] == 0


def test_a_damaged_or_newer_recording_is_refused(gmpc):
    gmpc(f"{LOCAL} --duration-s 1")
    whole, recording = Path("out/recording.npz").read_bytes(), read_recording("out/recording.npz")
    Path("cut").write_bytes(whole[:-100])
    Path("flipped").write_bytes(whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:])
    replace(recording, periods=recording.periods[:-1]).write(Path("ragged"))
    replace(recording, forecast_mw=np.array([None])).write(Path("pickled"))
    replace(recording, header=recording.header.model_copy(update={"format": 3})).write(Path("new"))
    for name in ("cut", "flipped", "ragged", "pickled", "out/summary.json", "new"):
        code, _, err = gmpc(f"hil --replay {name}")
        assert code == 2 and ("upgrade gmpc" if name == "new" else f"{name}: is damaged") in err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_report_of_the_part_that_ran(gmpc, monkeypatch, number):
    def interrupt(request):
        if request.sequence == 110:
            signal.raise_signal(number)

    before_each_send(monkeypatch, interrupt)
    handler = signal.getsignal(number)
    assert gmpc(LOCAL)[0] == 130
    assert figures()["steps"] == 4 and failures() == ["finished"]
    assert len(read_recording("out/recording.npz").periods) == 100
    assert signal.getsignal(number) == handler


@pytest.mark.parametrize("sequence", [0, 110])
def test_a_dead_target_leaves_a_report(gmpc, monkeypatch, sequence):
    def die(request):
        if request.sequence == sequence:
            raise TargetGone("it exited")

    before_each_send(monkeypatch, die)
    code, out, _ = gmpc(LOCAL)
    assert code == 1 and f"the target was lost at {sequence / 100:.2f} s, it exited" in out
    assert figures()["steps"] == sequence // 25 + 1 and "finished" in failures()


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("format = 2", "", "s.toml: format: version 2 is newer"),
        ("[[tripp]]", "", "tripp: unknown key (did you mean trip?)"),
        ("[[drop]]\nat_s = 1\nshar = 1", "", "drop[0].shar: unknown key (did you mean share?)"),
        ("[[drop]]\nat_s = 1\nshare = 30", "", "drop[0].share: must be less than or equal to 1"),
        ("[hold]\nat_s = 1", "", "each headed [[hold]]"),
        ("[[hold]]\nat_s = 400", "", "s.toml: hold[0].at_s: 400 s is after"),
        ("limits.recovery_s = 1\n[[hold]]\nat_s = 1", "", "limits.recovery_s: needs"),
        ("run_in_s = 300", "", "run_in_s: must leave a step"),
        ("[[restart]]\nat_s = 1", "--target serial:none", "cannot restart it"),
        ("", "--target hots", "--target must be one of host"),
        ("", "--target host --solver reference", "needs --target in-process"),
        ("", "--duration-s 40000", "3,600,000 trim periods"),
        ("", "--replay r.npz", "leave out --scenario"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(gmpc, text, flags, message):
    Path("s.toml").write_text(text)
    code, _, err = gmpc(f"{LOCAL} --scenario s.toml {flags}")
    assert code == 2 and message in err
    assert [path.name for path in Path().iterdir()] == ["s.toml"]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_keep_their_limits(path):
    site, scenario = default_site(), Scenario.from_toml(path)
    load, link = synthetic_load(Workload.for_site(site)), InProcessLink(site, "tailored")
    harness = Harness(site, load, scenario.duration_s, link, LinkOptions(lockstep=True), scenario)
    assert HilStudy.of(harness.run("in-process"), load).broken == []
