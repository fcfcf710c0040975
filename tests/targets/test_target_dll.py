"""The IEEE/CIGRE model: through its interface in this process, and its DLL under wine."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from c_tools import WARNINGS, run
from field_rig import Rig, job
from rule_rig import enforcing
from serial_rig import SITE
from wine import exported_names, imported_dlls

from gmpc import Command, Fault, Measurement, Status
from gmpc.generate.export import export
from gmpc.generate.targets import pack_target
from gmpc.generate.targets.shared import cmake
from gmpc.generate.targets.shared.mingw import find_mingw, missing_mingw
from gmpc.hil.links.dll import DllLink, ffi
from gmpc.hil.links.link import TargetGone
from gmpc.hil.links.target_build import built_target
from gmpc.hil.sim.plant import Plant

HOST = Path(__file__).with_name("c") / "dll_host.c"
NOW = Measurement(load_mw=140, battery_mw=0, battery_mwh=20, supercap_mwh=0.15)


class Loop:
    """One instance, on its own plant."""

    def __init__(self, site=SITE):
        self.link, self.plant, self.tick = DllLink(SITE), Plant(site), 0

    def run(self, duration_s):
        ticks = self.tick + np.arange(round(100 * duration_s))
        sent_mw = []
        for load_mw in job()(np.maximum(ticks - 1, 0) * 0.01):
            out = self.link.scan(self.plant.measure(load_mw))
            sent_mw.append((out["battery_setpoint_mw"], out["supercap_setpoint_mw"]))
            command = Command(
                battery_mw=sent_mw[-1][0], supercap_mw=sent_mw[-1][1], status=Status.NONE
            )
            self.plant.hold(command, np.empty((1, 4)))
        self.tick += len(ticks)
        return np.array(sent_mw)


def put(link, **values):
    for name, value in values.items():
        link.parameters[link.parameter_names.index(name)] = value


def assert_same(sent_mw, stretch):
    expected_mw = np.column_stack([stretch.sent_mw("battery"), stretch.sent_mw("supercap")])
    assert abs(expected_mw).max() > 10 and abs(sent_mw - expected_mw).max() < 1e-4


def test_two_instances_each_equal_the_in_process_run_of_their_own_parameters():
    other = SITE.replace(battery={"discharge_mw": 12.0}, controller={"envelope": "fixed"})
    first, second = Loop(), Loop(other)
    put(second.link, battery_discharge_mw=12, controller_envelope=1)
    second.link.call("Initialize")
    sent_mw = np.concatenate([[first.run(1), second.run(1)] for _ in range(10)], axis=1)
    assert_same(sent_mw[0], Rig(SITE, job()).run(10))
    assert_same(sent_mw[1], Rig(other, job()).run(10))


def test_a_parameter_that_changes_in_a_run_is_a_retune():
    loop, rig = Loop(), Rig(SITE, job())
    loop.run(3.1), rig.run(3.1)
    put(loop.link, grid_limits_max_mw=122)
    rig.retune(grid_limits={"max_mw": 122})
    assert_same(loop.run(4), rig.run(4))


@pytest.mark.parametrize("shift", [0, 1, 7, 15])
def test_a_snapshot_goes_on_exactly_at_another_address(shift):
    undisturbed, loop = Loop(), Loop()
    undisturbed.run(3.13), loop.run(3.13)
    old, loop.link = loop.link, DllLink(SITE)
    room = ffi.new("int32_t[]", len(old.states) + shift)
    room[shift : len(room)] = list(old.states)
    ffi.buffer(old.states)[:] = b"\xff" * ffi.sizeof(old.states)
    loop.link.instance.int_states = room + shift
    loop.link.call("FirstCall"), loop.link.call("CheckParameters")
    assert np.array_equal(loop.run(2), undisturbed.run(2))


def test_another_dlls_snapshot_is_refused():
    link, other = DllLink(SITE), DllLink(enforcing("aeso"))
    link.states[0:3] = list(other.states[0:3])
    with pytest.raises(TargetGone, match="snapshot is of another DLL"):
        link.scan(NOW)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"battery_charge_efficiency": 1.5}, "battery_charge_efficiency is out of range"),
        ({"battery_min_mwh": 1000}, "battery_min_mwh is out of range, or in conflict"),
        ({"modes_1_cost": float("nan")}, "modes_1_cost is out of range"),
        ({"terminal_kind": 0.5}, "terminal_kind is out of range"),
        ({"controller_trim_s": 0.05}, "must give the model's sample time"),
    ],
)
def test_a_wrong_parameter_is_named(values, words):
    link = DllLink(SITE)
    put(link, **values)
    for call in ("CheckParameters", "Initialize"):
        with pytest.raises(TargetGone, match=words):
            link.call(call)


def test_a_fixed_parameter_cannot_change():
    link = DllLink(SITE)
    put(link, meters_fitted=2)
    with pytest.raises(TargetGone, match="fixed at the start"):
        link.scan(NOW)


def test_names_suit_c_and_fortran_and_the_rules_are_parameters():
    link = DllLink(enforcing("aeso"))
    names = [*link.input_names, *link.parameter_names, *link.scan(NOW)]
    assert all(re.fullmatch(r"[a-z][a-z0-9_]{0,30}", name) for name in names)
    assert len(set(names)) == len(names)
    assert link.parameters[link.parameter_names.index("rule_1_limit_mw")] == 10


def test_a_flat_start_stays_flat_with_the_unused_inputs_at_zero():
    link = DllLink(SITE)
    link.inputs[link.input_names.index("use_limits")] = 0
    zeros = {name: 0.0 for name in vars(NOW) if "limit" in name or name == "grid_mw"}
    flat = Measurement(**vars(NOW) | zeros | {"load_mw": 125.0})
    outputs = [link.scan(flat) for _ in range(500)]
    assert (
        max(abs(out["battery_setpoint_mw"] + out["supercap_setpoint_mw"]) for out in outputs) < 0.01
    )
    assert outputs[-1]["status"] == 1


@pytest.mark.parametrize("mask", [1, -1, 1e30, float("nan")])
def test_a_mask_marks_readings_and_a_wrong_one_marks_all(mask):
    link = DllLink(SITE)
    link.inputs[link.input_names.index("invalid")] = mask
    faults = Fault(int(link.scan(NOW)["faults"]))
    assert faults & Fault.LOAD and bool(faults & Fault.BATTERY_POWER) == (mask != 1)


def test_a_wrong_rate_of_calls_is_reported_once():
    link = DllLink(SITE)
    messages = []
    for time_s in (0, 0.01, 0.0201, 0.04, 0.06):
        link.instance.time_s = time_s
        messages.append(link.call("Outputs"))
    assert [bool(message) for message in messages] == [False, False, False, True, False]


def test_a_second_call_at_one_time_changes_nothing():
    once, thrice = DllLink(SITE), DllLink(SITE)
    for tick in range(60):
        for _ in range(3 if tick else 1):
            thrice.instance.time_s = tick / 100
            outputs = thrice.scan(NOW)
        assert outputs == once.scan(NOW)


def test_hil_drives_it(gmpc):
    assert gmpc("hil --target dll --duration-s 5 --out run")[0] == 0
    assert gmpc("hil --replay run/recording.npz")[0] == 0


def test_without_mingw_it_says_what_is_missing(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cmake, "find_mingw", lambda processor: None)
    export(SITE, tmp_path, ["tailored"], target="dll")
    err = capsys.readouterr().err
    assert "target/win64" in err and "apt install gcc-mingw-w64-i686" in err


@pytest.mark.slow
def test_a_prefix_renames_both_dlls(mingw, tmp_path):
    export(SITE, tmp_path, ["tailored"], target="dll", prefix="east")
    assert {dll.parent.name for dll in tmp_path.rglob("east_model.dll")} == {"win32", "win64"}


@pytest.mark.slow
def test_the_windows_dlls(wine, mingw, tmp_path):
    if not find_mingw("i686"):
        pytest.skip(missing_mingw("i686"))
    linux = built_target("dll", SITE, "tailored")
    folder = shutil.copytree(linux, tmp_path / "export", ignore=shutil.ignore_patterns("build"))
    pack_target("dll", folder, "gmpc")
    calls = "GetInfo PrintInfo FirstCall CheckParameters Initialize Outputs Iterate Terminate"
    for bits, processor in ((64, "x86-64"), (32, "i386")):
        dll = folder / f"target/win{bits}/gmpc_model.dll"
        assert f"pei-{processor}" in run("x86_64-w64-mingw32-objdump", "-f", dll)
        assert exported_names(dll) == {f"Model_{name}" for name in calls.split()}
        assert imported_dlls(dll) <= {"kernel32.dll", "msvcrt.dll"}

    flags = ["-std=gnu99", "-O1", "-Wall", "-Werror", f"-I{folder / 'target'}", HOST]
    run("gcc", *flags, "-ldl", "-lm", "-o", tmp_path / "host")
    run(mingw.compiler, *flags, "-o", tmp_path / "host.exe")
    outputs = (
        run(tmp_path / "host", linux / "build/target/gmpc_model.so"),
        wine.run(tmp_path / "host.exe", folder / "target/win64/gmpc_model.dll"),
    )
    on_linux, on_windows = (
        np.array(re.findall(r"(?m)^sent (\S+) (\S+)", text), float) for text in outputs
    )
    assert len(on_linux) == 2000 and abs(on_linux).max() > 10
    assert abs(on_windows - on_linux).max() < 1e-6


@pytest.mark.parametrize("language", [["gcc", "-std=c99"], ["g++", "-x", "c++", "-std=c++11"]])
def test_its_sources_compile_without_a_warning(language):
    folder = built_target("dll", SITE, "tailored")
    sources = folder.glob("target/*.c")
    assert run(*language, *WARNINGS, "-fsyntax-only", f"-I{folder / 'include'}", *sources) == ""
