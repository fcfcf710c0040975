"""The files that a run leaves."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...model.signals import Array
from ...support.progress import Progress
from ..scoring.results import Run, Study
from .hil_section import HilSection
from .page import report_html
from .summary import summary

REPORT, SUMMARY, TIMESERIES = OUTPUT_NAMES = ("report.html", "summary.json", "timeseries.csv")
CHUNK_ROWS = 20_000


def write_outputs(
    folder: Path,
    study: Study,
    progress: Progress | None = None,
    *,
    more_figures: Mapping[str, Any] | None = None,
    hil: HilSection | None = None,
) -> None:
    """Write `OUTPUT_NAMES` into a folder. `progress` is told the rows done and their total."""
    text = json.dumps(summary(study, more_figures), indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")
    # The name of a load file need not be valid Unicode.
    (folder / REPORT).write_text(report_html(study, hil), encoding="utf-8", errors="replace")
    write_timeseries(folder / TIMESERIES, study.subject, progress)


def timeseries_columns(run: Run) -> dict[str, Array]:
    """One value a tick. The frequency is a deviation."""
    record = run.record
    return {
        "time_s": record.time_s,
        "load_mw": record.load_mw,
        "grid_mw": record.grid_mw,
        "battery_mw": record.battery_mw,
        "supercap_mw": record.supercap_mw,
        "battery_mwh": record.battery_mwh,
        "supercap_mwh": record.supercap_mwh,
        "frequency_hz": run.score.frequency_hz,
    }


def write_timeseries(path: Path, run: Run, progress: Progress | None = None) -> None:
    columns = timeseries_columns(run)
    row, rows = "%.11g" + ",%.9g" * (len(columns) - 1) + "\n", len(run.record.load_mw)
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(",".join(columns) + "\n")
        for start in range(0, rows, CHUNK_ROWS):
            # One format call for many rows is several times faster than savetxt.
            chunk = np.column_stack([each[start : start + CHUNK_ROWS] for each in columns.values()])
            file.write(row * len(chunk) % tuple(chunk.ravel().tolist()))
            if progress:
                progress(start + len(chunk), rows)
