"""`gmpc init`."""

from __future__ import annotations

import argparse
import os
from contextlib import ExitStack
from pathlib import Path

from ..model.errors import InputError
from ..model.site import Site, default_site, is_rules_path
from ..model.site.profiles import PROFILES
from ..model.site.toml_writer import site_to_toml
from ..support.machine import command_line
from .arguments import add_reader_arguments, add_shaping_arguments, load_from, print_warnings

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
    parser.add_argument(
        "--rules",
        nargs="+",
        action="extend",
        metavar="NAME|FILE",
        help="enforce these grid rules, in place of fixed [grid_limits]: aeso, atc, ercot, ieso, "
        "lipa, or .toml files",
    )
    group = parser.add_argument_group(
        "load", "The file is scaled to --peak-mw; then --base-mw is added, then each sine."
    )
    group.add_argument(
        "--from-load",
        dest="load",
        metavar="FILE",
        help="fit the stores, the reserve and the meter checks to this load, with some margin",
    )
    add_shaping_arguments(group, "use this much of the load (default: to the file's end)")
    add_reader_arguments(parser)


def run(args: argparse.Namespace) -> int:
    path: Path = args.file
    if args.plant is not None and args.equipment is None:
        raise InputError(f"--plant needs --equipment, one of {', '.join(PROFILES)}")
    if args.plant is not None and args.plant.absolute() == path.absolute():
        raise InputError(f"--plant must name another file than the site's, not {path}")
    site = default_site()
    if args.equipment is not None:
        site = PROFILES[args.equipment].applied_to(site)
    if args.rules:
        if (
            len(args.rules) > 1
            and is_rules_path(last := args.rules[-1])
            and not Path(last).exists()
        ):
            raise InputError(
                f"--rules took {last} for a rules file, and there is none. If it is the site to "
                "write, name it before --rules"
            )
        site = _with_rules(site, args.rules)
    if args.load is not None:
        site = _fitted(site, args)
    elif unused := _load_flags(args):
        raise InputError(f"{unused[0]} needs --from-load")
    modes: list[str] = []
    if args.modes_from is not None:
        from ..hil.grids.choice import open_grid, with_modes_of

        site, modes = with_modes_of(site, open_grid(args.modes_from))
    texts = {path: site_to_toml(_as_seen_from(path.parent, site))}
    flags = ["--grid", args.modes_from] if modes else []
    flags += [] if args.load is None else ["--load", args.load, *_load_flags(args)]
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
        f"gmpc run {command_line(str(path), *flags)} --out out"
    )
    return 0


def _with_rules(site: Site, names: list[str]) -> Site:
    from ..model.rules.files import read_all
    from ..study.sizing.tunings import enforcing, why_not_enforced

    site = site.replace(rules=names)
    read_all(site.rules)
    if cause := why_not_enforced(site):
        print_warnings([f"{cause}, so the site lists its rules but does not enforce them"])
        return site
    return enforcing(site)


def _fitted(site: Site, args: argparse.Namespace) -> Site:
    from ..model.rules.files import read_all
    from ..study.sizing.edges import worst_edges
    from ..study.sizing.fitted_site import fitted_to
    from ..study.sizing.text import edges_in_words, whose
    from ..study.sizing.trial import Case

    load, duration_s = load_from(args, site)
    case = Case.of(site, load, duration_s, 0.0, read_all(site.rules))
    if not case.unsmoothed_mw.max() > 0:
        raise InputError(f"{args.load}: the load is never above 0 MW; check its sign and --base-mw")
    site = fitted_to(site, case)
    warnings = load.warnings(site, duration_s)
    edges = worst_edges(site, case.with_reserve_of(site)) if site.controller.enforce_rules else None
    if edges and edges.outcome.usage > 1:
        result = (
            "a crash is likely to break a rule"
            if edges.of_reserve
            else "the site is unlikely to pass"
        )
        warnings.append(
            f"{whose(edges)} are too fast for this equipment, so {result}: {edges_in_words(edges)}"
        )
    print_warnings(warnings)
    return site


def _load_flags(args: argparse.Namespace) -> list[str]:
    """The flags that read or shape the load, as `gmpc run` takes them."""
    parser = argparse.ArgumentParser()
    add_shaping_arguments(parser.add_argument_group(), "")
    add_reader_arguments(parser)
    words = []
    for key, usual in vars(parser.parse_args([])).items():
        given = getattr(args, key)
        for value in given if isinstance(given, list) else [given] * (given != usual):
            parts = value if isinstance(value, tuple) else [value]
            texts = (f"{part:.12g}" if isinstance(part, float) else str(part) for part in parts)
            words += [f"--{key.replace('_', '-')}", ("=" if key == "where" else "@").join(texts)]
    return words


def _as_seen_from(folder: Path, site: Site) -> Site:
    """A site file names its rules files from its own folder."""
    names = [
        Path(os.path.relpath(Path(name).resolve(), folder.resolve())).as_posix()
        if is_rules_path(name) and not Path(name).is_absolute()
        else name
        for name in site.rules
    ]
    return site.replace(rules=names)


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
