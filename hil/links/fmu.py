"""The fmu target, imported into this process by FMPy and stepped one trim period at a time."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...generate.targets import require_solver
from ...generate.targets.fmu import fmpy_folder
from ...generate.targets.fmu.description import model_identifier
from ...generate.targets.shared.signals import INVALID
from ...model.errors import ToolchainError
from ...model.signals import Measurement
from ...model.site import Site
from .link import Link, LinkOptions
from .scanned import ScannedLink
from .target_build import built_target


class FmuLink(ScannedLink):
    def __init__(self, site: Site, version: int = 3) -> None:
        super().__init__(site.controller.trims_per_step)
        fmpy_folder()
        import fmpy

        self.description = f"the FMI {version}.0 co-simulation FMU, in this process, under FMPy"
        folder = built_target("fmu", site, "tailored")
        archive = folder / "build" / "target" / f"{model_identifier(version)}.fmu"
        self._unpacked = tempfile.TemporaryDirectory(prefix="gmpc-fmu-")
        try:
            fmpy.extract(archive, self._unpacked.name)
            description = fmpy.read_model_description(self._unpacked.name)
            # Off x86, FMPy looks for an FMI 2.0 binary in the folder that is x86's.
            (binary,) = Path(self._unpacked.name).glob("binaries/*/*")
            self.instance: Any = fmpy.instantiate_fmu(
                self._unpacked.name, description, debug_logging=True, library_path=str(binary)
            )
        except Exception as error:  # FMPy raises nothing narrower.
            self._unpacked.cleanup()
            raise ToolchainError(f"FMPy cannot load {archive}: {error}") from None

        self.variables = {variable.name: variable for variable in description.modelVariables}
        self._inputs, self._outputs = self._by_type("input"), self._by_type("output")
        self._version, self._scan_s = version, site.controller.period_s
        self._initialize()

    def _by_type(self, causality: str) -> dict[str, dict[str, int]]:
        groups: dict[str, dict[str, int]] = {}
        for name, variable in self.variables.items():
            # The harness gives an invalid reading as NaN, so the mask keeps its value.
            if variable.causality == causality and name != INVALID.name:
                groups.setdefault(variable.type, {})[name] = variable.valueReference
        return groups

    def _initialize(self) -> None:
        if self._version == 2:
            self.instance.setupExperiment(startTime=0.0)
        self.instance.enterInitializationMode()
        self.instance.exitInitializationMode()
        self._scans = 0

    def scan(self, now: Measurement) -> Mapping[str, float]:
        for kind, group in self._inputs.items():
            values = [getattr(now, name) for name in group]
            getattr(self.instance, f"set{kind}")(list(group.values()), values)
        self.instance.doStep(self._scans * self._scan_s, self._scan_s)
        self._scans += 1
        outputs: dict[str, float] = {}
        for kind, group in self._outputs.items():
            values = getattr(self.instance, f"get{kind}")(list(group.values()))
            outputs.update(zip(group, values, strict=True))
        return outputs

    def power_cycle(self) -> None:
        self.instance.reset()
        self._initialize()

    def close(self) -> None:
        if not self._closed:
            super().close()
            self.instance.freeInstance()
            self._unpacked.cleanup()


def open_link(target: str, site: Site, options: LinkOptions) -> Link:
    require_solver("fmu", options.solver)
    return FmuLink(site)
