"""The build cache, missing tools, and controllers in threads."""

import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from sites import REST, SHORT, SMALLEST, paper_site

from gmpc import Controller, ToolchainError
from gmpc.bindings.compiler import find_compiler
from gmpc.model.site.toml_writer import site_to_toml
from gmpc.study.validation.random_sites import random_problem

SITE = paper_site(SMALLEST)
SOLVE = """
from gmpc import Controller
from sites import REST, SMALLEST, paper_site
print(Controller(paper_site(SMALLEST)).solve(REST, [150, 150]).battery_mw)
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setenv("GMPC_CACHE_DIR", str(tmp_path / "the cache"))
    return tmp_path / "the cache"


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """Counts the runs of the compiler."""
    log, script = tmp_path / "builds.log", tmp_path / "counting-cc"
    log.touch()
    real = shlex.join(find_compiler())
    script.write_text(f'#!/bin/sh\necho >> {shlex.quote(str(log))}\nexec {real} "$@" -O0\n')
    script.chmod(0o700)
    monkeypatch.setenv("CC", shlex.quote(str(script)))
    return lambda: len(log.read_text())


def assert_processes_solve(count):
    truth = Controller(SITE, "reference").solve(REST, [150, 150])
    command, folder = [sys.executable, "-c", SOLVE], Path(__file__).parents[1] / "helpers"
    jobs = [subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) for _ in range(count)]
    answers = [job.communicate()[0] for job in jobs]
    assert [job.returncode for job in jobs] == [0] * count
    assert list(map(float, answers)) == pytest.approx([truth.battery_mw] * count, abs=1e-3)


@pytest.mark.slow
def test_processes_that_race_on_an_empty_cache_compile_once(cache, builds):
    assert_processes_solve(4)
    assert builds() == 1
    assert len(list(cache.glob("*.so"))) == 1
    assert [path for path in cache.iterdir() if path.is_dir()] == []


@pytest.mark.slow
def test_a_damaged_library_is_built_again(cache, builds):
    assert_processes_solve(1)
    (library,) = cache.glob("*.so")
    whole = library.read_bytes()
    for count, damaged in enumerate([b"not a library", whole[: len(whole) // 4]], start=2):
        library.write_bytes(damaged)
        assert_processes_solve(1)
        assert builds() == count


@pytest.mark.slow
def test_a_cached_library_needs_no_compiler(solver, monkeypatch):
    first = Controller(SITE, solver).solve(REST, [150, 150])
    monkeypatch.setenv("CC", "absent-compiler")
    assert Controller(SITE, solver).solve(REST, [150, 150]).battery_mw == first.battery_mw


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"CC": "", "PATH": os.devnull}, "no C compiler was found.*Install gcc or clang"),
        ({"CC": "absent-compiler"}, "'absent-compiler', which CC names, was not found"),
        ({"CC": "false"}, "the C compiler 'false' failed"),
    ],
    ids=["none", "misnamed", "failing"],
)
def test_a_missing_compiler_is_said_in_plain_words(cache, monkeypatch, settings, message):
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(ToolchainError, match=message):
        Controller(SITE)
    assert list(cache.rglob("*.so")) == []


def test_a_cache_that_cannot_be_written_is_named_with_the_mend(cache):
    cache.write_text("A file in the folder's place stops even the superuser.")
    with pytest.raises(ToolchainError, match=r"the cache.*Set GMPC_CACHE_DIR"):
        Controller(SITE)


def test_an_install_without_acados_says_so_and_exports_the_other_solver(gmpc, monkeypatch):
    monkeypatch.setattr("gmpc.generate.acados.install.installed", lambda name: None)
    monkeypatch.delenv("ACADOS_SOURCE_DIR", raising=False)
    Path("site.toml").write_text(site_to_toml(SITE))
    with pytest.raises(ToolchainError, match="installed without acados"):
        Controller(SITE, "acados")
    for command in ("run --out out", "generate --out out", "validate"):
        code, _, err = gmpc(f"{command} site.toml --solver acados")
        assert code == 2 and "installed without acados" in err

    code, _, err = gmpc("generate site.toml --out out")
    assert code == 0 and "installed without acados" in err
    assert Path("out/tailored").is_dir() and not Path("out/acados").exists()


def test_controllers_in_parallel_threads_give_the_serial_answers(solver):
    def answers(seed):
        site, state, load_mw = random_problem(seed, SHORT.horizon, SHORT.modes)
        controller = Controller(site, solver)
        plans = [controller.solve(state, load_mw + shift) for shift in range(20)]
        return [(plan.status, plan.iterations, *plan.trajectory.grid_mw) for plan in plans]

    serial = [answers(seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answers, range(8))) == serial
    assert all(status.ok for run in serial for status, *_ in run)
