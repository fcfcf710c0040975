"""Field mode from C: corrupted inputs, a corrupted state, and a trim that races the step."""

import shutil

import pytest
from c_tools import ROOT, WARNINGS, run
from field_rig import SITE

from gmpc.generate.export import export

pytestmark = pytest.mark.slow

PLANT = ROOT / "hil" / "sim" / "native"
TSAN_FOUND_A_RACE = 66
NO_RANDOM_ADDRESSES = ("setarch", "-R")  # ThreadSanitizer cannot map its memory on some kernels


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The default site with a fifth of its horizon, which the guards do not depend on."""
    folder = tmp_path_factory.mktemp("field")
    export(SITE.replace(controller={"horizon": 40}), folder, ["tailored"])
    return folder


@pytest.fixture(scope="module")
def enforcing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("enforcing")
    settings = {"horizon": 40, "enforce_rules": True}
    site = SITE.replace(rules=["ercot", "lipa"], controller=settings, load={"min_mw": 80.0})
    export(site, folder, ["tailored"])
    return folder


def build(folder, name, program, *flags):
    includes = [f"-I{path}" for path in (folder / "include", folder / "src", folder / "tailored")]
    sources = [*folder.glob("src/*.c"), *folder.glob("tailored/*.c"), PLANT / "plant.c"]
    main = ROOT / "tests" / "field" / "c" / f"{name}.c"
    if '#include "gmpc.c"' in main.read_text():
        sources.remove(folder / "src" / "gmpc.c")
    run(
        "gcc",
        "-std=c99",
        *WARNINGS,
        *flags,
        *includes,
        f"-I{PLANT}",
        *sources,
        main,
        "-lm",
        "-o",
        program,
    )
    return program


def figures(output):
    pairs = [line.split() for line in output.splitlines() if not line.startswith("#")]
    return {name: float(value) for name, value in pairs}


QUICK = ("-O2", "-march=native", "-ffp-contract=fast", "-fno-math-errno")
CHECKED = ("-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all")
FITTED = {"load": 0, "grid": 1, "both": 2}


@pytest.mark.parametrize(
    ("calls", "flags"),
    [({"both": 1_000_000, "load": 200_000, "grid": 200_000}, QUICK), ({"both": 50_000}, CHECKED)],
    ids=["a-million", "under-asan-and-ubsan"],
)
def test_corrupted_inputs_give_safe_commands_and_control_comes_back(folder, tmp_path, calls, flags):
    program = build(folder, "corrupted_inputs", tmp_path / "program", *flags)
    for meters, count in calls.items():
        output = run(program, count, 1, FITTED[meters])
        found = figures(output)
        assert found["calls"] >= count and found["bursts"] >= count / 2000
        assert (found["unsafe"], found["not_back"], found["outside_window_share"]) == (0, 0, 0)
        assert found["mean_mode_mw"] < 2, output  # 20 MW with no control
        if meters == "both":
            assert found["outside_load_mw"] < 10 and found["mean_back_s"] < 5, output


def test_a_nan_in_the_state_gives_zero_a_fault_and_a_restart(folder, tmp_path):
    found = figures(run(build(folder, "planted_nan", tmp_path / "program", *QUICK)))
    assert found["planted"] > 500 and found["faulted"] > 200  # the rest are overwritten unread
    assert (found["not_zero"], found["not_back"]) == (0, 0) and found["outside_load_mw"] < 10


def test_with_enforced_rules_bad_inputs_and_a_nan_in_the_state_do_no_harm(enforcing, tmp_path):
    found = figures(
        run(build(enforcing, "corrupted_inputs", tmp_path / "a", *QUICK), 300_000, 1, 2)
    )
    assert (found["unsafe"], found["not_back"]) == (0, 0) and found["outside_load_mw"] < 10
    found = figures(run(build(enforcing, "planted_nan", tmp_path / "b", *QUICK)))
    assert (found["not_zero"], found["not_back"]) == (0, 0) and found["outside_load_mw"] < 10


def racing(folder, tmp_path):
    program = build(
        folder, "trim_against_step", tmp_path / "program", "-fsanitize=thread", "-pthread"
    )
    return *NO_RANDOM_ADDRESSES, program


def test_a_trim_does_not_race_with_step_and_retune(folder, tmp_path):
    found = figures(run(*racing(folder, tmp_path)))
    assert found["unsafe"] == 0 and found["planned_trims"] > 0


def test_the_race_test_fails_if_the_writer_takes_the_readers_slots(folder, tmp_path):
    broken = shutil.copytree(folder, tmp_path / "broken")
    mailbox = broken / "src" / "gmpc_mailbox.c"
    text = mailbox.read_text()
    mailbox.write_text(text.replace("1 - load(&box->reading_pair)", "load(&box->reading_pair)"))
    assert "data race" in run(*racing(broken, tmp_path), code=TSAN_FOUND_A_RACE)
