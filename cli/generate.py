"""`gmpc generate`."""

from __future__ import annotations

import argparse

from ..generate.targets import TARGETS, acados_for
from ..model.site.cautions import site_warnings
from ..support.machine import WINDOWS, command_line
from ..support.output_folder import output_folder
from .arguments import (
    add_output_arguments,
    add_site_argument,
    compiled_solvers,
    print_warnings,
    site_from,
)

HELP = "Write the site's controller as C, in a folder that builds with CMake."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_site_argument(parser)
    add_output_arguments(parser)
    parser.add_argument(
        "--solver",
        choices=("tailored", "acados"),
        help="export only this solver (default: both, if acados is installed)",
    )
    parser.add_argument(
        "--target", choices=list(TARGETS), help="add what runs the controller on this target"
    )
    parser.add_argument(
        "--prefix",
        default="gmpc",
        metavar="NAME",
        help="replaces gmpc in every C name, so that two controllers can share a program; "
        "of the targets, only fmu and dll take it",
    )


def run(args: argparse.Namespace) -> int:
    site = site_from(args)
    print_warnings(site_warnings(site))

    from ..generate.export import export

    only_tailored = args.target and "acados" not in TARGETS[args.target]
    solvers = compiled_solvers(args.solver or ("tailored" if only_tailored else None), args.target)
    first_names = ("CMakeLists.txt", "README.md")
    with output_folder(args.out, args.force, first_names, owner="generate") as scratch:
        export(site, scratch, solvers, args.prefix, args.target)
    if "acados" in solvers:
        print(f"The acados solver is {acados_for(args.target).description}.")
    if args.target:
        print(f"Wrote {args.out}. To build and deploy it, read {args.out}/target/README.md")
        return 0
    out, build = command_line(args.out), command_line(f"{args.out}/build")
    print(f"Wrote {args.out}, with the solvers: {', '.join(solvers)}. To build and test it:")
    if WINDOWS:
        print(f"  cmake -S {out} -B {build}\n  cmake --build {build} --config Release")
        print(f"  ctest --test-dir {build} -C Release")
    else:
        print(f"  cmake -S {out} -B {build} && cmake --build {build} && ctest --test-dir {build}")
    return 0
