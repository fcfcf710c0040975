"""Finds MinGW-w64, which builds for Windows from any system."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Processor = Literal["x86_64", "i686"]

LINK_FLAGS = ("-static",)
"""So that a program or a DLL needs no run-time DLL of MinGW's."""


@dataclass(frozen=True)
class Mingw:
    processor: Processor
    compiler: str
    """The path of its C compiler."""

    @property
    def cmake_options(self) -> list[str]:
        """In place of a toolchain file. CMake finds the other tools by the compiler's name."""
        return [
            "-DCMAKE_SYSTEM_NAME=Windows",
            f"-DCMAKE_SYSTEM_PROCESSOR={self.processor}",
            f"-DCMAKE_C_COMPILER={Path(self.compiler).as_posix()}",
        ]


def find_mingw(processor: Processor = "x86_64") -> Mingw | None:
    compiler = shutil.which(_compiler_name(processor))
    return Mingw(processor, compiler) if compiler else None


def missing_mingw(processor: Processor = "x86_64") -> str:
    """What to tell a user for whom `find_mingw` found nothing."""
    package = f"gcc-mingw-w64-{processor.replace('_', '-')}"
    return f"MinGW's {_compiler_name(processor)} was not found. On Debian: apt install {package}"


def _compiler_name(processor: Processor) -> str:
    return f"{processor}-w64-mingw32-gcc"
