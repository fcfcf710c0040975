"""Builds and runs exported C."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
C_GENERATED = ROOT / "c_generated"
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]


def run(*command, code=0):
    """The output of a command that is given no environment but PATH, and must exit with `code`."""
    done = subprocess.run(
        list(map(str, command)),
        env={"PATH": os.environ["PATH"]},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == code, done.stdout
    return done.stdout


def build_self_test(folder, program, compiler, *flags):
    """The tailored solver's self-test, as strict C99."""
    includes = [f"-I{folder / part}" for part in ("include", "src", "tailored")]
    sources = [file for part in ("src", "tailored", "test") for file in folder.glob(f"{part}/*.c")]
    run(compiler, "-std=c99", *WARNINGS, *flags, *includes, *sources, "-lm", "-o", program)
    return program


def cmake_build(source, build, *options):
    run("cmake", "-S", source, "-B", build, *options)
    run("cmake", "--build", build)


def assert_ctest_passes(build):
    output = run("ctest", "--test-dir", build, "--output-on-failure", "--no-tests=error")
    assert "gmpc_selftest" in output and "100% tests passed" in output
