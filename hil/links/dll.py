"""The dll target, loaded into this process and called as a grid simulator would call it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cffi

from ...bindings.library import declarations
from ...generate.targets import dll, require_solver
from ...model.errors import ToolchainError
from ...model.signals import Measurement
from ...model.site import Site
from ...support.machine import LIBRARY_SUFFIX
from .link import Link, LinkOptions, TargetGone
from .scanned import ScannedLink
from .target_build import built_target

_CALLS = ("FirstCall", "CheckParameters", "Initialize", "Outputs", "Iterate", "Terminate")

ffi: Any = cffi.FFI()
ffi.cdef(declarations(Path(dll.__file__).with_name("files") / "gmpc_cigre.h"))
ffi.cdef("const cigre_model *Model_GetInfo(void);")
ffi.cdef("".join(f"int32_t Model_{name}(cigre_instance *);" for name in _CALLS))


class DllLink(ScannedLink):
    """It knows the model only by what Model_GetInfo says."""

    description = "the IEEE/CIGRE model, built for this computer and loaded into this process"

    def __init__(self, site: Site) -> None:
        super().__init__(site.controller.trims_per_step)
        built = built_target("dll", site, "tailored") / "build" / "target"
        try:
            self._library = ffi.dlopen(str(built / f"gmpc_model{LIBRARY_SUFFIX}"))
        except OSError as error:
            raise ToolchainError(f"cannot load the dll target: {error}") from None
        self.model = model = self._library.Model_GetInfo()
        self.input_names = _names(model.inputs, model.input_count)
        self.parameter_names = _names(model.parameters, model.parameter_count)
        self._output_names = _names(model.outputs, model.output_count)
        self.inputs = ffi.new("double[]", model.input_count)
        self.parameters = ffi.new(
            "double[]", [each.initial for each in model.parameters[0 : model.parameter_count]]
        )
        self.states = ffi.new("int32_t[]", model.int_state_count)
        self._outputs = ffi.new("double[]", model.output_count)
        self.instance = ffi.new("cigre_instance *")
        self.instance.inputs, self.instance.outputs = self.inputs, self._outputs
        self.instance.parameters, self.instance.int_states = self.parameters, self.states
        self.inputs[self.input_names.index("use_limits")] = 1
        for name in _CALLS[:3]:
            self.call(name)

    def call(self, name: str) -> str:
        """Returns the model's message, if it has one."""
        if getattr(self._library, f"Model_{name}")(self.instance) == self._library.CIGRE_ERROR:
            raise TargetGone(ffi.string(self.instance.error).decode())
        return str(ffi.string(self.instance.message).decode())

    def scan(self, now: Measurement) -> Mapping[str, float]:
        for name, value in vars(now).items():
            self.inputs[self.input_names.index(name)] = value
        self.call("Outputs")
        self.instance.time_s += self.model.period_s
        return dict(zip(self._output_names, self._outputs, strict=True))

    def power_cycle(self) -> None:
        self.call("Initialize")

    def figures(self) -> Mapping[str, float]:
        return {"memory_bytes": ffi.sizeof(self.states)}

    def close(self) -> None:
        if not self._closed:
            super().close()
            self.call("Terminate")


def _names(items: Any, count: int) -> list[str]:
    return [ffi.string(item.name).decode() for item in items[0:count]]


def open_link(target: str, site: Site, options: LinkOptions) -> Link:
    require_solver("dll", options.solver)
    return DllLink(site)
