"""Which acados is used, for each thing that ACADOS_SOURCE_DIR may name."""

import ctypes
import json
import platform
import shutil
from pathlib import Path

import pytest
from acados_rig import DECOY_ANSWER, GENERATOR, HEADER, build_decoy, build_library, lay_out_0_6
from sites import REST, SMALLEST, paper_site

from gmpc import Controller, ToolchainError
from gmpc.bindings.acados import isolating_flags, load_private_copies, write_private_copy
from gmpc.generate.acados.install import chosen_acados
from gmpc.generate.acados.redistribute import copy_libraries
from gmpc.generate.targets import acados_for
from gmpc.model.site.toml_writer import site_to_toml
from gmpc.study.bench.solvers import installed_solvers
from gmpc.support.machine import installed

pytestmark = pytest.mark.usefixtures("acados")

SITE = paper_site(SMALLEST)
SHIPPED = "acados 0.2.2 of July 2023"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return lay_out_0_6(tmp_path_factory.mktemp("original"))


@pytest.fixture
def own(original, tmp_path, monkeypatch):
    """A copy that a test may spoil, and which the variable names."""
    monkeypatch.setenv("ACADOS_SOURCE_DIR", str(tmp_path / "my acados"))
    monkeypatch.delenv("TERA_PATH", raising=False)
    return shutil.copytree(original, tmp_path / "my acados", symlinks=True)


def make_older(folder):
    (folder / "include" / HEADER).write_text("int with_solution_sens_wrt_params;\n")


def make_stale(folder):
    shutil.copytree(folder / "include/acados", folder / "acados")
    make_older(folder)


def make_unbuilt(folder):
    (folder / "include/acados").rename(folder / "acados")
    shutil.rmtree(folder / "lib")


def make_static(folder):
    (folder / "lib/libacados.so").rename(folder / "lib/libacados.a")


def cut_short(file):
    file.write_bytes(file.read_bytes()[:2000])


def test_an_empty_variable_gives_the_shipped_release_with_no_note(monkeypatch, capsys):
    monkeypatch.setenv("ACADOS_SOURCE_DIR", "")
    assert SHIPPED in chosen_acados().description
    assert capsys.readouterr().err == ""


def test_a_built_0_6_is_chosen_and_named_by_the_benchmark(own):
    assert chosen_acados().folder == own
    assert chosen_acados().renderer == own / "bin/t_renderer"
    assert "acados 0.6 or later (commit 0123abc)" in installed_solvers()[1][0]


@pytest.mark.parametrize("script", [None, "#!/bin/sh\nexit 101"], ids=["absent", "old"])
def test_the_shipped_renderer_stands_in_for_one_that_is_absent_or_old(own, script):
    renderer = own / "bin/t_renderer"
    renderer.write_text(script) if script else renderer.unlink()
    assert chosen_acados().folder == own
    assert chosen_acados().renderer == installed("_acados/install/bin/t_renderer")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (make_older, "older than 0.6"),
        (make_stale, "older than 0.6"),
        (make_static, "no lib/libacados.so"),
        (lambda own: shutil.rmtree(own / "interfaces"), f"no {GENERATOR}"),
    ],
)
def test_an_acados_that_does_not_suit_gives_the_shipped_one_and_one_note(own, capsys, spoil, cause):
    spoil(own)
    assert chosen_acados().shipped and chosen_acados().shipped
    (note,) = capsys.readouterr().err.splitlines()
    assert str(own) in note and cause in note and SHIPPED in note


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (shutil.rmtree, "no such folder"),
        (lambda own: shutil.rmtree(own / "include"), f"no include/{HEADER}"),
        (make_unbuilt, "`make install` has not run"),
        (lambda own: (own / "lib/libacados.so").write_text("text"), "libacados.so is damaged"),
        (lambda own: cut_short(own / "lib/libhpipm.so"), "libhpipm.so is damaged"),
    ],
)
def test_a_folder_that_is_no_usable_acados_is_refused_with_the_cause(own, gmpc, spoil, cause):
    spoil(own)
    with pytest.raises(ToolchainError, match=cause):
        Controller(SITE, "acados")
    for command in ("generate --out out", "validate"):
        code, _, err = gmpc(f"{command} --solver acados")
        assert code == 2 and f"ACADOS_SOURCE_DIR={own}" in err and cause in err
    assert not Path("out").exists()


