"""`gmpc init`."""

from __future__ import annotations

import argparse
import shlex
from contextlib import ExitStack
from pathlib import Path

from ..model.errors import InputError
from ..model.site import default_site
from ..model.site.profiles import PROFILES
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
    parser.add_argument(
        "--equipment",
        choices=list(PROFILES),
        help="describe real meters and converters of this kind (default: ideal meters)",
    )
    parser.add_argument(
        "--plant",
        type=Path,
        metavar="FILE",
        help="also create a plant file, with the errors that such equipment has",
    )


def run(args: argparse.Namespace) -> int:
    path: Path = args.file
    if args.plant is not None and args.equipment is None:
        raise InputError(f"--plant needs --equipment, one of {', '.join(PROFILES)}")
    if args.plant is not None and args.plant.absolute() == path.absolute():
        raise InputError(f"--plant must name another file than the site's, not {path}")
    site = default_site()
    if args.equipment is not None:
        site = PROFILES[args.equipment].applied_to(site)
    modes: list[str] = []
    if args.modes_from is not None:
        from ..hil.grids.choice import open_grid, with_modes_of

        site, modes = with_modes_of(site, open_grid(args.modes_from))
    texts = {path: site_to_toml(site)}
    flags = ["--grid", args.modes_from] if modes else []
    if args.plant is not None:
        from ..hil.sim.equipment import Equipment, profile_errors
        from ..hil.sim.plant_file import plant_to_toml

        equipment = Equipment.of(site, **profile_errors(site, PROFILES[args.equipment]))
        texts[args.plant] = plant_to_toml(equipment, site)
        flags += ["--plant", str(args.plant)]
    _create(texts)
    for mode in modes:
        print(f"Mode: {mode}")
    print(
        f"Wrote {' and '.join(map(str, texts))}. Edit {'them' if args.plant else 'it'}, then: "
        f"gmpc run {shlex.join([str(path), *flags])} --out out"
    )
    return 0


def _create(texts: dict[Path, str]) -> None:
    """All the files or none, and never over one that exists."""
    with ExitStack() as undo:
        for path, text in texts.items():
            try:
                file = path.open("x", encoding="utf-8")
            except FileExistsError:
                raise InputError(f"{path} already exists; name a new file") from None
            undo.callback(path.unlink)
            with file:
                file.write(text)
        undo.pop_all()
