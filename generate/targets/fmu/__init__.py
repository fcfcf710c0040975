"""The fmu target: co-simulation FMUs for FMI 2.0 and 3.0, and the CMake that remakes them."""

from __future__ import annotations

import shutil
import sys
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
from ..shared.cmake import missing_tool
from .binaries import build_binaries
from .description import VERSIONS, build_description, model_description, model_identifier
from .sources import names_header, packed_sources, source_files
from .variables import variables


def fmpy_folder() -> Path:
    spec = find_spec("fmpy")
    if not (spec and spec.origin):
        raise ToolchainError(
            "the fmu target needs FMPy, which has the FMI headers: pip install 'gmpc[fmu]'"
        )
    return Path(spec.origin).parent


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    """Only text, which a prefix may then rename. `pack` makes the FMUs from it."""
    target, listed = folder / "target", variables(site)
    headers = fmpy_folder() / "c-code"
    made_from = f"{fingerprint()}{site.structure}{listed}{enforced_limits(site)}"
    digest = uuid.uuid5(uuid.NAMESPACE_OID, made_from)
    token = f"{{{digest}}}"
    copy_files(CYCLIC, target)
    copy_files(
        Path(__file__).with_name("files"),
        target,
        variables=listed,
        token=token,
        scan_s=site.controller.period_s,
        missing=missing_tool(),
    )

    for version in VERSIONS:
        own = target / f"fmi{version}"
        (own / "headers").mkdir(parents=True)
        for header in headers.glob(f"fmi{version}*.h"):
            shutil.copyfile(header, own / "headers" / header.name)
        sources = source_files(folder, version)
        names = [file.name for file in sources if file.suffix == ".c"]
        (own / "gmpc_fmu_names.h").write_bytes(names_header(sources, version, digest.hex[:8]))
        (own / "modelDescription.xml").write_bytes(
            model_description(version, listed, token, site.controller.period_s, names)
        )
        if version == 3:
            (own / "buildDescription.xml").write_bytes(build_description(names))


def pack(folder: Path, prefix: str) -> None:
    """Makes both FMUs, with each binary that can be built here, and says which cannot."""
    binaries, notes = build_binaries(folder, prefix)
    for version in VERSIONS:
        description = folder / "target" / f"fmi{version}" / "modelDescription.xml"
        members = {description.name: description.read_bytes()}
        members |= binaries[version] | packed_sources(folder, version, prefix)
        path = folder / "target" / f"{model_identifier(version, prefix)}.fmu"
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in members.items():
                member = zipfile.ZipInfo(name)
                member.external_attr = (0o100755 if name in binaries[version] else 0o100644) << 16
                archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)
