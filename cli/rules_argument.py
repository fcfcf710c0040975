"""`--rules`, which several commands share."""

from __future__ import annotations

import argparse
from contextlib import suppress

from ..model.errors import InputError
from ..model.site import Site
from ..model.site.schema import is_rules_path
from .arguments import site_from


def add_rules_argument(parser: argparse.ArgumentParser, required: bool = False) -> None:
    parser.add_argument(
        "--rules",
        nargs="+",
        action="extend",
        required=required,
        metavar="NAME|FILE",
        help="grid rules: aeso, atc, choukse, ercot, ieso, lipa, or .toml files"
        + ("" if required else " (default: the site's own)")
        + "; it takes all the names after it, so put the command's own file first",
    )


def _is_site_file(name: str) -> bool:
    with suppress(InputError):
        return is_rules_path(name) and bool(Site.from_toml(name))
    return False


def site_with_rules(args: argparse.Namespace) -> Site:
    """The site, with `--rules` in place of its own. A bad one is refused before any work."""
    site = site_from(args)
    if args.rules:
        if taken := next(filter(_is_site_file, args.rules), None):
            raise InputError(f"--rules took {taken}, which is a site file; name it before --rules")
        site = site.replace(rules=args.rules)
    if site.rules:
        from ..model.rules.files import read_all

        try:
            read_all(site.rules)
        except InputError as error:
            raise InputError(str(error) if args.rules else f"{args.site}: {error}") from None
    return site
