"""The export as C++, with MinGW, and for Microsoft's ABI. Programs run under wine."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from c_tools import C_GENERATED, WARNINGS, cmake_build, run

INCLUDES = [f"-I{C_GENERATED / part}" for part in ("include", "src", "tailored")]
LIBRARY = [file for part in ("src", "tailored") for file in C_GENERATED.glob(f"{part}/*.c")]
SELF_TEST = C_GENERATED / "test" / "selftest.c"
EVERYTHING = [*LIBRARY, SELF_TEST, C_GENERATED / "example" / "main.c"]
MAILBOX = C_GENERATED / "src" / "gmpc_mailbox.c"
PASSED = re.compile(r"tailored: [1-9]\d+ passed, 0 failed")

# Microsoft's C library cannot be installed here, so these declare the little that is used of it.
MS_HEADERS = Path(__file__).with_name("ms_headers")


@pytest.fixture
def clang():
    return shutil.which("clang") or pytest.skip("needs clang, which is not installed")


def for_microsoft(processor="x86_64"):
    return [f"--target={processor}-pc-windows-msvc", f"-isystem{MS_HEADERS}", *WARNINGS, *INCLUDES]


@pytest.mark.parametrize("standard", ["c++11", pytest.param("c++20", marks=pytest.mark.slow)])
def test_every_source_is_cxx(compiler, standard):
    flags = ["-x", "c++", f"-std={standard}", "-fsyntax-only", *WARNINGS, *INCLUDES]
    assert run(compiler, *flags, *EVERYTHING) == ""


@pytest.mark.slow
def test_the_self_test_passes_as_cxx(tmp_path):
    run("g++", "-x", "c++", "-O1", *WARNINGS, *INCLUDES, *LIBRARY, SELF_TEST, "-o", tmp_path / "t")
    assert PASSED.search(run(tmp_path / "t"))


@pytest.mark.slow
@pytest.mark.parametrize("native", ["OFF", "ON"])
def test_mingws_self_test_passes_under_wine(mingw, wine, tmp_path, native):
    options = [f"-DCMAKE_C_FLAGS={' '.join(WARNINGS)}", f"-DGMPC_NATIVE={native}"]
    cmake_build(C_GENERATED, tmp_path, *mingw.cmake_options, *options)
    assert PASSED.search(wine.run(tmp_path / "gmpc_selftest.exe"))


@pytest.mark.parametrize(
    ("processor", "language"),
    [("x86_64", "c99"), ("x86_64", "c++14"), ("i686", "c99"), ("aarch64", "c99")],
)
def test_every_source_compiles_for_microsofts_abi(clang, processor, language):
    flags = ["-x", language.rstrip("0123456789"), f"-std={language}", "-fsyntax-only"]
    assert run(clang, *for_microsoft(processor), *flags, *EVERYTHING) == ""


@pytest.mark.slow
def test_microsofts_abi_passes_under_wine_as_cmake_builds_it(clang, mingw, wine, tmp_path):
    """CMake sees clang-cl as it would MSVC. MinGW's linker and C library stand in for theirs."""
    cl = tmp_path / "clang-cl"
    cl.symlink_to(Path(clang).resolve())
    options = [
        "-DCMAKE_SYSTEM_NAME=Windows",
        f"-DCMAKE_C_COMPILER={cl}",
        f"-DCMAKE_C_FLAGS=/W4 /WX /O2 /GS- /Gs1000000 -imsvc{MS_HEADERS}",
        f"-DCMAKE_AR={shutil.which('llvm-lib')}",
        "-DCMAKE_LINKER=unused",
        "-DCMAKE_MT=unused",
        "-DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY",
        "-DCMAKE_BUILD_TYPE=Release",
    ]
    run("cmake", "-S", C_GENERATED, "-B", tmp_path, *options)
    run("cmake", "--build", tmp_path, "--target", "gmpc", "test/selftest.obj")
    link = tmp_path / "CMakeFiles" / "gmpc_selftest.dir"
    assert not re.search(r"\bm\.lib", (link / "build.make").read_text())
    objects = [link / "test" / "selftest.c.obj", tmp_path / "gmpc.lib"]
    run(mingw.compiler, *objects, "-Wl,--defsym,_fltused=0", "-o", tmp_path / "t.exe")
    assert PASSED.search(wine.run(tmp_path / "t.exe"))


@pytest.mark.parametrize("as_msvc", [False, True], ids=["clang", "msvc's intrinsics"])
def test_the_mailbox_has_its_fences_for_microsofts_abi(clang, as_msvc):
    flags = [*for_microsoft(), "-O2", "-S", "-o", "-", *(["-U__clang__"] if as_msvc else [])]
    assert len(re.findall(r"\bxchgl\b", run(clang, *flags, MAILBOX))) == 3


@pytest.mark.parametrize("flag", ["-ffast-math", "-D_M_FP_FAST=1"])
def test_fast_maths_is_refused(clang, flag):
    command = [clang, *for_microsoft(), flag, "-fsyntax-only", C_GENERATED / "src" / "gmpc.c"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode and "gmpc must see NaN" in done.stderr
