"""The release's C header, PLC structs and CMake names."""

import re

import pytest
from release_support import (
    EXPECTED,
    NO_ACADOS,
    RELEASE,
    SURFACE,
    assert_keeps_cmake_names,
    assert_keeps_values,
    assert_none_missing,
    build_program,
    cli,
    cmake_names,
    configure,
    export,
    require,
    run,
)


def printed_numbers(text):
    rows = (line.split() for line in text.splitlines())
    return {name: [float(value) for value in values] for name, *values in rows}


def function_block_variables(text):
    """The inputs and outputs of FB_Gmpc, each as in `VAR_INPUT enable : BOOL`."""
    code = re.sub(r"\(\*.*?\*\)", "", text, flags=re.DOTALL)
    block = code.partition("FUNCTION_BLOCK FB_Gmpc\n")[2].partition("END_FUNCTION_BLOCK")[0]
    return [
        f"{section} {name} : {kind}"
        for section, body in re.findall(r"(VAR_INPUT|VAR_OUTPUT)(.*?)END_VAR", block, re.DOTALL)
        for name, kind in re.findall(r"(\w+)\s*:\s*(\w+)", body)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["tailored", "acados"])
def test_the_c_program_builds_and_gives_the_same_numbers(solver, tmp_path):
    require("cmake")
    flags = ("--solver", solver, "--out", tmp_path / "export")
    done = cli("generate", RELEASE / "paper.toml", *flags, exit_codes=[0, 2])
    if done.returncode and NO_ACADOS in done.stderr:
        pytest.skip(f"needs acados: {done.stderr}")
    assert done.returncode == 0, done.stderr

    options = (f"-DGMPC_SOLVER={solver}", "-DGMPC_PORTABLE=ON", "-DGMPC_NATIVE=OFF")
    program = build_program(tmp_path, "c_program.c", "gmpc", *options, "-DGMPC_PROGRAMS=OFF")
    assert "gmpc_example" not in cmake_names(program.parent)["targets"]
    assert_keeps_values(EXPECTED["c_program"], printed_numbers(run(program, solver).stdout))


@pytest.fixture(scope="module")
def plc_export(tmp_path_factory):
    return export(tmp_path_factory.mktemp("plc") / "export", "field.toml", "plc")


@pytest.mark.slow
def test_a_plc_with_layout_version_1_controls(plc_export):
    program = build_program(plc_export.parent, "plc_program.c", "gmpc_plc")
    assert_keeps_cmake_names("plc", program.parent)
    run(program)


def test_the_function_block_keeps_its_variables(plc_export):
    text = (plc_export / "target/gmpc_plc.st").read_text()
    assert_none_missing(SURFACE["plc_function_block"], function_block_variables(text))


def test_the_firmware_keeps_its_cmake_names(tmp_path):
    require("cmake", "arm-none-eabi-gcc")
    export(tmp_path, "field.toml", "cortex-m7")
    build = configure(tmp_path, "-DCMAKE_TOOLCHAIN_FILE=target/toolchain.cmake")
    assert_keeps_cmake_names("cortex-m7", build)
