"""`--rules`, which several commands share."""

from __future__ import annotations

import argparse

from ..model.errors import InputError
from ..model.site import Site
from .arguments import site_from


def add_rules_argument(parser: argparse.ArgumentParser, required: bool = False) -> None:
    parser.add_argument(
        "--rules",
        nargs="+",
        action="extend",
        required=required,
        metavar="NAME|FILE",
        help="grid rules: aeso, atc, choukse, ercot, ieso, lipa, or .toml files"
        + ("" if required else " (default: the site's own)"),
    )


def site_with_rules(args: argparse.Namespace) -> Site:
    """The site, with `--rules` in place of its own. A bad one is refused before any work."""
    site = site_from(args)
    if args.rules:
        site = site.replace(rules=args.rules)
    if site.rules:
        from ..model.rules.files import read_all

        try:
            read_all(site.rules)
        except InputError as error:
            raise InputError(str(error) if args.rules else f"{args.site}: {error}") from None
    return site
