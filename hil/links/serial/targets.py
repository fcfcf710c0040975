"""Builds and starts each target that speaks the serial protocol."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ....generate.acados.install import require_acados_cpu
from ....generate.targets import require_solver
from ....generate.targets.aarch64 import NATIVE
from ....model.errors import InputError
from ....model.site import Site
from ..link import LinkOptions
from ..target_build import built_target, require_tool
from .wires import ProcessWire, SerialWire, Wire

TOOLCHAIN = "-DCMAKE_TOOLCHAIN_FILE={folder}/target/toolchain.cmake"
_CORES = {
    "Cortex-M7": ("mps2-an500", TOOLCHAIN),
    "Cortex-M4": ("mps2-an386", "-DCMAKE_TOOLCHAIN_FILE={folder}/target/toolchain-m4.cmake"),
}
"""QEMU's board for each, and its toolchain. Both are builds of the target cortex-m7."""
_PROGRAM = "build/target/gmpc_serve"


@dataclass(frozen=True)
class Target:
    wire: Wire
    description: str
    start_s: float = 30
    """How long it may take to answer a hello."""
    instructions_per_s: int | None = None
    """Where its clock is driven by the instructions that it runs."""
    figures: Mapping[str, float] = field(default_factory=dict)


def start_target(target: str, site: Site, options: LinkOptions) -> Target:
    if target.startswith("serial:"):
        port = target.removeprefix("serial:")
        wire = SerialWire(port, options.baud)
        return Target(wire, f"the device on {port} at {options.baud} baud", start_s=5)
    starters: dict[str, Callable[[Site, LinkOptions], Target]] = {
        "host": _host,
        "aarch64": _aarch64,
    }
    starters |= {core.lower(): partial(_firmware, core) for core in _CORES}
    if target not in starters:
        raise InputError(f"the target {target!r} is not {', '.join(starters)} or serial:PORT")
    require_solver(target.replace("cortex-m4", "cortex-m7"), options.solver)
    return starters[target](site, options)


def _host(site: Site, options: LinkOptions) -> Target:
    if options.solver == "acados":
        require_acados_cpu()
    wire = ProcessWire([built_target("host", site, options.solver) / _PROGRAM])
    return Target(wire, f"a process on this computer, with the {options.solver} solver")


def _aarch64(site: Site, options: LinkOptions) -> Target:
    what = f"an aarch64 Linux program with the {options.solver} solver"
    if NATIVE:
        wire = ProcessWire([built_target("aarch64", site, options.solver) / _PROGRAM])
        return Target(wire, f"{what}, on this computer")
    require_tool("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu libc6-dev-arm64-cross")
    qemu = require_tool("qemu-aarch64", "qemu-user")
    program = built_target("aarch64", site, options.solver, [TOOLCHAIN]) / _PROGRAM
    wire = ProcessWire([qemu, "-cpu", "cortex-a53", "-L", "/usr/aarch64-linux-gnu", program])
    return Target(wire, f"{what}, in the emulator qemu-aarch64")


def qemu_command(firmware: Path, board: str = "mps2-an500") -> list[str]:
    """The UART is on QEMU's stdin, which must be a socket. A reset of the board ends it."""
    machine = ["-M", board, "-nodefaults", "-display", "none", "-no-reboot"]
    uart = ["-chardev", "socket,id=uart,fd=0", "-serial", "chardev:uart"]
    return ["qemu-system-arm", *machine, *uart, "-kernel", str(firmware)]


def _firmware(core: str, site: Site, options: LinkOptions) -> Target:
    board, toolchain = _CORES[core]
    require_tool("arm-none-eabi-gcc", "gcc-arm-none-eabi libnewlib-arm-none-eabi")
    require_tool("qemu-system-arm", "qemu-system-arm")
    build = built_target("cortex-m7", site, options.solver, [toolchain]) / "build" / "target"
    figures = json.loads((build / "gmpc_firmware.json").read_text(encoding="utf-8"))
    command = qemu_command(build / "gmpc_firmware.elf", board)
    what = f"{core} firmware in the emulator QEMU ({board})"
    if not options.lockstep:
        return Target(ProcessWire(command), what, figures=figures)
    return Target(
        ProcessWire([*command, "-icount", "shift=0"]),
        f"{what}, whose clock counts 1 ns an instruction",
        instructions_per_s=10**9,
        figures=figures,
    )
