"""Runs acados's own code generator, acados_template."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ...model.errors import ToolchainError
from .install import VARIABLE, Install

_KEPT = ("acados_solver_gmpc_ocp.[ch]", "gmpc_ocp_*/*.[ch]")


def run_generator(acados: Install, problem: dict[str, object], destination: Path) -> None:
    """In a process of its own, since acados_template prints and changes the working directory.

    It also passes its own paths to a shell unquoted, so it runs from a copy in a scratch folder.
    """
    with tempfile.TemporaryDirectory(prefix="gmpc-acados-") as scratch:
        work = Path(scratch)
        shutil.copytree(acados.generator, work / "acados_template")
        shutil.copyfile(acados.renderer, work / "t_renderer")
        (work / "t_renderer").chmod(0o700)
        described = json.dumps(problem | {"shipped": acados.shipped})
        (work / "problem.json").write_text(described, encoding="utf-8")
        shutil.copyfile(Path(__file__).with_name("job.py"), work / "acados_job.py")
        settings = {
            VARIABLE: str(acados.folder),
            "ACADOS_PYTHON_INTERFACE_PATH": str(work / "acados_template"),
            "TERA_PATH": str(work / "t_renderer"),
        }
        job = subprocess.run(
            [sys.executable, "-u", "-W", "ignore", "acados_job.py"],
            cwd=work,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,  # the renderer reports its errors on stdout
            text=True,
            errors="replace",
        )
        if job.returncode:
            mend = "" if acados.shipped else f". Unset {VARIABLE} to use the shipped release"
            raise ToolchainError(
                f"the acados export failed, with {acados.description}{mend}:\n{job.stdout[-2000:]}"
            )
        for file in (f for pattern in _KEPT for f in (work / "ocp").glob(pattern)):
            target = destination / file.relative_to(work / "ocp")
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
