"""The plc target: one cyclic C call, and its Structured Text, both from the layout stated here."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ....model.site import Site
from ...fingerprint import PUBLIC_HEADER
from ...render import copy_files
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
}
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
    for shared in (CYCLIC, NOTICE):
        copy_files(shared, folder / "target")
    copy_files(
        Path(__file__).with_name("files"),
        folder / "target",
        structs={"inputs": [*identity, *inputs(site), padding], "outputs": [*OUTPUTS, padding]},
        inputs=inputs(site),
        outputs=OUTPUTS,
        errors=ERRORS,
        layout_version=LAYOUT_VERSION,
        memory_bytes=memory_bytes,
        default_slice=default_slice(site),
        scans=site.controller.trims_per_step,
        scan_s=site.controller.period_s,
        scan_ms=1e3 * site.controller.period_s,
        literal=_literal,
    )


def _literal(signal: Signal) -> str:
    """The start value, as both C and Structured Text write it. A real needs its point."""
    if signal.kind != "real":
        return str(int(signal.start))
    mantissa, e, exponent = repr(float(signal.start)).upper().partition("E")
    return f"{mantissa}{'' if '.' in mantissa else '.0'}{e}{exponent}"
