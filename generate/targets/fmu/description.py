"""The XML of an FMU: modelDescription.xml, and FMI 3's buildDescription.xml."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..shared.signals import Kind
from .variables import BASE_UNITS, Variable

_TYPES = {
    2: {"real": "Real", "integer": "Integer", "flag": "Boolean"},
    3: {"real": "Float64", "integer": "Int32", "flag": "Boolean"},
}
_LOG_CATEGORIES = {
    "logStatusError": "why a call failed",
    "logStatusWarning": "why a call returned a warning",
    "logStatusDiscard": "why a call was discarded",
    "logAll": "all of these",
}
"""As files/gmpc_fmu_log.c has them."""

VERSIONS = (2, 3)


def model_identifier(version: int, prefix: str = "gmpc") -> str:
    return f"{prefix}_fmi{version}"


def model_description(
    version: int, variables: Sequence[Variable], token: str, scan_s: float, sources: Sequence[str]
) -> bytes:
    root = Element(
        "fmiModelDescription",
        {"guid" if version == 2 else "instantiationToken": token},
        fmiVersion=f"{version}.0",
        modelName="gmpc",
        description="Grid-mode-aware MPC for a battery and a supercapacitor",
        generationTool="gmpc generate",
        variableNamingConvention="structured",
    )
    interface = SubElement(
        root,
        "CoSimulation",
        {"canGetAndSetFMUstate" if version == 2 else "canGetAndSetFMUState": "true"},
        modelIdentifier=model_identifier(version),
        canHandleVariableCommunicationStepSize="true",
    )
    if version == 2:
        interface.set("canNotUseMemoryManagementFunctions", "true")
        files = SubElement(interface, "SourceFiles")
        files.extend(Element("File", name=name) for name in sources)

    SubElement(root, "UnitDefinitions").extend(
        _unit(name) for name in sorted({v.unit for v in variables if v.unit})
    )
    SubElement(root, "LogCategories").extend(
        Element("Category", name=name, description=meaning)
        for name, meaning in _LOG_CATEGORIES.items()
    )
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="60", stepSize=repr(scan_s))
    SubElement(root, "ModelVariables").extend(
        _variable(version, reference, variable) for reference, variable in enumerate(variables)
    )

    # An output changes only in a step, so it depends on no input at a communication point.
    structure = SubElement(root, "ModelStructure")
    outputs = [reference for reference, v in enumerate(variables) if v.role == "output"]
    if version == 2:
        SubElement(structure, "Outputs").extend(
            Element("Unknown", index=str(reference + 1), dependencies="") for reference in outputs
        )
    else:
        structure.extend(Element("Output", valueReference=str(r), dependencies="") for r in outputs)
    return _document(root)


def build_description(sources: Sequence[str]) -> bytes:
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    build = SubElement(root, "BuildConfiguration", modelIdentifier=model_identifier(3))
    files = SubElement(build, "SourceFileSet", language="C99")
    files.extend(Element("SourceFile", name=name) for name in sources)
    return _document(root)


def _unit(name: str) -> Element:
    unit = Element("Unit", name=name)
    if name in BASE_UNITS:
        SubElement(unit, "BaseUnit", {key: repr(value) for key, value in BASE_UNITS[name].items()})
    return unit


def _variable(version: int, reference: int, variable: Variable) -> Element:
    signal, role = variable.signal, variable.role
    causality, variability = {
        "time": ("independent", "continuous"),
        "input": ("input", "continuous" if signal.kind == "real" else "discrete"),
        "output": ("output", "discrete"),
    }.get(role, ("parameter", role))
    common = {
        "name": signal.name,
        "valueReference": str(reference),
        "description": signal.meaning,
        "causality": causality,
        "variability": variability,
    }
    if role == "output":
        common["initial"] = "exact"

    typed = {} if role == "time" else {"start": _value(signal.kind, signal.start)}
    if variable.unit:
        typed["unit"] = variable.unit
    if variable.bounds:
        typed["min"], typed["max"] = (_value(signal.kind, end) for end in variable.bounds)

    if version == 3:
        return Element(_TYPES[3][signal.kind], common | typed)
    element = Element("ScalarVariable", common)
    SubElement(element, _TYPES[2][signal.kind], typed)
    return element


def _value(kind: Kind, value: float) -> str:
    if kind == "flag":
        return "true" if value else "false"
    return repr(float(value) if kind == "real" else int(value))


def _document(root: Element) -> bytes:
    indent(root)
    document: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return document + b"\n"
