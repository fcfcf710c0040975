"""Branch coverage of the plausibility checks, the supervisor and the output guard, by gcov.

It builds the default controller with no optimisation, and runs field mode's fault tests on it.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from unittest.mock import patch

import pytest

from gmpc.bindings.compiler import compile_library

ROOT = Path(__file__).resolve().parents[1]
MIN_SHARE = 0.95
PARTS = {
    "checks": ("checks", "balance", "energy", "estimator"),
    "supervisor": ("supervisor", "follow_check", "harm_check"),
    "guard": ("guard",),
}
TESTS = ("wiring", "bad_readings", "meters", "failures")
MEASURED = {f"gmpc_{name}" for part in PARTS.values() for name in part}


def run_tests(folder: Path) -> int:
    """This needs a process of its own, since gcov's counts are written when it ends."""

    def compile_measured(
        output: Path,
        sources: Iterable[Path],
        includes: Sequence[Path],
        more: Sequence[str],
        optimisation: Sequence[str] | None,
    ) -> None:
        # The counts of two structures cannot be added, so only the first is measured.
        files, measured = [], set() if any(folder.glob("*.o")) else MEASURED
        for source in sources:
            files.append(folder / f"{source.stem}.o" if source.stem in measured else source)
            if source.stem in measured:
                flags = ["-O0", "--coverage", "-fPIC", *(f"-I{path}" for path in includes)]
                subprocess.run(["gcc", *flags, "-c", source, "-o", files[-1]], check=True)
        compile_library(output, files, includes, [*more, "-lgcov"], optimisation)

    os.environ |= {"CC": "gcc", "GMPC_CACHE_DIR": str(folder / "cache")}
    tests = [str(ROOT / "tests" / "field" / f"test_field_{name}.py") for name in TESTS]
    with (
        patch("gmpc.bindings.cache.installed", return_value=None),
        patch("gmpc.bindings.library.compile_library", compile_measured),
    ):
        return pytest.main(["-q", "-m", "not slow", "-k", "not paper_mode", *tests])


def branches(folder: Path, name: str) -> list[tuple[int, bool]]:
    """The line of each branch in one file, and whether it was taken."""
    command = ["gcov", "--branch-probabilities", "--json-format", "--stdout", f"gmpc_{name}.o"]
    output = subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
    (file,) = (f for f in json.loads(output)["files"] if f["file"].endswith(f"gmpc_{name}.c"))
    return [
        (line["line_number"], b["count"] > 0) for line in file["lines"] for b in line["branches"]
    ]


def main() -> int:
    shares = []
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, __file__, scratch], check=True)
        for part, names in PARTS.items():
            found = {name: branches(Path(scratch), name) for name in names}
            taken = [hit for each in found.values() for _, hit in each]
            shares.append(sum(taken) / len(taken))
            print(f"{part}: {sum(taken)} of {len(taken)} branches, {shares[-1]:.1%}")
            for name, each in found.items():
                if missed := sorted({line for line, hit in each if not hit}):
                    print(f"  not taken in gmpc_{name}.c, lines {', '.join(map(str, missed))}")
    return 0 if min(shares) >= MIN_SHARE else 1


if __name__ == "__main__":
    sys.exit(run_tests(Path(sys.argv[1])) if sys.argv[1:] else main())
