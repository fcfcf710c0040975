"""gmpc's acados and another in the same process: neither may call the other."""

import os
import subprocess
import sys

import pytest
from acados_rig import DECOY_ANSWER, build_decoy, build_library
from c_tools import ROOT, run

from gmpc.generate.acados.install import chosen_acados

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("acados")]

PROBES = ("ocp_nlp_solve", "d_ocp_qp_ipm_solve", "blasfeo_dvecse")
OURS = """
import ctypes, os, sys
from gmpc import Controller
from plans import assert_matches_reference
from sites import REST, SMALLEST, paper_site

def ours():
    site, load_mw = paper_site(SMALLEST), [150, 150]
    plan = Controller(site, "acados").solve(REST, load_mw)
    assert_matches_reference(site, REST, load_mw, plan)
"""
DECOYS = f"""
folder, scope, *sonames = sys.argv[1:]

def theirs():
    program = ctypes.CDLL(folder + "/libuser.so", getattr(os, scope))
    libraries = [ctypes.CDLL(name, getattr(os, scope)) for name in sonames]
    assert [library.decoy_calls() for library in libraries] == [0] * len(sonames)
    return program

def finish():
    assert theirs().probe() == {len(PROBES) * DECOY_ANSWER}
"""
CASADI = """
import casadi as ca

def theirs():
    x = ca.SX.sym("x", 3)  # a state, an input, and the next state
    problem = {"x": x, "f": ca.sumsqr(x), "g": x[0] + x[1] - x[2]}
    stages = {"N": 1, "nx": [1, 1], "nu": [1, 0], "ng": [0, 0]}
    solver = ca.qpsol("qp", "hpipm", problem, stages)
    found = solver(lbx=[2, -9, -9], ubx=[2, 9, 9], lbg=0, ubg=0)["x"]
    assert ca.norm_inf(found - ca.DM([2, -1, 1])) < 1e-5, found

finish = theirs
"""
ORDERS = {"before": "theirs(); ours(); finish()", "after": "ours(); theirs(); ours(); finish()"}


@pytest.fixture(scope="module")
def decoys(tmp_path_factory):
    """For each real library, one with its soname and every function; and a program of theirs."""
    folder, built = tmp_path_factory.mktemp("decoys"), []
    for soname, file in chosen_acados().libraries.items():
        symbols = map(str.split, run("nm", "-D", "--defined-only", file).splitlines())
        functions = [name for _, kind, name in symbols if kind == "T" and name[0] != "_"]
        built.append(build_decoy(folder / soname, functions, *built))
    code = "".join(f"int {name}(void);\n" for name in PROBES)
    code += f"int probe(void) {{ return {' + '.join(f'{name}()' for name in PROBES)}; }}\n"
    build_library(folder / "libuser.so", code, *built)
    return folder


def assert_runs(script, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-c", OURS + script, *arguments],
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests/helpers")} | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("scope", ["RTLD_GLOBAL", "RTLD_LOCAL"])
@pytest.mark.parametrize("order", ORDERS)
def test_decoys_get_their_own_calls_and_none_of_ours(decoys, order, scope):
    sonames = chosen_acados().libraries
    assert_runs(DECOYS + ORDERS[order], decoys, scope, *sonames, LD_LIBRARY_PATH=str(decoys))


@pytest.mark.parametrize("order", ORDERS)
def test_casadis_own_hpipm_solves_beside_ours(order):
    assert_runs(CASADI + ORDERS[order])
