"""The release's FMU variables, in FMI 2.0 and 3.0."""

import pytest
from release_support import (
    SURFACE,
    TRIM_S,
    assert_controls,
    assert_keeps_cmake_names,
    assert_none_missing,
    configure,
    export,
    require,
)

fmpy = pytest.importorskip("fmpy", reason="needs FMPy")

pytestmark = pytest.mark.slow

# Value references, as an importer of the release stored them.
READINGS_AND_LIMITS, HOLD, SET_POINTS = list(range(1, 10)), [10], [11, 12]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    require("cmake")
    return export(tmp_path_factory.mktemp("fmu"), "field.toml", "fmu")


def variables(description):
    return [
        f"{each.valueReference} {each.name} {each.type} {each.causality} {each.variability}"
        for each in description.modelVariables
    ]


def test_the_cmake_names_are_kept(exported):
    assert_keeps_cmake_names("fmu", configure(exported))


@pytest.mark.parametrize("version", ["fmi2", "fmi3"])
def test_each_variable_keeps_its_value_reference(exported, version):
    description = fmpy.read_model_description(exported / f"target/gmpc_{version}.fmu")
    assert_none_missing(SURFACE["fmu_variables"][version], variables(description))


@pytest.mark.parametrize("version", ["fmi2", "fmi3"])
def test_the_fmu_controls(exported, version, tmp_path):
    folder = fmpy.extract(exported / f"target/gmpc_{version}.fmu", tmp_path)
    fmu = fmpy.instantiate_fmu(folder, fmpy.read_model_description(folder))
    if version == "fmi2":
        fmu.setupExperiment(startTime=0)
        set_numbers, get_numbers = fmu.setReal, fmu.getReal
    else:
        set_numbers, get_numbers = fmu.setFloat64, fmu.getFloat64

    def answer(tick, readings, limits_mw, hold):
        set_numbers(READINGS_AND_LIMITS, [*readings, *limits_mw])
        fmu.setBoolean(HOLD, [hold])
        fmu.doStep(tick * TRIM_S, TRIM_S)
        return get_numbers(SET_POINTS)

    try:
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        assert_controls(answer)
    finally:
        fmu.freeInstance()
