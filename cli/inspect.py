"""`gmpc inspect`: what the reader makes of a power file."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING, Any

from ..model.errors import InputError
from ..model.site import Site, default_site
from .arguments import LOAD_FILE, add_reader_arguments, trace_from

if TYPE_CHECKING:
    from ..study.loads.trace import Trace

HELP = "Say what a power file holds: its columns, unit, rate, level and gaps."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=LOAD_FILE)
    parser.add_argument(
        "--site", metavar="SITE", help="whose modes the sampling must show (default: the paper's)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reader_arguments(parser)


def run(args: argparse.Namespace) -> int:
    site = default_site() if args.site is None else Site.from_toml(args.site)
    facts = _facts(trace_from(args.file, args), site)
    print(json.dumps(facts, indent=2) if args.json else _text(facts))
    return 0


def _facts(trace: Trace, site: Site) -> dict[str, Any]:
    import numpy as np

    from ..study.loads.demand import gaps, slow_sampling_warnings
    from ..study.loads.reading.words import MW_PER_UNIT

    if (scale := trace.mw_per_unit) is None:
        raise InputError(
            f"{trace.name}: column {trace.column!r} names no unit; pass --unit W, mW, kW, MW or GW"
        )
    intervals_s = np.diff(trace.time_s)
    usual_s = float(np.median(intervals_s))
    return {
        "file": trace.name,
        "column": trace.column,
        "unit": next(unit for unit, size in MW_PER_UNIT.items() if size == scale),
        "time_column": trace.time_column,
        "samples": len(trace.time_s),
        "duration_s": float(trace.time_s[-1]),
        "sample_s": usual_s,
        "shortest_interval_s": float(intervals_s.min()),
        "longest_interval_s": float(intervals_s.max()),
        "gaps": len(gaps(trace.time_s)),
        "mean_mw": float(trace.power.mean()) * scale,
        "min_mw": float(trace.power.min()) * scale,
        "peak_mw": float(trace.power.max()) * scale,
        "warnings": [*trace.warnings, *slow_sampling_warnings(site, usual_s)],
    }


def _text(facts: dict[str, Any]) -> str:
    sizes = (("MW", 1.0), ("kW", 1e-3), ("W", 1e-6))
    unit, size = next((x for x in sizes if abs(facts["peak_mw"]) >= x[1]), sizes[-1])
    mean, low, peak = (f"{facts[x] / size:.6g} {unit}" for x in ("mean_mw", "min_mw", "peak_mw"))
    rows = [
        ("file", facts["file"]),
        ("power", f"{facts['column']}, in {facts['unit']}"),
        ("time", facts["time_column"] or "from --sample-s"),
        ("samples", f"{facts['samples']:,} over {facts['duration_s']:.10g} s"),
        (
            "interval",
            f"{facts['sample_s']:.4g} s, from {facts['shortest_interval_s']:.4g} "
            f"to {facts['longest_interval_s']:.4g} s",
        ),
        ("gaps", facts["gaps"] or "none"),
        ("level", f"mean {mean}, lowest {low}, peak {peak}"),
        *(("warning", warning) for warning in facts["warnings"]),
    ]
    return "\n".join(f"{label:<10}{value}" for label, value in rows)
