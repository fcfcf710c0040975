"""Static analysis of the hand-written C: cppcheck, clang-tidy and cppcheck's MISRA add-on.

The C is analysed inside an export of the default site, which has the generated headers.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from gmpc.generate.export import export
from gmpc.generate.targets import write_target
from gmpc.model.site import default_site
from gmpc.support.machine import installed

ROOT = Path(__file__).resolve().parents[1]
MISRA_PAGE = ROOT / "docs" / "misra.md"
CPPCHECK = ("cppcheck", "--quiet", "--std=c99", "--platform=unix64", "--inline-suppr")
LIBRARY = ("-Iinclude", "-Isrc", "-Itailored")
ACADOS_HEADERS = ("ocp", "include", "include/blasfeo/include", "include/hpipm/include")
ARM = ("--target=arm-none-eabi", "-mcpu=cortex-m7", "-isystem/usr/lib/arm-none-eabi/include")


@dataclass(frozen=True)
class Part:
    """Sources that share their flags. Other people's headers are shown to clang-tidy alone."""

    patterns: tuple[str, ...]
    flags: tuple[str, ...]
    clang_flags: tuple[str, ...] = ()

    def files(self, folder: Path) -> list[str]:
        found = []
        for pattern in self.patterns:
            matches = sorted(str(file.relative_to(folder)) for file in folder.glob(pattern))
            if not matches:
                raise SystemExit(f"the export has no {pattern}")
            found += matches
        return found


CONTROLLER = Part(("src/*.c", "tailored/*.c"), (*LIBRARY, "-DGMPC_PORTABLE"))
PARTS = (
    CONTROLLER,
    Part(("tailored/*.c",), (*LIBRARY, "-D__GNUC__=4", "-D__SSE2__=1")),
    Part(("example/*.c", "test/*.c", "native/*.c", "host/*.c", "dll/*.c", "plc/*.c"), LIBRARY),
    Part(("cortex-m7/[!g]*.c",), LIBRARY, ARM),
    Part(("modbus/*.c",), (*LIBRARY, "-D_GNU_SOURCE"), ("-isystem/usr/include/modbus",)),
    Part(
        ("fmu/gmpc_fm*.c",),
        (*LIBRARY, "-DDISABLE_PREFIX"),
        ("-isystemfmu/fmi2/headers", "-isystemfmu/fmi3/headers"),
    ),
)
ACADOS = Part(
    ("acados/*.c",),
    ("-Iinclude", "-Isrc", "-Iacados"),
    tuple(f"-isystemacados/{name}" for name in ACADOS_HEADERS),
)


def lay_out(folder: Path, solvers: list[str]) -> None:
    """One export, with each target in a folder of its name."""
    site = default_site()
    export(site, folder, solvers)
    for native in ("hil/sim/native", "study/baselines/native"):
        shutil.copytree(ROOT / native, folder / "native", dirs_exist_ok=True)
    for target in ("host", "cortex-m7", "modbus", "plc", "fmu", "dll"):
        write_target(target, site, folder, ["tailored"])
        (folder / "target").rename(folder / target)


def run(folder: Path, *command: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def complaint(folder: Path, *command: str) -> str:
    done = run(folder, *command)
    return f"{command[0]} failed:\n{done.stdout}".replace(f"{folder}/", "") * bool(done.returncode)


def commands(folder: Path, part: Part) -> Iterator[tuple[str, ...]]:
    files = part.files(folder)
    checks = "--enable=warning,style,performance,portability"
    yield (*CPPCHECK, checks, "--error-exitcode=1", "--template=gcc", *part.flags, *files)
    settings = f"--config-file={ROOT / '.clang-tidy'}"
    flags = ("-std=c99", *part.flags, *part.clang_flags)
    yield ("clang-tidy", "--quiet", settings, *files, "--", *flags)


def misra_script() -> Path:
    prefix = Path(shutil.which("cppcheck") or "").resolve().parents[1]
    for pattern in ("lib/*/cppcheck", "share/[cC]ppcheck"):
        for script in prefix.glob(f"{pattern}/addons/misra.py"):
            return script
    raise SystemExit(f"cppcheck's addons/misra.py is not under {prefix}")


def misra_findings(folder: Path) -> set[tuple[str, str, int]]:
    """Rule, file and line. The script is run directly, since --addon=misra reports fewer."""
    files = CONTROLLER.files(folder)
    subprocess.run([*CPPCHECK, "--dump", *CONTROLLER.flags, *files], cwd=folder, check=True)
    done = run(folder, sys.executable, str(misra_script()), "--cli", *(f"{f}.dump" for f in files))
    if "Traceback" in done.stdout:
        raise SystemExit(f"misra.py failed:\n{done.stdout}")
    reports = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    return {
        (report["errorId"].removeprefix("c2012-"), report["file"], report["linenr"])
        for report in reports
        if "errorId" in report
    }


def misra_complaint(folder: Path) -> str:
    """The page must give exactly the rules that are found, each with its number of lines."""
    rows = re.findall(r"^\| (\d+\.\d+) \| (\d+) \|", MISRA_PAGE.read_text(), re.MULTILINE)
    listed = Counter({rule: int(count) for rule, count in rows})
    findings = sorted(misra_findings(folder))
    found = Counter(rule for rule, _, _ in findings)
    return "\n".join(
        f"MISRA rule {rule}: {found[rule]} found, {listed[rule]} in docs/misra.md"
        + "".join(f"\n  {file}:{line}" for broken, file, line in findings if broken == rule)
        for rule in sorted(found | listed)
        if found[rule] != listed[rule]
    )


def main() -> int:
    for tool in ("cppcheck", "clang-tidy"):
        if not shutil.which(tool):
            raise SystemExit(f"{tool} is not installed")
    with_acados = installed("_acados")
    if not with_acados:
        print("acados is not installed, so its adapter is not analysed.")
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        folder = Path(scratch)
        lay_out(folder, ["tailored", "acados"] if with_acados else ["tailored"])
        jobs = [pool.submit(misra_complaint, folder)]
        for part in (*PARTS, ACADOS) if with_acados else PARTS:
            jobs += [pool.submit(complaint, folder, *line) for line in commands(folder, part)]
        complaints = [text for job in jobs if (text := job.result())]
    print("\n".join(complaints) or "The C has no new findings.")
    return 1 if complaints else 0


if __name__ == "__main__":
    sys.exit(main())
