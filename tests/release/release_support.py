"""Shared by the release tests: the stored files, the command line, CMake and a small plant."""

import json
import math
import shutil
import subprocess
import sys
from collections import deque
from pathlib import Path

import pytest

RELEASE = Path(__file__).resolve().parent / "738af3b"
SURFACE = json.loads((RELEASE / "surface.json").read_text())
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
TOLERANCE_MW = 1e-3
TRAJECTORY_TOLERANCE_MW = 0.01
"""Past a plan's first step, the release's own solvers differ by up to 0.003 MW."""
NO_ACADOS = "Use the tailored solver"
"""Part of the error on a machine that cannot run acados."""
TIMEOUT_S = 600


def run(*command, exit_codes=(0,)):
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, timeout=TIMEOUT_S)
    assert done.returncode in exit_codes, (
        f"{' '.join(words)} exited {done.returncode}\n{done.stdout}{done.stderr}"
    )
    return done


def cli(*arguments, exit_codes=(0,)):
    return run(sys.executable, "-m", "gmpc", *arguments, exit_codes=exit_codes)


def require(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"needs {tool}, which is not installed")


def assert_none_missing(released, present):
    missing = [each for each in released if each not in present]
    assert not missing, f"in the release, but now missing or changed: {missing}"


def leaves(tree, path=""):
    """Each value of a JSON tree, under a path such as `rules[0].verdict`."""
    if isinstance(tree, dict):
        for key, value in tree.items():
            yield from leaves(value, f"{path}.{key}" if path else key)
    elif isinstance(tree, list):
        for index, value in enumerate(tree):
            yield from leaves(value, f"{path}[{index}]")
    else:
        yield path, tree


def key_paths(tree, path=""):
    """The path of each key of a JSON tree, such as `rules[].verdict`."""
    if isinstance(tree, dict):
        for key, value in tree.items():
            inner = f"{path}.{key}" if path else key
            yield inner
            yield from key_paths(value, inner)
    elif isinstance(tree, list):
        for value in tree:
            yield from key_paths(value, f"{path}[]")


def assert_keeps_keys(output, tree):
    assert_none_missing(SURFACE["json_keys"][output], set(key_paths(tree)))


def assert_keeps_values(released, present, tolerance=TOLERANCE_MW):
    """`present` has every value of `released`, and may have more."""
    old, new = dict(leaves(released)), dict(leaves(present))
    assert_none_missing(old, new)
    changed = {}
    for path, value in old.items():
        in_trajectory = "trajectory." in path or path.startswith("plan_step[")
        allowed = TRAJECTORY_TOLERANCE_MW if in_trajectory else tolerance
        if new[path] != pytest.approx(value, abs=allowed):
            changed[path] = (value, new[path])
    assert not changed, f"(release, now): {changed}"


def export(folder, site, target):
    cli("generate", RELEASE / site, "--solver", "tailored", "--target", target, "--out", folder)
    return folder


def configure(source, *options):
    """Returns the build folder. It is not optimised, since compiling takes most of the time."""
    require("cmake")
    build = source / "build"
    query = build / ".cmake/api/v1/query"
    query.mkdir(parents=True)
    for kind in ("codemodel-v2", "cache-v2"):
        (query / kind).touch()
    run("cmake", "-S", source, "-B", build, "-DCMAKE_C_FLAGS=-O0", *options)
    return build


def compile_target(build, target):
    run("cmake", "--build", build, "--target", target)


def cmake_names(build):
    """The targets and cache variables of a configured build, from CMake's file API."""

    def reply(kind):
        (file,) = (build / ".cmake/api/v1/reply").glob(f"{kind}-*.json")
        return json.loads(file.read_text())

    return {
        "targets": [each["name"] for each in reply("codemodel-v2")["configurations"][0]["targets"]],
        # An option that is given with -D, but that the project does not declare, has no type.
        "options": [
            e["name"] for e in reply("cache-v2")["entries"] if e["type"] != "UNINITIALIZED"
        ],
    }


