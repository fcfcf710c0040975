"""The files that a run of the harness leaves."""

from __future__ import annotations

from pathlib import Path

from ...hil.harness.junit import write_junit
from ...support.progress import Progress
from ..scoring.hil_results import HilStudy
from .hil_section import hil_section
from .outputs import OUTPUT_NAMES, write_outputs

JUNIT, RECORDING = "junit.xml", "recording.npz"
HIL_OUTPUT_NAMES = (*OUTPUT_NAMES, JUNIT, RECORDING)


def write_hil_outputs(folder: Path, hil: HilStudy, progress: Progress | None = None) -> None:
    write_junit(folder / JUNIT, hil.run.scenario.name, hil.checks)
    hil.run.recording.write(folder / RECORDING)
    write_outputs(folder, hil.study, progress, more_figures=hil.figures, hil=hil_section(hil))
