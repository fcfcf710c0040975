"""The benchmark's solvers solve the same problems as the reference. Nothing here is timed."""

import json
from dataclasses import replace
from itertools import cycle

import golden
import numpy as np
import pytest

from gmpc import Controller
from gmpc.cli.main import main
from gmpc.generate.acados.install import chosen_acados
from gmpc.model.site import default_site
from gmpc.model.site.toml_writer import site_to_toml
from gmpc.study.bench import replays, timing
from gmpc.study.bench.programme import bench_load
from gmpc.study.bench.replays import SitedProblem
from gmpc.study.bench.solvers import Outcome, generated_peers, installed_solvers
from gmpc.study.validation.agreement import faults

SHORT = [p for p in golden.PROBLEMS if p["site"]["controller"]["horizon"] == 40]


@pytest.mark.parametrize("name", ["PIQP", "Clarabel", "OSQP", "acados, quickest"])
@pytest.mark.slow
def test_each_peer_gives_the_golden_answers(name):
    make = installed_solvers()[0][name]
    for problem in SHORT:
        site, state, load = golden.problem_inputs(problem)
        outcome, expected = make(site)(SitedProblem(site, state, load)), problem["expected"]
        assert outcome.ok
        assert outcome.relaxed_usd == pytest.approx(expected["relaxed_usd"], rel=1e-4)
        wanted_mw = (expected["battery_mw"], expected["supercap_mw"])
        assert outcome.action_mw == pytest.approx(wanted_mw, abs=0.05)
        assert outcome.reoptimized or not expected["reoptimized"]


@pytest.mark.slow
def test_warm_solves_that_stop_early_still_agree_with_the_reference():
    site = default_site()
    paper = site.replace(controller={"mode": "paper"}, terminal={"kind": "hard"})
    for problems in (
        replays.field_problems(site, bench_load(site), 60),
        replays.paper_problems(paper, bench_load(site), 760)[640:],
    ):
        controller, iterations = Controller(problems[0].site), []
        for index, problem in enumerate(problems):
            controller.retune(problem.site)
            plan = controller.solve(problem.state, problem.load_mw)
            iterations.append(plan.iterations / (1 + plan.reoptimized))
            if index % 10 == 9:
                truth = Controller(problem.site, "reference").solve(problem.state, problem.load_mw)
                assert faults(problem.site, plan, truth) == []
        cold = Controller(problems[-1].site).solve(problems[-1].state, problems[-1].load_mw)
        assert np.median(iterations) < cold.iterations / (1 + cold.reoptimized)


def test_timing_keeps_each_problems_least_time_and_counts_failures():
    site, state, load = golden.problem_inputs(SHORT[1])
    seconds = iter([9, 0.004, 0.002, 9, 0.001, 0.003] + [1] * 9)

    def make(_):
        return lambda _: Outcome(False, next(seconds), 4)

    result = timing.time_solvers({"x": make}, [[SitedProblem(site, state, load)] * 3], 60)["x"]
    assert (result.problems, result.failed, result.worst_ms) == (2, 2, 2)
    assert (result.median_ms, result.action_error_mw) == (1.5, None)


def test_an_error_in_any_timed_problem_is_reported():
    site, state, load = golden.problem_inputs(SHORT[1])
    right = installed_solvers()[0]["tailored"](site)(problem := SitedProblem(site, state, load))
    wrong = replace(right, action_mw=(right.action_mw[0] + 0.5, right.action_mw[1]))
    answers = cycle([right, right, wrong, right, right])
    result = timing.time_solvers({"x": lambda _: lambda _: next(answers)}, [[problem] * 5], 60)
    assert result["x"].action_error_mw == pytest.approx(0.5, abs=1e-3)


@pytest.mark.slow
def test_qocogen_solves_every_problem_that_it_was_generated_for():
    site = default_site().replace(controller={"horizon": 4})
    problems = replays.field_problems(site, bench_load(site), 40)
    result = timing.time_solvers(generated_peers(problems), [problems], 0)["QOCOGEN"]
    assert (result.problems, result.failed) == (39, 0)
    assert result.action_error_mw < 0.01 and result.cost_error < 1e-4


@pytest.mark.slow
def test_the_command_writes_every_case_and_solver(tmp_path, capsys):
    site = tmp_path / "site.toml"
    site.write_text(site_to_toml(golden.problem_inputs(SHORT[1])[0]))
    flags = ["--no-scaling", "--duration-s", "1", "--budget-s", "0.01", "--out", str(tmp_path)]
    assert main(["bench", str(site), *flags]) == 0
    written = json.loads((tmp_path / "bench.json").read_text())
    steps, cases = written["whole_step"], written["cases"]
    assert [(each["steps"], each["failed"]) for each in steps.values()] == [(4, 0)] * 2
    assert list(cases) == ["Field mode", "Case 1", "Case 4"]
    for results in cases.values():
        assert len(results) == 6
        assert results["tailored"]["action_error_mw"] < 1e-3
    printed, release = capsys.readouterr().out, chosen_acados().description
    assert "fastest peer" in printed
    assert release in printed and release in written["notes"][0]
    assert "OSQP" in (tmp_path / "bench.html").read_text()
