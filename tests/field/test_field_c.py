"""Field mode from C: a million calls with corrupted inputs, and a trim that races the step."""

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


def build(folder, name, program, *flags):
    includes = [f"-I{path}" for path in (folder / "include", folder / "src", folder / "tailored")]
    sources = [*folder.glob("src/*.c"), *folder.glob("tailored/*.c"), PLANT / "plant.c"]
    main = ROOT / "tests" / "field" / "c" / f"{name}.c"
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


@pytest.mark.parametrize(
    ("calls", "flags"),
    [
        (1_000_000, ["-O2", "-march=native", "-ffp-contract=fast", "-fno-math-errno"]),
        (
            100_000,
            [
                "-O1",
                "-fsanitize=address,undefined,float-cast-overflow",
                "-fno-sanitize-recover=all",
            ],
        ),
    ],
    ids=["a-million", "under-asan-and-ubsan"],
)
def test_corrupted_inputs_give_safe_commands_and_control_is_back_in_5_s(
    folder, tmp_path, calls, flags
):
    output = run(build(folder, "corrupted_inputs", tmp_path / "program", *flags), calls, 1)
    found = figures(output)
    assert found["calls"] >= calls and found["bursts"] >= 72  # every kind on every channel
    assert (found["unsafe"], found["not_following"], found["outside_window_share"]) == (0, 0, 0)

    # With no control these would be 20 MW and 18 MW. Grid power may be anywhere in the envelope.
    assert found["worst_mode_mw"] < 2 and found["mean_mode_mw"] < 0.2, output
    assert found["worst_rms_mw"] < 7 and found["mean_rms_mw"] < 1, output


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
