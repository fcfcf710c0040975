"""The plc target's C in a PLC's task: with traps on, on a small stack, and from any compiler."""

import signal
from pathlib import Path

import pytest
from c_tools import WARNINGS, run
from cyclic_rig import SITE
from serial_rig import require_tools

from gmpc.generate.flags import MATH_FLAGS
from gmpc.hil.links.target_build import built_target

HERE = Path(__file__).parent
CORTEX_M7 = "-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16"


@pytest.fixture(scope="module")
def export():
    return built_target("plc", SITE, "tailored")


def includes(export):
    return [f"-I{export / part}" for part in ("include", "src", "tailored", "target")]


def build(export, program, source, compiler, *flags):
    """The target's own C is compiled again, with `flags`, in front of the built controller."""
    sources = [HERE / source, *export.glob("target/*.c"), export / "build" / "libgmpc.a"]
    run(compiler, "-O2", *MATH_FLAGS, *flags, *includes(export), *sources, "-lm", "-o", program)
    return program


@pytest.mark.parametrize("compiler", ["gcc", "clang -O3", "gcc -DGMPC_PORTABLE"])
def test_traps_change_no_output_and_the_callers_environment_is_kept(export, tmp_path, compiler):
    require_tools(compiler.split()[0])
    program = build(export, tmp_path / "traps", "plc_traps.c", *compiler.split())
    assert run(program, "traps") == run(program)


def test_without_the_guard_those_traps_stop_the_program(export, tmp_path):
    program = build(export, tmp_path / "traps", "plc_traps.c", "gcc", "-DGMPC_NO_TRAPS")
    run(program)
    run(program, "traps", code=-signal.SIGFPE)


def test_the_memory_does_not_pass_through_the_stack(export, tmp_path):
    program = build(export, tmp_path / "stack", "plc_stack.c", "gcc", "-pthread", "-Wl,-z,now")
    assert 1000 < int(run(program)) < 8192


@pytest.mark.parametrize(
    "compiler",
    [
        "gcc -std=c99",
        "gcc -std=c99 -DGMPC_PORTABLE",
        "clang -std=c99",
        "g++ -xc++ -std=c++11",
        "clang++ -xc++ -std=c++17",
        "aarch64-linux-gnu-gcc -std=c99",
        "arm-none-eabi-gcc -std=c99",
        f"arm-none-eabi-gcc -std=c99 {CORTEX_M7}",
        "x86_64-w64-mingw32-gcc -std=c99",
        "x86_64-w64-mingw32-g++ -xc++",
        "i686-w64-mingw32-gcc -std=c99",
    ],
)
def test_the_c_has_no_warnings(export, tmp_path, compiler):
    require_tools(compiler.split()[0])
    user = tmp_path / "user.c"
    user.write_text('#include "gmpc_plc.h"\ngmpc_plc_inputs inputs = GMPC_PLC_INPUTS;\n')
    for source in (*export.glob("target/*.c"), user):
        flags = [*WARNINGS, "-O2", *includes(export), "-c", "-o", tmp_path / "object.o"]
        run(*compiler.split(), *flags, source)


@pytest.mark.parametrize("as_msvc", [False, True])
@pytest.mark.parametrize(
    ("machine", "instructions"), [("x86_64", ["ldmxcsr"]), ("i686", ["ldmxcsr", "fldenv"])]
)
def test_the_guard_needs_no_c_library_on_microsofts_abi(
    export, tmp_path, machine, instructions, as_msvc
):
    """With __clang__ undefined, Clang takes the lines that are written for MSVC."""
    require_tools("clang")
    source = tmp_path / "guard.c"
    source.write_text(
        '#include "gmpc_cycle_traps.h"\nvoid work(void);\n'
        "void guarded(void) { gmpc_traps t; gmpc_traps_off(&t); work(); gmpc_traps_restore(&t); }\n"
    )
    flags = [f"--target={machine}-pc-windows-msvc", "-ffreestanding", "-Wall", "-Wextra", "-Werror"]
    flags += ["-U__clang__"] * as_msvc
    assembly = run("clang", *flags, "-O2", *includes(export), "-S", "-o", "-", source)
    assert all(name in assembly.rpartition("work")[2] for name in instructions)
