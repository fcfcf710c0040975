"""The plc target's cyclic C entry point, called from this process. No PLC runtime is involved."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cffi

from ...bindings.library import declarations
from ...generate.targets import plc, require_solver
from ...model.errors import ToolchainError
from ...model.signals import Measurement
from ...model.site import Site
from .link import Link, LinkOptions
from .scanned import ScannedLink
from .target_build import built_target


class PlcLink(ScannedLink):
    """It stands where the function block would, and `inputs` are the block's."""

    description = "the PLC's cyclic C entry point, in this process, with no PLC runtime"

    def __init__(self, site: Site, iterations_per_scan: int = 0) -> None:
        super().__init__(site.controller.trims_per_step)
        folder = built_target("plc", site, "tailored")
        self.ffi: Any = cffi.FFI()
        self.ffi.cdef(declarations(folder / "target" / "gmpc_plc.h"))
        try:
            self.library: Any = self.ffi.dlopen(str(folder / "build" / "target" / "libgmpc_plc.so"))
        except OSError as error:
            raise ToolchainError(f"cannot load the plc target: {error}") from None
        self.memory = self.ffi.new("gmpc_plc_memory *")
        self.outputs = self.ffi.new("gmpc_plc_outputs *")
        self.inputs: Any = self.ffi.new(
            "gmpc_plc_inputs *",
            {
                "layout_version": plc.LAYOUT_VERSION,
                "memory_bytes": self.ffi.sizeof("gmpc_plc_memory"),
                "enable": 1,
                "use_limits": 1,
                "iterations_per_scan": iterations_per_scan,
            },
        )
        self.error = 0
        """What the latest scan returned."""

    def scan(self, now: Measurement) -> Mapping[str, float]:
        for name, value in vars(now).items():
            setattr(self.inputs, name, value)
        self.error = self.library.gmpc_plc_scan(self.memory, self.inputs, self.outputs)
        return {signal.name: getattr(self.outputs, signal.name) for signal in plc.OUTPUTS}

    def power_cycle(self) -> None:
        self.memory = self.ffi.new("gmpc_plc_memory *")

    def figures(self) -> Mapping[str, float]:
        return {"memory_bytes": self.inputs.memory_bytes}


def open_link(target: str, site: Site, options: LinkOptions) -> Link:
    require_solver("plc", options.solver)
    return PlcLink(site)
