"""A digest of everything that generated C is made from, other than the site and CasADi itself."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ..model import structure

GENERATE = Path(__file__).parent
RUNTIME = GENERATE / "runtime"
PUBLIC_HEADER = RUNTIME / "include" / "gmpc.h"
_MODEL_FILES = (
    "equations.py",
    "reference/tolerances.py",
    "site/flat.py",
    "site/schema.py",
    "site/toml_writer.py",
    "stage.py",
    "structure.py",
)


def digest(files: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for file in files:
        total.update(file.name.encode() + b"\0" + file.read_bytes().replace(b"\r\n", b"\n"))
    return total.hexdigest()[:16]


@cache
def fingerprint() -> str:
    model = [Path(structure.__file__).parent / name for name in _MODEL_FILES]
    sources = [
        *GENERATE.glob("*.py"),
        *GENERATE.glob("acados/*.py"),
        *GENERATE.glob("kernels/*.py"),
        *GENERATE.glob("runtime/**/*.[ch]"),
        *GENERATE.glob("templates/*.j2"),
    ]
    return digest(model + sorted(sources, key=Path.as_posix))
