"""Writes tools/even_horizon/: the files in which the default even horizon differs from c_generated.

Paper mode and sites with no `graded_stages` have that structure. package.cmake builds it from these
two folders, so that those need no C compiler either.
"""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

from gmpc.generate.fingerprint import fingerprint
from gmpc.generate.sources import write_sources
from gmpc.model.equations import build_stage
from gmpc.model.structure import Structure

FOLDER = Path(__file__).resolve().with_name("even_horizon")
C_GENERATED = FOLDER.parents[1] / "c_generated"


def main() -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        write_sources(build_stage(Structure()), Path(scratch), ["tailored"])
        for file in Path(scratch).glob("*/*"):
            place = file.relative_to(scratch)
            if file.read_bytes() != (C_GENERATED / place).read_bytes():
                (FOLDER / place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, FOLDER / place)
    (FOLDER / "FINGERPRINT").write_text(f"{Structure().label}-{fingerprint()}\n", newline="\n")


if __name__ == "__main__":
    main()
