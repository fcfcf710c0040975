"""The release's Python names, and a program that uses them all."""

import dataclasses
import enum
import inspect
import runpy
from types import SimpleNamespace

import pytest
from release_support import (
    EXPECTED,
    NO_ACADOS,
    RELEASE,
    SURFACE,
    assert_controls,
    assert_keeps_values,
    assert_none_missing,
)

import gmpc

REQUIRED = "(required)"


@pytest.fixture(scope="module")
def program():
    return SimpleNamespace(**runpy.run_path(str(RELEASE / "python_program.py")))


def parameters(function):
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "default": REQUIRED if each.default is each.empty else repr(each.default),
        }
        for each in inspect.signature(function).parameters.values()
    ]


def assert_takes_the_same_calls(released, function):
    present = parameters(function)
    by_name = {each["name"]: each for each in present}
    for position, old in enumerate(released):
        assert old["name"] in by_name
        new = by_name.pop(old["name"])
        assert old["default"] in (REQUIRED, new["default"])
        if old["kind"] == "KEYWORD_ONLY":
            assert new["kind"] in ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
        else:
            assert new["kind"] == old["kind"]
        if old["kind"] == "POSITIONAL_OR_KEYWORD":
            assert present[position] is new
    for added in by_name.values():
        assert added["default"] != REQUIRED or added["kind"].startswith("VAR_"), added


@pytest.mark.parametrize("name", SURFACE["python"])
def test_a_public_name_is_kept(name):
    released = SURFACE["python"][name]
    assert name in gmpc.__all__
    public = getattr(gmpc, name)

    assert_none_missing(released.get("bases", []), [base.__name__ for base in public.__mro__])
    for attribute in released.get("properties", []):
        assert hasattr(public, attribute)
    if "members" in released:
        assert issubclass(public, enum.Enum)
        assert {key: public[key].value for key in released["members"]} == released["members"]
    if "fields" in released:
        assert_none_missing(released["fields"], [f.name for f in dataclasses.fields(public)])
    if "constructor" in released:
        assert_takes_the_same_calls(released["constructor"], public)
    for method, signature in released.get("methods", {}).items():
        assert_takes_the_same_calls(signature, getattr(public, method))


@pytest.mark.parametrize("part", ["use_sites", "use_errors", "use_results_as_values"])
def test_the_program_runs(program, part):
    getattr(program, part)()


@pytest.mark.parametrize(
    "solver", ["tailored", "reference", pytest.param("acados", marks=pytest.mark.slow)]
)
def test_paper_mode_gives_the_same_numbers(program, solver):
    try:
        numbers = program.paper_mode(solver)
    except gmpc.ToolchainError as error:
        if NO_ACADOS not in str(error):
            raise
        pytest.skip(f"needs acados: {error}")
    assert_keeps_values(EXPECTED["python_program"], numbers)


def test_field_mode_controls(program):
    assert_controls(program.field_mode())
