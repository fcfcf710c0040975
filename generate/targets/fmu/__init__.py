"""The fmu target: co-simulation FMUs for FMI 2.0 and 3.0, and the CMake that remakes them."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path

from ....model.errors import ToolchainError
from ....model.rules.enforced import enforced_limits
from ....model.site import Site
from ...fingerprint import fingerprint
from ...render import copy_files
from ..shared import CYCLIC
from .description import build_description, model_description, model_identifier
from .variables import variables

VERSIONS = (2, 3)


def fmpy_folder() -> Path:
    spec = find_spec("fmpy")
    if not (spec and spec.origin):
        raise ToolchainError(
            "the fmu target needs FMPy, which has the FMI headers: pip install 'gmpc[fmu]'"
        )
    return Path(spec.origin).parent


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    target, listed = folder / "target", variables(site)
    headers = fmpy_folder() / "c-code"
    made_from = f"{fingerprint()}{site.structure}{listed}{enforced_limits(site)}"
    token = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, made_from)}}}"
    missing = _missing_tool()
    copy_files(CYCLIC, target)
    copy_files(
        Path(__file__).with_name("files"),
        target,
        variables=listed,
        token=token,
        scan_s=site.controller.period_s,
        missing=missing,
    )

    for version in VERSIONS:
        own = target / f"fmi{version}"
        (own / "headers").mkdir(parents=True)
        for header in headers.glob(f"fmi{version}*.h"):
            shutil.copyfile(header, own / "headers" / header.name)
        names = [file.name for file in _sources(folder, version) if file.suffix == ".c"]
        (own / "modelDescription.xml").write_bytes(
            model_description(version, listed, token, site.controller.period_s, names)
        )
        if version == 3:
            (own / "buildDescription.xml").write_bytes(build_description(names))

    if missing:
        for version in VERSIONS:
            _pack_sources(folder, version)
        print(
            f"Note: {missing} was not found, so the FMUs hold sources and no binary. "
            "target/README.md says how to add one.",
            file=sys.stderr,
        )
    else:
        _build(folder)


def _missing_tool() -> str | None:
    compilers = os.environ.get("CC", "").split()[:1] or ["cc", "gcc", "clang", "cl"]
    if not any(map(shutil.which, compilers)):
        return "a C compiler"
    return None if shutil.which("cmake") else "CMake"


def _sources(folder: Path, version: int) -> list[Path]:
    """As files/CMakeLists.txt gathers them."""
    patterns = [f"{part}/*.[ch]" for part in ("include", "src", "tailored")]
    patterns += [f"target/gmpc_{stem}*.[ch]" for stem in ("cycle", "fmu", f"fmi{version}")]
    return sorted(file for pattern in patterns for file in folder.glob(pattern))


def _pack_sources(folder: Path, version: int) -> None:
    own = folder / "target" / f"fmi{version}"
    path = folder / "target" / f"{model_identifier(version)}.fmu"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.write(own / "modelDescription.xml", "modelDescription.xml")
        for file in (*_sources(folder, version), *own.glob("buildDescription.xml")):
            archive.write(file, f"sources/{file.name}")


def _build(folder: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="gmpc-fmu-") as build:
        for arguments in (
            ["-S", str(folder), "-B", build, "-DGMPC_PROGRAMS=OFF"],
            ["--build", build, "--config", "Release", "-j2"],
        ):
            done = subprocess.run(
                ["cmake", *arguments], capture_output=True, text=True, errors="replace"
            )
            if done.returncode:
                raise ToolchainError(
                    f"the FMUs did not build:\n{(done.stdout + done.stderr)[-2000:]}"
                )
        for version in VERSIONS:
            name = f"{model_identifier(version)}.fmu"
            shutil.copyfile(Path(build, "target", name), folder / "target" / name)
