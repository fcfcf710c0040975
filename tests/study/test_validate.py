"""`gmpc validate` passes the real solvers, and catches each kind of wrong answer."""

from dataclasses import replace
from pathlib import Path

import pytest
from sites import SHORT, paper_site

from gmpc import Status
from gmpc.bindings.compiled import CompiledController
from gmpc.generate.acados.install import chosen_acados
from gmpc.model.site.toml_writer import site_to_toml


@pytest.mark.usefixtures("acados")
def test_both_solvers_agree_on_the_papers_site(gmpc):
    Path("site.toml").write_text(site_to_toml(paper_site()))
    code, out, err = gmpc("validate site.toml --problems 5")
    assert (code, err) == (0, "")
    assert [line.split()[:3] for line in out.splitlines()[2:-1]] == [
        [solver, "5", kind]
        for kind in ("closed-loop", "random")
        for solver in ("tailored", "acados")
    ]
    assert out.endswith("All agree.\n")
    assert chosen_acados().description in out.splitlines()[0]


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("battery_mw", lambda mw: mw + 0.002, "the first action is"),
        ("supercap_mw", lambda mw: mw - 0.002, "the first action is"),
        ("supercap_mw", lambda mw: float("nan"), "the first action is"),
        ("relaxed_usd", lambda usd: usd * 0.9999, "the relaxed cost is"),
        ("relaxed_usd", lambda usd: float("nan"), "the relaxed cost is"),
        ("cost_usd", lambda usd: usd * 1.01, "the cost is"),
        ("cost_usd", lambda usd: usd * 0.9, "the cost is"),
        ("status", lambda status: Status.ITERATION_LIMIT, "the status is iteration_limit"),
    ],
)
def test_a_wrong_solver_exits_1(gmpc, monkeypatch, name, spoil, message):
    def wrong(*arguments, solve=CompiledController.solve):
        plan = solve(*arguments)
        return replace(plan, **{name: spoil(getattr(plan, name))})

    monkeypatch.setattr(CompiledController, "solve", wrong)
    Path("site.toml").write_text(site_to_toml(paper_site(SHORT)))
    code, out, _ = gmpc("validate site.toml --solver tailored --problems 1")
    assert code == 1 and "FAILED" in out
    assert f"tailored, closed-loop problem 1: {message}" in out
