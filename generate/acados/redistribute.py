"""Copies acados's headers, shared libraries and licences, so that an export stands alone."""

from __future__ import annotations

import shutil
from pathlib import Path

from .install import Install


def copy_libraries(acados: Install, folder: Path) -> None:
    shutil.copytree(acados.folder / "include", folder / "include", copy_function=shutil.copyfile)
    (folder / "lib").mkdir()
    for soname, file in acados.libraries.items():
        shutil.copyfile(file, folder / "lib" / soname)
    if acados.shipped:
        shutil.copyfile(Path(__file__).with_name("NOTICE.txt"), folder / "NOTICE.txt")
    else:
        (folder / "NOTICE.txt").write_text(_own_notice(acados), encoding="utf-8", newline="\n")


def _own_notice(acados: Install) -> str:
    """The licence files of acados, and of each of its submodules that is linked."""
    linked = " ".join(acados.libraries).lower()
    submodules = [
        part
        for part in sorted(acados.folder.glob("external/*"))
        if f"lib{part.stem.lower()}" in linked
    ]
    parts = [f"lib/ and include/ are unchanged copies of {acados.description}.\n"]
    for part in (acados.folder, *submodules):
        for file in filter(Path.is_file, sorted(part.glob("LICEN[CS]E*"))):
            text = file.read_text(encoding="utf-8", errors="replace")
            parts.append(f"== {file.relative_to(acados.folder)}\n\n{text}")
    return "\n".join(parts)
