"""`gmpc init`."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from ..model.errors import InputError
from ..model.site import default_site
from ..model.site.toml_writer import site_to_toml

HELP = "Write a commented site file to start from."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("site.toml"),
        metavar="FILE",
        help="the file to create (default: site.toml)",
    )
    parser.add_argument(
        "--modes-from",
        metavar="GRID",
        help="fill [[modes]] with the weakly damped modes of a state-space TOML file, or of "
        "kundur, which needs ANDES",
    )


def run(args: argparse.Namespace) -> int:
    path: Path = args.file
    site = default_site()
    modes: list[str] = []
    if args.modes_from is not None:
        from ..hil.grids.choice import open_grid, with_modes_of

        site, modes = with_modes_of(site, open_grid(args.modes_from))
    text = site_to_toml(site)
    try:
        file = path.open("x", encoding="utf-8")
    except FileExistsError:
        raise InputError(f"{path} already exists; name a new file: gmpc init FILE") from None
    try:
        with file:
            file.write(text)
    except BaseException:
        path.unlink()
        raise
    for mode in modes:
        print(f"Mode: {mode}")
    grid = ["--grid", args.modes_from] if modes else []
    print(f"Wrote {path}. Edit it, then: gmpc run {shlex.join([str(path), *grid])} --out out")
    return 0
