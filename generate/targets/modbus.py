"""The Modbus TCP service: its sources, its register map and its guide."""

from __future__ import annotations

import csv
import shutil
from collections.abc import Collection
from pathlib import Path

import jinja2

from ...model.site import Site
from . import modbus_map

_FILES = Path(__file__).with_name("modbus_service")


def write(site: Site, folder: Path, solvers: Collection[str]) -> None:
    target = folder / "target"
    target.mkdir()
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FILES),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    for file in _FILES.iterdir():
        if file.suffix == ".j2":
            template = templates.get_template(file.name)
            text = template.render(map=modbus_map, site=site, solvers=list(solvers))
            (target / file.stem).write_text(text, encoding="utf-8", newline="\n")
        else:
            shutil.copyfile(file, target / file.name)
    _write_csv(target / "registers.csv")


def _write_csv(path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(["address", "words", "type", "access", "name", "meaning"])
        for block in modbus_map.BLOCKS:
            access = "read/write" if block.writable else "read"
            rows.writerows(
                [r.address, r.words, r.kind, access, r.name, r.meaning.replace("`", "")]
                for r in block.registers
            )
