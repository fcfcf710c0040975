"""The aarch64 program, under qemu-user unless this is an aarch64 machine."""

from pathlib import Path

import pytest
from c_tools import run
from serial_rig import (
    SITE,
    assert_answers_before_the_step_ends,
    assert_death_is_reported,
    assert_follows,
    assert_restarts,
    lockstep,
    require_tools,
)

from gmpc.generate.targets import aarch64
from gmpc.generate.targets.aarch64 import NATIVE
from gmpc.hil.links.link import LinkOptions
from gmpc.hil.links.serial.link import open_link
from gmpc.support.machine import installed

pytestmark = pytest.mark.slow


@pytest.fixture
def tools():
    if not NATIVE:
        require_tools("aarch64-linux-gnu-gcc", "qemu-aarch64")


def test_lockstep_matches_the_in_process_controller(tools, solver):
    if solver == "acados" and not (NATIVE or installed("_acados_aarch64")):
        pytest.skip("needs acados for aarch64: this gmpc was installed without it")
    with lockstep("aarch64", solver) as link:
        assert_follows(link, range(85), solver)
        assert ("emulator" in link.description) != NATIVE


def test_a_restart_real_time_and_a_death(tools):
    with lockstep("aarch64") as link:
        assert_restarts(link)
    with open_link("aarch64", SITE, LinkOptions()) as link:
        assert_answers_before_the_step_ends(link)
        assert_death_is_reported(link)


def test_without_its_acados_the_export_has_the_tailored_solver(gmpc, acados, monkeypatch):
    monkeypatch.setattr(aarch64, "installed", lambda name: None)
    monkeypatch.setattr(aarch64, "NATIVE", False)
    code, _, error = gmpc("generate --target aarch64 --solver acados --out only")
    assert code == 2 and "without acados's aarch64 libraries" in error
    code, _, error = gmpc("generate --target aarch64 --out both")
    assert code == 0 and "without acados's aarch64 libraries" in error
    assert not list(Path("both").rglob("*.so"))
    refusal = run("cmake", "-S", "both", "-B", "build", "-DGMPC_SOLVER=acados", code=1)
    assert "no acados libraries" in refusal
