"""Builds a target as a user would, from an export with CMake, and keeps the result in the cache."""

from __future__ import annotations

import hashlib
import platform
import shutil
from collections.abc import Sequence
from pathlib import Path

from ...bindings.cache import build_lock, cache_folder
from ...generate.fingerprint import GENERATE, digest, fingerprint
from ...generate.targets import acados_for
from ...generate.targets.shared.cmake import build_folder
from ...model.errors import ToolchainError
from ...model.rules.enforced import enforced_limits
from ...model.site import Site


def require_tool(name: str, debian_package: str) -> str:
    if not (path := shutil.which(name)):
        raise ToolchainError(f"{name} was not found. On Debian: apt install {debian_package}")
    return path


def built_target(target: str, site: Site, solver: str, cmake_options: Sequence[str] = ()) -> Path:
    """The export's folder, with programs under `build/`. `{folder}` in an option is that folder."""
    require_tool("cmake", "cmake")
    files = (GENERATE / "targets").rglob("*")
    glue = digest(sorted(f for f in files if f.is_file() and "__pycache__" not in f.parts))
    # What a rules file holds is compiled in. Where it is makes no difference.
    numbers = site.model_dump_json(exclude={"rules"}) + repr(enforced_limits(site))
    inputs = [fingerprint(), glue, numbers, platform.machine(), *cmake_options]
    if solver == "acados":
        inputs.append(acados_for(target).key)
    key = hashlib.sha256("\0".join(inputs).encode()).hexdigest()[:16]
    folder = cache_folder() / f"{target}-{solver}-{key}"
    with build_lock(folder):
        if not (folder / "built").exists():
            from ...generate.export import export

            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            export(site, folder, [solver], target=target, pack=False)
            options = [option.replace("{folder}", str(folder)) for option in cmake_options]
            output = build_folder(folder, folder / "build", options)
            (folder / "built").write_text(output, encoding="utf-8")
    return folder
