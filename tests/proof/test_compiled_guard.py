"""What the proof leaves out: the guard's fault bits, and the compiler."""

from pathlib import Path

from c_tools import ROOT, run


def test_the_optimised_guard_is_right_for_special_values(tmp_path, compiler):
    runtime, program = ROOT / "generate" / "runtime", tmp_path / "special_values"
    includes = [f"-I{runtime / part}" for part in ("include", "common")]
    sources = [Path(__file__).with_name("special_values.c"), runtime / "common" / "gmpc_guard.c"]
    run(compiler, "-std=c99", "-O3", *includes, *sources, "-lm", "-o", program)
    assert run(program) == f"0 of {2 * 8**7} are wrong\n"
