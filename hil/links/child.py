"""Starts a target's process so that it cannot outlive the harness."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any


def start_child(command: Sequence[str | Path], **options: Any) -> subprocess.Popen[bytes]:
    """In its own session, so that Ctrl-C reaches only the harness, which then stops it cleanly.

    Where there is `setpriv`, the kernel also kills it if the harness is itself killed. That is tied
    to the calling thread, which must therefore last as long as the child should.
    """
    guard = ["setpriv", "--pdeathsig", "KILL", "--"] if shutil.which("setpriv") else []
    return subprocess.Popen([*guard, *map(str, command)], start_new_session=True, **options)


def stop_child(child: subprocess.Popen[bytes]) -> None:
    child.kill()
    child.wait()
    for pipe in (child.stdin, child.stdout, child.stderr):
        if pipe:
            pipe.close()
