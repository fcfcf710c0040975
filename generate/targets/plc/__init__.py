"""The plc target: one cyclic C call, and its Structured Text, all from the layout stated here."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....model.site import Site
from ....model.site.level import typical_load_mw
from ...fingerprint import PUBLIC_HEADER
from ...render import copy_files, render
from ..shared import CYCLIC, NOTICE
from ..shared.signals import (
    ALERTS,
    HOLD,
    INVALID,
    NOTICE_INPUTS,
    RESULTS,
    Signal,
    grid_reading,
    readings,
)

LAYOUT_VERSION = 2
"""Goes up when fields are added at the end of a struct. gmpc_plc.c takes each earlier version."""
ERRORS = {
    "OK": "no error",
    "ERROR_LAYOUT": "the Structured Text and the C are from different exports; nothing is written",
    "ERROR_SITE": "the compiled-in site is not valid; the set points are zero",
    "ERROR_ENVELOPE": "the envelope is out of order or range; the last good one stays",
    "ERROR_SLICE": "iterations_per_scan is negative; the default is used",
    "ERROR_UNBOUND": "the block's C is not bound, and did not run; the set points are zero",
}
ANSWERED = int.from_bytes(b"gmpc")
"""What the C writes to show that it ran. A runtime's own initial values would be 0 or 1."""
COMPILERS = ("matiec", "strucpp")
"""Each has a folder here with its guide, and its call of the C in text/."""
_HERE = Path(__file__).parent
_OWN_BYTES = 2048
"""Memory beside the controller's. gmpc_plc.c fails to compile if this is too small."""
_ITERATIONS_A_STEP = 100
"""What the default slice allows: several cold solves."""

OUTPUTS = (
    *RESULTS,
    Signal("overruns", "integer", "steps given up because the next was due; wraps to 0"),
    Signal("scan_iterations", "integer", "solver iterations in this scan"),
    Signal("solving", "flag", "a solve will go on in the next scan"),
    ALERTS,
)


def default_slice(site: Site) -> int:
    iterations = min(_ITERATIONS_A_STEP, 2 * site.controller.max_iterations)
    return math.ceil(iterations / site.controller.trims_per_step)


def inputs(site: Site) -> list[Signal]:
    """What the function block's caller sets."""
    limits = site.grid_limits
    return [
        Signal("enable", "flag", "while off, set points are zero; turning it on starts afresh"),
        Signal("reset", "flag", "a rising edge starts afresh"),
        HOLD,
        Signal("use_limits", "flag", "the four live limits count, as well as the ratings", 1),
        Signal("use_envelope", "flag", "the envelope below replaces the site's from the next step"),
        Signal(
            "iterations_per_scan",
            "integer",
            "the most solver iterations in a scan; 0 is a whole solve",
            default_slice(site),
        ),
        *(replace(s, start=0) if "limit" not in s.name else s for s in readings(site)),
        Signal(
            "envelope_min_mw", "real", "bottom of the grid envelope; -1E5 is none", limits.min_mw
        ),
        Signal("envelope_max_mw", "real", "top of the grid envelope; 1E5 is none", limits.max_mw),
        replace(grid_reading(site), start=0),
        *NOTICE_INPUTS,
        INVALID,
    ]


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    header = (folder / "include" / PUBLIC_HEADER.name).read_text(encoding="utf-8")
    memory_bytes = int(header.partition("#define GMPC_MEMORY_BYTES")[2].split()[0]) + _OWN_BYTES
    # These two come first in every version, so that a mismatch is seen before anything is used.
    identity = [
        Signal("layout_version", "integer", "of the caller's structs", LAYOUT_VERSION),
        Signal("memory_bytes", "integer", "the size of the caller's memory", memory_bytes),
    ]
    padding = Signal("padding", "integer", "unused; it ends the struct at a multiple of 8 bytes")
    answered = Signal("answered", "integer", "GMPC_PLC_ANSWERED, which shows that the C ran")
    values: dict[str, Any] = {
        "structs": {"inputs": [*identity, *inputs(site), padding], "outputs": [*OUTPUTS, answered]},
        "inputs": inputs(site),
        "outputs": OUTPUTS,
        "errors": ERRORS,
        "codes": {name: code for code, name in enumerate(ERRORS)},
        "answered": ANSWERED,
        "layout_version": LAYOUT_VERSION,
        "memory_bytes": memory_bytes,
        "default_slice": default_slice(site),
        "scans": site.controller.trims_per_step,
        "scan_s": site.controller.period_s,
        "scan_ms": 1e3 * site.controller.period_s,
        "site": site,
        "load_mw": typical_load_mw(site),
        "literal": _literal,
        "real": _real,
    }
    target = folder / "target"
    for source in (CYCLIC, NOTICE, _HERE / "files"):
        copy_files(source, target, **values)
    copy_files(_HERE / "check", target / "check", **values)
    render(target / "gmpc_plc.st", _HERE / "text", **values)
    for compiler in COMPILERS:
        copy_files(_HERE / compiler, target / compiler, **values)
        for name in ("gmpc_block.st", "gmpc_example.st"):
            render(target / compiler / name, _HERE / "text", compiler=compiler, **values)


def _literal(signal: Signal) -> str:
    """The start value, as both C and Structured Text write it."""
    return _real(signal.start) if signal.kind == "real" else str(int(signal.start))


def _real(value: float) -> str:
    """Structured Text needs the point."""
    mantissa, e, exponent = repr(float(value)).upper().partition("E")
    return f"{mantissa}{'' if '.' in mantissa else '.0'}{e}{exponent}"
