"""Facts about this installation and the machine that it runs on."""

from __future__ import annotations

import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path

from ..model.errors import ToolchainError

WINDOWS = sys.platform == "win32"
LIBRARY_SUFFIX = ".dll" if WINDOWS else ".so"


def require_linux(what: str, instead: str) -> None:
    if sys.platform != "linux":
        raise ToolchainError(f"{what} needs Linux. {instead}")


def command_line(*words: str) -> str:
    """For the user to type. On Windows it suits both cmd and PowerShell."""
    return subprocess.list2cmdline(words) if WINDOWS else shlex.join(words)


def installed(name: str) -> Path | None:
    """A file that the build put into the package. An editable install has several roots."""
    roots = sys.modules[__name__.partition(".")[0]].__path__
    return next((path for root in roots if (path := Path(root) / name).exists()), None)


@cache
def cpu_flags() -> frozenset[str]:
    """The x86 features that Linux reports. Empty elsewhere."""
    try:
        with Path("/proc/cpuinfo").open(encoding="ascii", errors="replace") as lines:
            return frozenset(next((line for line in lines if line.startswith("flags")), "").split())
    except OSError:
        return frozenset()
