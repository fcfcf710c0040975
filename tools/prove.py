"""Proves the output guard's contract, tests/proof/guard.c, with Frama-C. See docs/proof.md.

The exit code is 0 if every goal is proved, 1 if one is not, and 2 if the proof could not be run.
"""

from __future__ import annotations

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONTRACT = ROOT / "tests" / "proof" / "guard.c"
PACKAGES = {"frama-c": "frama-c-base", "why3": "why3", "z3": "z3"}

MAX_STEPS = 15_000_000
"""Z3's work on one goal, three times what the hardest needs. Unlike time, it ignores the load."""

OPTIONS = (
    *("-machdep", "gcc_x86_64"),
    # NaN and the infinities are inputs to prove things about, and not errors to assume absent.
    *("-warn-special-float", "none"),
    *("-inline-calls", "gmpc_max,gmpc_min,gmpc_clip,gmpc_within"),
    *("-wp", "-wp-rte", "-wp-model", "+float", "-wp-prover", "z3", "-wp-cache", "none"),
    *("-wp-steps", str(MAX_STEPS), "-wp-timeout", "600", "-wp-par", "2"),
)


class CannotRun(Exception):
    """A tool is missing, or gave no verdict."""


def functions_with_contracts() -> list[str]:
    """Each function that the contract file declares. All are proved, so none is just assumed."""
    code = re.sub(r"(?s)/\*.*?\*/", "", CONTRACT.read_text())
    return re.findall(r"(\w+)\(", code)


def run(folder: Path, *command: str) -> str:
    """Why3's list of provers is kept in `folder`, so the user's own is left as it is."""
    done = subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, "PWD": str(folder), "WHY3CONFIG": str(folder / "why3.conf")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        raise CannotRun(f"{command[0]} failed:\n{done.stdout}")
    return done.stdout


def lay_out(runtime: Path, folder: Path, stores: int) -> None:
    """The guard's sources as an export has them, and the contract."""
    shutil.copytree(runtime / "common", folder, dirs_exist_ok=True)
    shutil.copy(CONTRACT, folder)
    header = (runtime / "include" / "gmpc.h").read_text()
    header, count = re.subn(r"(?m)^(#define GMPC_STORES) \d+$", rf"\1 {stores}", header)
    if count != 1:
        raise CannotRun("gmpc.h does not define GMPC_STORES")
    (folder / "gmpc.h").write_text(header)


def prove(runtime: Path, stores: int, selection: list[str]) -> tuple[bool, str]:
    """Whether every goal is proved, and a report that names each one that is not."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        lay_out(runtime, folder, stores)
        run(folder, "why3", "config", "detect")
        log = run(folder, "frama-c", CONTRACT.name, *OPTIONS, *selection)
    # Frama-C exits with 0 whatever the verdict.
    totals = re.search(r"Proved goals: +(\d+) / ([1-9]\d*)", log)
    if not totals:
        raise CannotRun(f"frama-c found no goal:\n{log}")
    lines = [f"GMPC_STORES = {stores}: {totals[1]} of {totals[2]} goals proved"]
    for goal, verdict in re.findall(r"Goal typed_(\w+) : (?!Valid)(.*)", log):
        lines.append(f"  not proved: {goal}: {verdict}")
    return totals[1] == totals[2], "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stores", type=int, choices=(1, 2), help="default: both")
    parser.add_argument("--clause", help="prove only this named clause of gmpc_guard")
    parser.add_argument(
        "--runtime",
        type=Path,
        default=ROOT / "generate" / "runtime",
        help="a changed copy of generate/runtime",
    )
    args = parser.parse_args()
    selection = ["-wp-fct", ",".join(functions_with_contracts())]
    if args.clause:
        selection = ["-wp-fct", "gmpc_guard", "-wp-prop", args.clause]
    counts = [args.stores] if args.stores else [1, 2]
    try:
        if missing := [package for tool, package in PACKAGES.items() if not shutil.which(tool)]:
            raise CannotRun(f"the proof needs these Debian packages: {' '.join(missing)}")
        with ThreadPoolExecutor() as pool:
            results = list(pool.map(lambda stores: prove(args.runtime, stores, selection), counts))
    except (CannotRun, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    print("\n".join(report for _, report in results))
    return 0 if all(proved for proved, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
