"""The proof fails for a broken guard. `make prove` shows that it passes for the true one."""

import shutil
import subprocess
import sys

import pytest
from c_tools import ROOT

BREAKS = {
    "NaN let through": (
        "faults |= GMPC_FAULT_STATE;",
        "battery_mw = command->battery_mw;",
        "finite",
    ),
    "hold ignored": ("else if (now->hold == 0)", "else if (true)", "zero_on_hold"),
    "live limit ignored": ("now, 1, supercap);", "now, 0, supercap);", "supercap_live_limit"),
}


def prove(*options, **settings):
    command = [sys.executable, ROOT / "tools" / "prove.py", *options]
    return subprocess.run(command, capture_output=True, text=True, **settings)


@pytest.mark.slow
@pytest.mark.skipif(
    not all(map(shutil.which, ("frama-c", "why3", "z3"))), reason="needs frama-c, why3 and z3"
)
@pytest.mark.parametrize(("right", "wrong", "clause"), BREAKS.values(), ids=BREAKS)
def test_a_broken_guard_fails_the_clause_that_it_breaks(tmp_path, right, wrong, clause):
    runtime = shutil.copytree(ROOT / "generate" / "runtime", tmp_path / "runtime")
    guard = runtime / "common" / "gmpc_guard.c"
    assert guard.read_text().count(right) == 1
    guard.write_text(guard.read_text().replace(right, wrong))
    done = prove("--runtime", runtime, "--stores", "2", "--clause", clause)
    assert done.returncode == 1, done.stderr
    assert f"not proved: gmpc_guard_ensures_{clause}:" in done.stdout


def test_missing_tools_are_named_and_are_not_a_pass(tmp_path):
    done = prove(env={"PATH": str(tmp_path)})
    assert done.returncode == 2 and "frama-c-base why3 z3" in done.stderr