def test_the_tailored_solver_never_reads_the_variable(own, capsys):
    shutil.rmtree(own)
    assert Controller(SITE).solve(REST, [150, 150]).status.ok
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("system", ["Windows", "Darwin"])
def test_other_systems_are_refused_plainly(own, monkeypatch, system):
    monkeypatch.setattr(platform, "system", lambda: system)
    with pytest.raises(ToolchainError, match=r"only on Linux\. Use the tailored solver"):
        Controller(SITE, "acados")


def test_a_cross_export_takes_the_shipped_release(own, monkeypatch, capsys):
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    assert acados_for("aarch64").shipped and not acados_for("host").shipped
    assert "not for the target" in capsys.readouterr().err


@pytest.mark.parametrize(
    "name", ["lib/libblasfeo.so.0", f"include/{HEADER}", f"{GENERATOR}/__init__.py"]
)
def test_the_key_follows_the_content_and_not_the_place(original, own, monkeypatch, name):
    def key(folder):
        monkeypatch.setenv("ACADOS_SOURCE_DIR", str(folder))
        return chosen_acados().key

    rebuilt = shutil.copytree(own, own.with_name("rebuilt"), symlinks=True)
    (rebuilt / name).write_bytes((own / name).read_bytes() + b"\n")
    assert key(original) == key(own) != key(rebuilt)


def test_two_installs_in_one_process_each_get_their_own_calls(own, tmp_path, monkeypatch):
    monkeypatch.setenv("GMPC_CACHE_DIR", str(tmp_path / "cache"))
    other = shutil.copytree(own, own.with_name("other"), symlinks=True)
    build_library(other / "lib/libhpipm.so", "int d_ocp_qp_ipm_solve(void) { return 7; }")
    code = "int d_ocp_qp_ipm_solve(void); int probe(void) { return d_ocp_qp_ipm_solve(); }"
    for folder, answer in ((own, DECOY_ANSWER), (other, 7)):
        monkeypatch.setenv("ACADOS_SOURCE_DIR", str(folder))
        load_private_copies(chosen_acados())
        caller = build_library(folder / "caller.so", code, folder / "lib/libhpipm.so")
        write_private_copy(chosen_acados(), caller, caller)
        assert ctypes.CDLL(str(caller), isolating_flags()).probe() == answer


def test_a_library_that_cannot_load_is_named(own, tmp_path, monkeypatch):
    monkeypatch.setenv("GMPC_CACHE_DIR", str(tmp_path / "cache"))
    build_decoy(own / "lib/libacados.so", [], own / "lib/libdaqp.so")
    (own / "lib/libdaqp.so").unlink()
    with pytest.raises(ToolchainError, match=r"cannot load .*libacados\.so.*libdaqp\.so"):
        Controller(SITE, "acados")


def test_an_export_takes_each_linked_library_and_its_licence(own, tmp_path):
    copy_libraries(chosen_acados(), tmp_path / "export")
    copied = sorted(file.name for file in (tmp_path / "export/lib").iterdir())
    assert copied == ["libacados.so", "libblasfeo.so.0", "libdaqp.so", "libhpipm.so"]
    notice = (tmp_path / "export/NOTICE.txt").read_text()
    assert "terms of acados" in notice and "terms of DAQP" in notice and "OSQP" not in notice


@pytest.mark.slow
def test_a_program_runs_with_an_older_acados_named_and_says_which_it_used(own, gmpc):
    make_older(own)
    Path("site.toml").write_text(site_to_toml(SITE))
    code, out, _ = gmpc("run site.toml --solver acados --duration-s 5 --no-rivals --out run")
    assert code == 0 and SHIPPED in out and SHIPPED in Path("run/report.html").read_text()
    assert SHIPPED in json.loads(Path("run/summary.json").read_text())["acados_release"]

    code, out, _ = gmpc("generate site.toml --out export")
    assert code == 0 and SHIPPED in out and SHIPPED in Path("export/README.md").read_text()


@pytest.mark.slow
def test_a_controller_built_for_one_install_is_not_taken_for_another(own, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delenv("ACADOS_SOURCE_DIR")
        Controller(SITE, "acados")
    with pytest.raises(ToolchainError, match=r"(?s)export failed, with acados 0\.6.*is a decoy"):
        Controller(SITE, "acados")
