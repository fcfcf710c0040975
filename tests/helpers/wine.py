"""Runs Windows programs under wine. A plugin, for the fixtures `mingw` and `wine`."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from c_tools import run

from gmpc.generate.targets.shared.mingw import find_mingw, missing_mingw

TIMEOUT_S = 300


class Wine:
    """One prefix, and so one wineserver, that nothing else uses."""

    def __init__(self, prefix):
        self.prefix = prefix
        self.environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(prefix),
            "WINEPREFIX": str(prefix),
            "WINEDEBUG": "-all",
            # No offer to download Mono or Gecko, no menu entry, and no debugger after a crash.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=d",
        }

    def run(self, program, *arguments, code=0, cwd=None):
        """The output of a program that must exit with `code`. It is given each Path as Z:\\..."""
        arguments = [windows_path(each) if isinstance(each, Path) else each for each in arguments]
        # Not a pipe: wine's services would inherit it, and hold it open after the program ends.
        with tempfile.TemporaryFile("w+", errors="replace") as output:
            done = subprocess.run(
                ["wine", *map(str, (program, *arguments))],
                env=self.environment,
                cwd=cwd,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=TIMEOUT_S,
            )
            output.seek(0)
            text = output.read()
        assert done.returncode == code, text
        return text

    def stop(self):
        for flag in ("--kill", "--wait"):
            subprocess.run(["wineserver", flag], env=self.environment, timeout=TIMEOUT_S)


def windows_path(path):
    return "Z:" + str(Path(path).resolve()).replace("/", "\\")


def imported_dlls(binary):
    """The DLLs that a Windows binary needs, in lower case."""
    return set(re.findall(r"dll name: (\S+)", _headers(binary).lower()))


def exported_names(binary):
    table = _headers(binary).partition("[Ordinal/Name Pointer] Table")[2].partition("\n\n")[0]
    return set(re.findall(r"(?m)(\S+)$", table))


def _headers(binary):
    return run("x86_64-w64-mingw32-objdump", "--private-headers", binary)


@pytest.fixture(scope="session")
def mingw():
    """For x86-64."""
    return find_mingw() or pytest.skip(missing_mingw())


@pytest.fixture(scope="session")
def wine(mingw, tmp_path_factory):
    """Each pytest-xdist worker has its own temporary folder, and so its own prefix."""
    if not (shutil.which("wine") and shutil.which("wineserver")):
        pytest.skip("needs wine. On Debian: apt install wine wine64")
    opened = Wine(tmp_path_factory.mktemp("wine"))
    try:
        opened.run("wineboot", "--init")  # now, so that its messages are in no program's output
        yield opened
    finally:
        opened.stop()
        shutil.rmtree(opened.prefix)  # hundreds of MB, and pytest keeps its last three folders
