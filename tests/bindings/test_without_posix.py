"""What Windows lacks. tools/check_windows.sh runs the real Windows CPython, under wine."""

import shutil
import subprocess
import sys

import pytest
from c_tools import C_GENERATED, ROOT
from wine import exported_names, imported_dlls

from gmpc import ToolchainError
from gmpc.bindings import compiler
from gmpc.hil.links.link import LinkOptions
from gmpc.hil.links.targets import open_target
from gmpc.model.site import default_site
from gmpc.support import machine

BLOCKED = """
import importlib, os, signal, sys
import filelock, multiprocessing.connection, serial  # each has its own branch for Windows

for name in ("fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"):
    sys.modules[name] = None
for name in ("fork", "getuid", "killpg", "sched_getaffinity", "RTLD_LOCAL", "RTLD_DEEPBIND"):
    delattr(os, name)
for name in ("SIGALRM", "SIGHUP", "SIGKILL", "SIGPIPE"):
    delattr(signal, name)

import gmpc
from gmpc.cli.main import main

for module in sys.argv[1:]:
    importlib.import_module(module)
for command in (
    "init site.toml",
    "run site.toml --duration-s 5 --no-rivals --out run",
    "inspect run/timeseries.csv --column load_mw",
    "generate site.toml --solver tailored --out export",
):
    assert main(command.split()) == 0, command
"""


@pytest.mark.slow
def test_every_module_imports_and_the_commands_work(tmp_path):
    files = [
        file for part in ("bindings", "cli", "hil", "study") for file in (ROOT / part).rglob("*.py")
    ]
    modules = [".".join(("gmpc", *file.relative_to(ROOT).with_suffix("").parts)) for file in files]
    modules = [name for name in modules if not name.endswith(("__init__", "kundur_worker"))]
    done = subprocess.run(
        [sys.executable, "-c", BLOCKED, *modules], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("target", ["host", "cortex-m7", "aarch64", "modbus", "plc", "serial:COM3"])
def test_a_target_that_needs_linux_says_so(target, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(ToolchainError, match=f"{target} needs Linux. Run it under WSL, or use"):
        open_target(target, default_site(), LinkOptions(solver="tailored", lockstep=True))


def test_a_suggested_command_is_quoted_for_the_shell(monkeypatch):
    assert machine.command_line("run", "my site.toml") == "run 'my site.toml'"
    monkeypatch.setattr(machine, "WINDOWS", True)
    assert machine.command_line(r"C:\a\b.toml", "my site.toml") == r'C:\a\b.toml "my site.toml"'


def test_with_no_compiler_on_windows_the_advice_is_for_windows(monkeypatch):
    monkeypatch.setattr(compiler, "WINDOWS", True)
    monkeypatch.setattr(compiler, "find_spec", lambda name: None)
    monkeypatch.setattr(shutil, "which", lambda name: name == "cl" and name)
    monkeypatch.setenv("CC", "cl")
    with pytest.raises(ToolchainError, match="pip install ziglang"):
        compiler.find_compiler()


@pytest.mark.slow
def test_a_dll_that_is_built_on_demand_exports_the_header(mingw, tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "WINDOWS", True)
    monkeypatch.setenv("CC", mingw.compiler)
    folders = [C_GENERATED / part for part in ("include", "src", "tailored")]
    sources = [file for folder in folders for file in folder.glob("*.c")]
    compiler.compile_library(tmp_path / "a.dll", sources, folders, optimisation=["-O0"])
    names = exported_names(tmp_path / "a.dll")
    assert {"gmpc_init", "gmpc_check_site", "gmpc_restore", "gmpc_memory_bytes"} <= names
    assert "gmpc_crc32" not in names
    assert imported_dlls(tmp_path / "a.dll") <= {"kernel32.dll", "msvcrt.dll"}
