"""`gmpc init`."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path

from ..model.errors import InputError
from ..model.site import default_site
from ..model.site_text import site_to_toml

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


def run(args: argparse.Namespace) -> int:
    path: Path = args.file
    text = site_to_toml(default_site())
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
    print(f"Wrote {path}. Edit it, then: gmpc run {shlex.quote(str(path))} --out out")
    return 0