def assert_keeps_cmake_names(target, build):
    present = cmake_names(build)
    for kind, released in SURFACE["cmake"][target].items():
        assert_none_missing(released, present[kind])


def build_program(folder, source, library, *options):
    """Builds a stored C program as a user's project does, with the export in `folder/export`."""
    (folder / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\n"
        "project(user LANGUAGES C)\n"
        "add_subdirectory(export)\n"
        f'add_executable(program "{(RELEASE / source).as_posix()}")\n'
        "set_target_properties(program PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)\n"
        f"target_link_libraries(program PRIVATE {library})\n"
    )
    build = configure(folder, *options)
    compile_target(build, "program")
    return build / "program"


# The plant of field.toml. 738af3b/plant.h is the same plant in C.

TRIM_S = 0.01
TRIMS_PER_STEP = 25
RATINGS_MW = (38.0, 42.0, 19.0, 22.0)
"""Battery charge and discharge, then supercapacitor charge and discharge."""
DERATED_MW = (3.0, 4.0, 1.0, 2.0)
SWING_MW = 20.0
SCORED, DERATED, HELD = range(2000, 2600), range(2600, 2800), range(2800, 2850)


class Store:
    """A converter with dead time and a first-order lag, and the energy behind it."""

    def __init__(self, energy_mwh, lag_s, delay_ticks, charge_efficiency, discharge_efficiency):
        self.power_mw, self.energy_mwh = 0.01, energy_mwh
        self._gain = 1 - math.exp(-TRIM_S / lag_s)
        self._pending_mw = deque([0.0] * delay_ticks)
        self._charge_factor, self._discharge_factor = charge_efficiency, 1 / discharge_efficiency

    def advance(self, set_point_mw):
        self._pending_mw.append(set_point_mw)
        self.power_mw += self._gain * (self._pending_mw.popleft() - self.power_mw)
        factor = self._discharge_factor if self.power_mw > 0 else self._charge_factor
        self.energy_mwh -= factor * self.power_mw * TRIM_S / 3600


def assert_controls(answer):
    """Closes the loop on a 0.5 Hz swing, then derates both stores, then sets `hold`.

    `answer(tick, readings, limits_mw, hold)` returns the battery's and the supercapacitor's set
    points. `readings` is (load_mw, battery_mw, supercap_mw, battery_mwh, supercap_mwh).
    """
    battery, supercap = Store(21.0, 0.07, 2, 0.96, 0.95), Store(0.17, 0.04, 1, 0.985, 0.975)
    load_mw, swing_left_mw = 125.0, 0j
    for tick in range(HELD.stop):
        powers_mw = (load_mw, battery.power_mw, supercap.power_mw)
        readings = (*powers_mw, battery.energy_mwh, supercap.energy_mwh)
        limits_mw = DERATED_MW if tick in DERATED else RATINGS_MW
        set_points_mw = answer(tick, readings, limits_mw, tick in HELD)

        bounds_mw = (0.0,) * 4 if tick in HELD else limits_mw
        for index, store in enumerate((battery, supercap)):
            charge_mw, discharge_mw = bounds_mw[2 * index : 2 * index + 2]
            assert -charge_mw - 1e-6 <= set_points_mw[index] <= discharge_mw + 1e-6, (
                f"tick {tick}: {set_points_mw} is outside {bounds_mw}"
            )
            store.advance(set_points_mw[index])

        angle = math.pi * TRIM_S * (tick + 1)
        load_mw = 125 + SWING_MW * math.sin(angle)
        if tick in SCORED:
            grid_mw = load_mw - battery.power_mw - supercap.power_mw
            swing_left_mw += 2 * grid_mw * complex(math.cos(angle), math.sin(angle)) / len(SCORED)
    assert abs(swing_left_mw) < 0.2 * SWING_MW, f"{abs(swing_left_mw):.2f} MW of the swing is left"
