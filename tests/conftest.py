import shutil
from pathlib import Path

import pytest

from gmpc.cli.main import main
from gmpc.support.machine import installed

pytest_plugins = ["fail_on_skip", "wine"]
pytest.register_assert_rewrite("c_tools", "golden", "plans", "reading_rig")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's measurements, which sits beside the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "traces").is_dir():
        pytest.skip("needs ../shared/traces: other people's measurements, not in this repository")
    return folder


@pytest.fixture(scope="session")
def acados():
    if not installed("_acados"):
        pytest.skip("needs acados: this gmpc was installed without it")


@pytest.fixture(params=["tailored", pytest.param("acados", marks=pytest.mark.slow)])
def solver(request):
    """Each compiled solver. acados is slow to compile."""
    if request.param == "acados":
        request.getfixturevalue("acados")
    return request.param


@pytest.fixture(params=["gcc", "clang"])
def compiler(request):
    if request.param == "clang" and not shutil.which("clang"):
        pytest.skip("needs clang, which is not installed")
    return request.param


@pytest.fixture
def gmpc(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, for its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def gmpc(line, *more):
        try:
            code = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return gmpc


@pytest.fixture
def saved(tmp_path):
    """Writes a file whose name says nothing of its format."""

    def saved(content, name="log"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return saved
