"""The default site's FMUs, and what the FMU tests do with them."""

import re

import fmpy
import numpy as np
from cyclic_rig import SITE

from gmpc.bindings.cache import build_lock
from gmpc.generate.targets.fmu import fmpy_folder, pack
from gmpc.hil.links.target_build import built_target

HEADERS = fmpy_folder() / "c-code"


def packed_export():
    """target/ has the FMUs as `gmpc generate` packs them, and build/target/ as CMake does."""
    folder = built_target("fmu", SITE, "tailored")
    with build_lock(folder):
        if not (folder / "packed").exists():
            pack(folder, "gmpc")
            (folder / "packed").touch()
    return folder


def standard_functions(version):
    """Those that the standard's header asks of a co-simulation FMU."""
    header = (HEADERS / f"fmi{version}Functions.h").read_text()
    header = header[header.index("_Export fmi") :]
    if version == 2:
        header = re.sub(r"(?s)for Model Exchange.*for Co-Simulation", "", header)
    names = set(re.findall(r"_Export\s+\w+TYPE\s+(\w+);", header))
    assert len(names) == {2: 34, 3: 75}[version]
    return names


def put(link, name, value):
    variable = link.variables[name]
    getattr(link.instance, f"set{variable.type}")([variable.valueReference], [value])


def get(link, name):
    variable = link.variables[name]
    return getattr(link.instance, f"get{variable.type}")([variable.valueReference])[0]


def simulate(path, load_mw=140, **options):
    """One second, in which the load leaves the middle of the envelope for `load_mw`."""
    rows = [(0, 125), (0.5, 125), (0.6, load_mw), (1, load_mw)]
    load = np.array(rows, [("time", float), ("load_mw", float)])
    return fmpy.simulate_fmu(path, stop_time=1, input=load, **options)
