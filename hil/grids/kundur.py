"""Kundur's two-area system, simulated by ANDES in a process of its own.

ANDES is an optional extra under the GPL. Only `kundur_worker.py` imports it, and nothing imports
that: it is run as a program, in a temporary folder that takes all that ANDES writes or prints.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.errors import InputError, ToolchainError
from ...model.signals import Array
from ...support.progress import Progress
from ..links.child import start_child, stop_child

WORKER = Path(__file__).with_name("kundur_worker.py")


class KundurGrid:
    """The site is extra load in area 2. The frequency is that of area 2's two generators."""

    description = "Kundur's two-area system (nonlinear, simulated by ANDES)"
    longest_s = 600.0
    slow = True

    def __init__(self) -> None:
        if find_spec("andes") is None:
            raise ToolchainError(
                "the kundur grid needs ANDES, an optional extra under the GPL; "
                "install it with: pip install 'andes>=2.0,<2.1'"
            )

    def poles(self) -> list[complex]:
        return [complex(pole) for pole in _ask_worker({}, None)["poles"]]

    def response(self, load_mw: Array, tick_s: float, progress: Progress | None = None) -> Array:
        answer = _ask_worker({"load_mw": load_mw, "tick_s": np.array(tick_s)}, progress)
        if not answer["finished"]:
            raise InputError(
                f"the kundur grid collapsed after {float(answer['reached_s']):.3g} s, under a load "
                f"that strays up to {np.abs(load_mw).max():.4g} MW from its mean; its whole load "
                "is 2,734 MW, so scale the site down or give a grid file"
            )
        return answer["frequency_hz"]


def _ask_worker(request: dict[str, Any], progress: Progress | None) -> dict[str, NDArray[Any]]:
    with tempfile.TemporaryDirectory(prefix="gmpc-kundur-") as name:
        folder = Path(name)
        np.savez(folder / "request.npz", **request)
        with (folder / "log").open("wb") as log:
            # -P keeps this folder's modules off the worker's import path.
            child = start_child(
                [sys.executable, "-P", WORKER, folder],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        try:
            for line in child.stdout or ():
                if progress:
                    progress(*map(int, line.split()))
            failed = child.wait()
        finally:
            stop_child(child)
        if failed:
            lines = (folder / "log").read_text(errors="replace").strip().splitlines()
            raise ToolchainError(
                f"ANDES failed ({lines[-1] if lines else f'exit code {failed}'}); "
                "the kundur grid needs version 2.0: pip install 'andes>=2.0,<2.1'"
            )
        with np.load(folder / "answer.npz") as answer:
            return dict(answer)
