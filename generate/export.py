"""Writes a folder that builds a site's controller with CMake, wherever it is moved."""

from __future__ import annotations

import re
import shutil
from collections.abc import Collection
from pathlib import Path

from ..model.equations import build_stage
from ..model.errors import InputError
from ..model.site import Site, is_rules_path
from ..model.site.toml_writer import site_to_toml
from . import flags
from .acados.redistribute import copy_libraries
from .fingerprint import RUNTIME, fingerprint
from .render import copy_files, render
from .selftest import reference_cases
from .site_code import site_values
from .sources import files_by_layer, write_sources
from .targets import PACKED, acados_for, pack_target, write_target

DEFAULT_PREFIX = "gmpc"
_TAKEN = (
    "acados|all|assert|blasfeo|clean|ctype|errno|features|float|help|hpipm|install|limits|math|"
    "ocp|sim|std[a-z]+|strings?|test|time"
)


def export(
    site: Site,
    folder: Path,
    solvers: Collection[str],
    prefix: str = DEFAULT_PREFIX,
    target: str | None = None,
    *,
    pack: bool = True,
) -> None:
    """Fill the empty `folder`. With another `prefix`, two controllers can share one program.

    Without `pack`, binaries are left for the folder's own build to make.
    """
    check_prefix(prefix)
    if target not in (None, *PACKED) and prefix != DEFAULT_PREFIX:
        raise InputError("a target holds one controller under fixed names, so it takes no prefix")
    acados = acados_for(target) if "acados" in solvers else None
    sizes = write_sources(build_stage(site.structure), folder, solvers, acados)
    for part in ("example", "test"):
        copy_files(RUNTIME / part, folder / part)
    render(folder / "src" / "gmpc_default_site.c", values=list(site_values(site)))
    render(folder / "test" / "gmpc_cases.h", cases=reference_cases(site))
    render(
        folder / "CMakeLists.txt", solvers=list(solvers), target=target, flags=flags, acados=acados
    )
    render(
        folder / "README.md",
        site=site,
        solvers=list(solvers),
        acados=acados,
        sizes=sizes,
        target=target,
        layers=files_by_layer(),
    )
    if target:
        write_target(target, site, folder, solvers)
    if prefix != DEFAULT_PREFIX:
        _rename(folder, prefix)
    if target in PACKED and pack:
        pack_target(target, folder, prefix)

    site_text = site_to_toml(_with_own_rules(site, folder))
    (folder / "site.toml").write_text(site_text, encoding="utf-8", newline="\n")
    (folder / "FINGERPRINT").write_text(f"{site.structure.label}-{fingerprint()}\n", newline="\n")
    if acados and not (folder / "acados" / "lib").exists():
        copy_libraries(acados, folder / "acados")


def check_prefix(prefix: str) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9_]{1,23}", prefix):
        raise InputError(
            f"the prefix {prefix!r} must be 2 to 24 lower-case letters, digits and underscores, "
            "starting with a letter"
        )
    if re.fullmatch(_TAKEN, prefix):
        raise InputError(f"the prefix {prefix!r} is a name that C, CMake or acados already uses")


def _with_own_rules(site: Site, folder: Path) -> Site:
    """Copies the site's rules files into the export, and names them from there."""
    names = list(site.rules)
    for index, name in enumerate(site.rules):
        # Rules that are not enforced need not be at hand.
        if is_rules_path(name) and Path(name).is_file():
            copy = f"rules/{Path(name).name}"
            names[index] = f"rules/{index}/{Path(name).name}" if (folder / copy).exists() else copy
            (folder / names[index]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(name, folder / names[index])
    return site.replace(rules=names)


def _rename(folder: Path, prefix: str) -> None:
    """In prose, where a space and a word follow it, "gmpc" is the tool's name and stays."""
    for file in [path for path in folder.rglob("*") if path.is_file()]:
        text = re.sub(r"gmpc(?! [a-z]+\b)", prefix, file.read_text(encoding="utf-8"))
        file.write_text(text.replace("GMPC", prefix.upper()), encoding="utf-8", newline="\n")
    for path in sorted(folder.rglob("*gmpc*"), reverse=True):
        path.rename(path.with_name(path.name.replace("gmpc", prefix)))
