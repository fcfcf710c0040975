"""The plc target's bindings, and the export's check of them.

The real compilers are not packaged. To run them, see "Check it with your compiler" in the guide.
"""

import re

import pytest
from blark.parse import parse_source_code
from c_tools import run
from cyclic_rig import SITE
from serial_rig import require_tools
from st_stand_in import INLINE_C, to_cpp

from gmpc.generate.targets.plc import COMPILERS
from gmpc.hil.links.target_build import built_target


@pytest.fixture(scope="module")
def target():
    return built_target("plc", SITE, "tailored") / "target"


@pytest.fixture(scope="module")
def check(target, tmp_path_factory):
    """Runs the export's check on a text, through the stand-in compiler."""
    require_tools("g++")
    folder, export = tmp_path_factory.mktemp("check"), target.parent
    flags = [f"-I{path}" for path in (folder, target, export / "include")]
    direct = folder / "direct.o"
    run("gcc", *flags, "-Dgmpc_plc_scan=direct_scan", "-c", target / "gmpc_plc.c", "-o", direct)

    def checked(text, code=0):
        (folder / "example.h").write_text(to_cpp(text, 24 if "{external\n" in text else 8))
        sources = [target / "check" / "check.c", direct, export / "build" / "libgmpc.a"]
        run("g++", *flags, '-DCOMPILER_HEADER="example.h"', *sources, "-o", folder / "check")
        return run(folder / "check", code=code)

    return checked


def example(target, binding):
    """The first text has no example of its own, so it borrows matiec's program."""
    if binding in COMPILERS:
        return (target / binding / "gmpc_example.st").read_text()
    block = (target / "matiec" / "gmpc_block.st").read_text()
    return example(target, "matiec").replace(block, (target / "gmpc_plc.st").read_text())


@pytest.mark.parametrize("binding", [*COMPILERS, "external"])
def test_the_example_equals_direct_calls_and_a_lost_binding_is_an_error(target, check, binding):
    output = check(example(target, binding))
    assert "30000 closed-loop scans equal" in output and "gives error 5" in output
    load_mw, grid_mw = map(float, re.findall(r"([\d.]+) MW", output))
    assert load_mw == 16 and grid_mw < 1


@pytest.mark.parametrize(
    ("binding", "right", "wrong", "complaint"),
    [
        ("strucpp", "= INPUTS.BATTERY_MW;", "= INPUTS.SUPERCAP_MW;", "the output"),
        ("strucpp", "= INPUTS.NOTICE_MW;", "= INPUTS.NOTICE_IN_S;", "the input notice_mw"),
        ("matiec", "outputs.answered := 0;", "", "the output battery_setpoint_mw"),
        ("matiec", "T#10ms", "T#20ms", "period"),
    ],
)
def test_the_check_finds_a_wrong_binding(target, check, binding, right, wrong, complaint):
    text = example(target, binding)
    assert text.count(right) == 1
    assert complaint in check(text.replace(right, wrong), code=1)


@pytest.mark.parametrize("binding", COMPILERS)
def test_the_text_is_what_the_real_compilers_need(target, binding):
    """matiec wants `END_STRUCT;`, and copies the arguments of a FUNCTION through the stack."""
    text = example(target, binding)
    assert text.startswith((target / binding / "gmpc_block.st").read_text())
    assert text.count("END_STRUCT;") == text.count("END_STRUCT") == 3
    assert not re.search(r"\bFUNCTION\b|VAR_IN_OUT", text)
    (inline,) = INLINE_C.findall(text)
    assert not re.search(r"\(\*|\*\)|\}\}", inline)
    units = INLINE_C.sub("", text).partition("CONFIGURATION")[0].replace("_STRUCT;", "_STRUCT")
    assert len(parse_source_code(units).transform().items) == 5
    macros = set(re.findall(r"GMPC_\w+", (target / "gmpc_plc.h").read_text()))
    assert not macros & set(re.findall(r"\w+", units.upper()))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["-DGMPC_IEC2C=no/iec2c"], "GMPC_IEC2C is 'no/iec2c', which is not a program"),
        (["-DGMPC_IEC2C=cmake"], "-DGMPC_MATIEC_LIB=FOLDER"),
        (["-DGMPC_STRUCPP=cmake"], "-DGMPC_STRUCPP_INCLUDE=FOLDER"),
    ],
)
def test_a_wrong_compiler_path_is_explained(target, tmp_path, options, complaint):
    output = run("cmake", "-S", target.parent, "-B", tmp_path, *options, code=1)
    assert complaint in " ".join(output.split())
