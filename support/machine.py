"""Facts about this installation and the machine that it runs on."""

from __future__ import annotations

import sys
from functools import cache
from pathlib import Path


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
