"""Builds the wheel for 64-bit Windows with MinGW: `windows_wheel.py FOLDER`.

A Windows computer seldom has a C compiler. So the wheel holds more structures than the default:
also no supercapacitor, which `gmpc size` tries, no mode, and the slew limits of real equipment.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

from gmpc.generate.fingerprint import fingerprint
from gmpc.generate.sources import write_sources
from gmpc.generate.targets.shared.mingw import find_mingw, missing_mingw
from gmpc.model.equations import build_stage
from gmpc.model.site import default_site, with_even_horizon

ROOT = Path(__file__).resolve().parents[1]


def write_more_structures(folder: Path) -> None:
    for site in (default_site(), with_even_horizon(default_site())):
        for supercap, modes, slew in product((True, False), (1, 0), (False, True)):
            structure = replace(site.structure, supercap=supercap, modes=modes, slew=slew)
            if structure != site.structure:
                own = folder / structure.label
                write_sources(build_stage(structure), own, ["tailored"])
                (own / "FINGERPRINT").write_text(f"{structure.label}-{fingerprint()}\n")


def main() -> int:
    if not (mingw := find_mingw()):
        raise SystemExit(missing_mingw())
    with tempfile.TemporaryDirectory() as scratch:
        write_more_structures(Path(scratch))
        defines = [option[2:] for option in mingw.cmake_options] + [f"MORE_STRUCTURES={scratch}"]
        settings = ["wheel.tags=py3-none-win_amd64", *(f"cmake.define.{d}" for d in defines)]
        pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", sys.argv[1]]
        options = [f"--config-settings={setting}" for setting in settings]
        return subprocess.run([*pip, *options, str(ROOT)]).returncode


if __name__ == "__main__":
    sys.exit(main())
