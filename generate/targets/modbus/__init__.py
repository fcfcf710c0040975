"""The Modbus TCP service: its sources, its register map and its guide."""

from __future__ import annotations

import csv
from collections.abc import Collection
from pathlib import Path

from ....model.site import Site
from ...render import copy_files
from ..shared import NOTICE, STATE_FOLDER
from . import register_map


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    target = folder / "target"
    files = Path(__file__).with_name("files")
    for source in (NOTICE, STATE_FOLDER, files):
        copy_files(source, target, map=register_map, site=site, solvers=list(solvers))
    _write_csv(target / "registers.csv")


def _write_csv(path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(["address", "words", "type", "access", "name", "meaning"])
        for block in register_map.BLOCKS:
            access = "read/write" if block.writable else "read"
            rows.writerows(
                [r.address, r.words, r.kind, access, r.name, r.meaning.replace("`", "")]
                for r in block.registers
            )
