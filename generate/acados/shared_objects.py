"""Reads and changes the names by which Linux's loader knows a shared library."""

from __future__ import annotations

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from ...model.errors import ToolchainError


class _Name(NamedTuple):
    tag: str
    text: str
    offset: int
    """Of the text, in the file."""


def with_dependencies(library: Path) -> dict[str, Path]:
    """A library and those that it needs from its own folder, by soname, in load order."""
    found: dict[str, Path] = {}
    seen = set()

    def visit(file: Path) -> None:
        seen.add(file.name)
        names = _names(file)
        for name in names:
            needed = library.parent / name.text
            if name.tag == "DT_NEEDED" and needed.name not in seen and needed.exists():
                visit(needed)
        soname = next((name.text for name in names if name.tag == "DT_SONAME"), "")
        if not soname or "/" in soname:
            raise ToolchainError(f"{file} has no soname. Build acados with CMake")
        found[soname] = file

    visit(library)
    return found


def renamed(library: Path, new_names: Mapping[str, str]) -> bytes:
    """The library, with its soname and the names that it needs replaced. Each keeps its length."""
    content = bytearray(library.read_bytes())
    with memoryview(content) as view:
        for name in _names(library):
            if name.text in new_names:
                end = name.offset + len(name.text.encode())
                view[name.offset : end] = new_names[name.text].encode()
    return bytes(content)


def _names(library: Path) -> list[_Name]:
    from elftools.common.exceptions import ELFError
    from elftools.elf.dynamic import DynamicSection
    from elftools.elf.elffile import ELFFile

    content = library.read_bytes()
    try:
        elf = ELFFile(BytesIO(content))
        dynamic = elf.get_section_by_name(".dynamic")
        if not isinstance(dynamic, DynamicSection):
            raise ELFError("no dynamic section")
        strings = elf.get_section(dynamic["sh_link"])["sh_offset"]
        starts = [
            (tag["d_tag"], strings + tag["d_val"])
            for tag in dynamic.iter_tags()
            if tag["d_tag"] in ("DT_SONAME", "DT_NEEDED")
        ]
        return [_Name(tag, content[at : content.index(0, at)].decode(), at) for tag, at in starts]
    except (ELFError, ValueError):
        raise ToolchainError(f"{library} is damaged, or is not a Linux shared library") from None
