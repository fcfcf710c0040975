"""Exports as a firmware engineer meets them: strict compilers, sanitizers, CMake elsewhere."""

import platform
import re
import shutil
from pathlib import Path

import pytest
from c_tools import C_GENERATED, assert_ctest_passes, build_self_test, cmake_build, run
from sites import EIGHT_MODES, SMALLEST, paper_site

from gmpc import Controller, Measurement
from gmpc.generate.export import export
from gmpc.model.site.toml_writer import site_to_toml
from gmpc.support.machine import cpu_flags

# Name: compiler flags, and the processor features that running the result needs.
TARGETS = {"default": ([], set()), "portable": (["-DGMPC_PORTABLE"], set())}
if platform.machine() == "x86_64":
    TARGETS["avx2"] = (["-mavx2", "-mfma"], {"avx2", "fma"})
    TARGETS["avx512"] = (["-mavx512f", "-mfma"], {"avx512f", "fma"})


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folders = {"default": C_GENERATED}
    for name, structure in {"smallest": SMALLEST, "eight-modes": EIGHT_MODES}.items():
        folders[name] = tmp_path_factory.mktemp(name)
        export(paper_site(structure), folders[name], ["tailored"])
    return folders


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", ["default", "smallest"])
@pytest.mark.slow
def test_strict_c99_builds_clean_and_passes(exports, tmp_path, compiler, name, target, level):
    flags, features = TARGETS[target]
    program = build_self_test(exports[name], tmp_path / "selftest", compiler, level, *flags)
    assert program.exists()
    if features <= cpu_flags():
        assert " 0 failed" in run(program)


@pytest.mark.parametrize("name", ["default", "smallest", "eight-modes"])
@pytest.mark.slow
def test_the_self_test_passes_under_asan_and_ubsan(exports, tmp_path, compiler, name):
    flags = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    program = build_self_test(exports[name], tmp_path / "selftest", compiler, *flags)
    assert " 0 failed" in run(program)


@pytest.mark.parametrize(
    ("key", "change", "claim"),
    [
        ("battery_mw", "+ 0.002", "battery"),
        ("supercap_mw", "+ 0.002", "supercap"),
        ("relaxed_usd", "* 1.0001", "bound"),
        ("cost_usd", "* 0.9999", "cost"),
    ],
)
@pytest.mark.slow
def test_the_self_test_fails_on_a_falsified_answer(exports, tmp_path, key, change, claim):
    folder = shutil.copytree(exports["smallest"], tmp_path / "export")
    cases = folder / "test" / "gmpc_cases.h"
    cases.write_text(re.sub(rf"( {key} \*/ [^,]+)", rf"\1 {change}", cases.read_text(), count=1))
    output = run(build_self_test(folder, tmp_path / "selftest", "gcc"), code=1)
    assert set(re.findall(r"FAILED: .*: (\w+)", output)) == {claim}


@pytest.mark.parametrize(
    "flags",
    ["--equipment typical", "--equipment fast --rules aeso --from-load log.csv --base-mw 300"],
    ids=["grid meter", "fitted to a load"],
)
def test_the_example_program_passes_on_the_sites_that_init_writes(gmpc, tmp_path, flags):
    shutil.copy(C_GENERATED.parent / "examples/walk-through/log.csv", tmp_path)
    assert gmpc(f"init site.toml {flags}")[0] == 0
    assert gmpc("generate site.toml --solver tailored --out out")[0] == 0
    sources = [
        *Path("out").glob("src/*.c"),
        *Path("out").glob("tailored/*.c"),
        "out/example/main.c",
    ]
    run("gcc", "-Iout/include", "-Iout/src", "-Iout/tailored", *sources, "-lm", "-o", "example")
    assert run(tmp_path / "example").count("solved") == 24


def test_an_export_builds_and_passes_after_it_is_moved(gmpc, tmp_path, solver):
    Path("site.toml").write_text(site_to_toml(paper_site()))
    assert gmpc("generate site.toml --out out")[0] == 0
    folder = Path("out").rename(tmp_path / "moved elsewhere")
    build = folder / "build"
    cmake_build(folder, build, f"-DGMPC_SOLVER={solver}")
    assert_ctest_passes(build)
    assert re.search(rf"{solver}: \d+ passed, 0 failed", run(build / "gmpc_selftest"))

    found = re.findall(
        r"lib(?:acados|hpipm|blasfeo)\S* => (.*) \(", run("ldd", build / "gmpc_selftest")
    )
    assert [Path(path).parent for path in found] == [folder / "acados/lib"] * 3 * (
        solver == "acados"
    )


TWO_PROJECTS = """
cmake_minimum_required(VERSION 3.16)
project(both LANGUAGES C)
add_subdirectory(north)
add_subdirectory(south)
add_executable(both main.c)
target_link_libraries(both PRIVATE north south)
"""
TWO_CONTROLLERS = r"""
#include <stdio.h>
#include "north.h"
#include "south.h"

#define STEP(p) do { \
    static p##_controller controller; \
    p##_site site; \
    p##_command command; \
    p##_measurement now = {.load_mw = 150, .battery_mwh = 20, .supercap_mwh = 0.15}; \
    p##_default_site(&site); \
    if (p##_init(&controller, &site) || p##_step(&controller, &now, NULL, 0, &command)) return 1; \
    printf("%.17g\n", command.battery_mw); \
} while (0)

int main(void) { STEP(north); STEP(south); return 0; }
"""


@pytest.mark.slow
def test_two_prefixes_share_one_program(gmpc, tmp_path, solver):
    sites = {"north": paper_site(SMALLEST), "south": paper_site(EIGHT_MODES)}
    for prefix, site in sites.items():
        Path("site.toml").write_text(site_to_toml(site))
        assert (
            gmpc(f"generate site.toml --out {prefix} --prefix {prefix} --solver {solver}")[0] == 0
        )
    Path("CMakeLists.txt").write_text(TWO_PROJECTS)
    Path("main.c").write_text(TWO_CONTROLLERS)
    options = ["-DNORTH_PROGRAMS=OFF", "-DSOUTH_PROGRAMS=OFF", "-DCMAKE_C_FLAGS=-O0"]
    cmake_build(tmp_path, tmp_path / "build", *options)

    now = Measurement(load_mw=150, battery_mw=0, battery_mwh=20, supercap_mwh=0.15)
    truths = [Controller(site, "reference").step(now).battery_mw for site in sites.values()]
    assert list(map(float, run(tmp_path / "build/both").split())) == pytest.approx(truths, abs=1e-3)


@pytest.mark.parametrize("prefix", ["9lives", "Site", "a-b", "math"])
def test_a_prefix_that_c_cannot_take_is_refused(gmpc, prefix):
    code, _, err = gmpc(f"generate --solver tailored --out out --prefix {prefix}")
    assert code == 2 and f"the prefix {prefix!r}" in err
    assert list(Path().iterdir()) == []
