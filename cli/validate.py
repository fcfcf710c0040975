"""`gmpc validate`."""

from __future__ import annotations

import argparse

from ..model.errors import InputError
from ..support.progress import progress_bar
from .arguments import add_site_argument, compiled_solvers, site_from

HELP = "Compare the compiled solvers with the reference. Exits 1 on a mismatch."
MAX_PROBLEMS = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_argument(parser)
    parser.add_argument(
        "--solver",
        choices=("tailored", "acados"),
        help="check only this solver (default: both, if acados is installed)",
    )
    parser.add_argument(
        "--problems",
        type=int,
        default=40,
        metavar="N",
        help=f"closed-loop problems, and as many random ones (default: 40, at most {MAX_PROBLEMS})",
    )
    parser.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="the seed of the random problems (default: 0)",
    )


def run(args: argparse.Namespace) -> int:
    site = site_from(args)
    if not 1 <= args.problems <= MAX_PROBLEMS:
        raise InputError(f"--problems must be from 1 to {MAX_PROBLEMS}, not {args.problems}")
    if args.seed < 0:
        raise InputError(f"--seed must not be negative, not {args.seed}")

    from ..study.validation.agreement import validate, verdict_text

    solvers = compiled_solvers(args.solver)
    with progress_bar("Validating", unit="problem") as progress:
        findings = validate(site, solvers, args.problems, args.seed, progress)
    print(verdict_text(findings))
    return 1 if any(finding.mismatches for finding in findings) else 0
