"""Prints the requirements of one extra of pyproject.toml, with those of the extras it names."""

from __future__ import annotations

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def requirements(extra: str) -> Iterator[str]:
    for requirement in PROJECT["optional-dependencies"][extra]:
        if requirement.startswith("gmpc["):
            for name in requirement.removeprefix("gmpc[").removesuffix("]").split(","):
                yield from requirements(name)
        else:
            yield requirement


if __name__ == "__main__":
    print(*requirements(sys.argv[1]))
