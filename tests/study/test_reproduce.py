"""`gmpc reproduce`."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gmpc import Site
from gmpc.study.reproduction.built_in_load import built_in_load
from gmpc.study.reproduction.cases import CASES, case_site, reproduce
from gmpc.study.reproduction.claims import CLAIMS, LAGS, judge
from gmpc.study.reproduction.measures import centre_hz, largest_components
from gmpc.study.reproduction.outputs import report_html
from gmpc.study.scoring.score import step_costs

EXAMPLES = Path(__file__).parents[2] / "examples"
TIME_S = np.arange(30_000) * 0.01


@pytest.fixture(scope="module")
def result():
    return reproduce(built_in_load(), 300)


@pytest.mark.parametrize("case", CASES)
def test_the_cases_are_the_example_sites(case):
    assert case_site(case) == Site.from_toml(EXAMPLES / f"case{case}.toml")


def test_the_built_in_load_is_shaped_as_the_paper_describes():
    job_mw = built_in_load()(TIME_S) - 50 - 20 * np.sin(np.pi * TIME_S)
    assert job_mw.max() == pytest.approx(100)
    dip = (TIME_S >= 190) & (TIME_S < 219.8)
    assert job_mw[dip].max() < job_mw[~dip].mean() / 2


def test_spectral_measures_of_known_sines():
    lines = [(0.5, 20), (0.1, 9), (2, 4), (0.01, 2), (7, 1), (3, 0.5)]
    power_mw = 125 + sum(mw * np.sin(2 * np.pi * hz * TIME_S) for hz, mw in lines)
    np.testing.assert_allclose(largest_components(power_mw, 0.01), lines[:5])
    assert centre_hz(7 + np.sin(np.pi * TIME_S), 0.01) == pytest.approx(0.5, rel=1e-3)


def test_the_mode_is_removed_only_in_the_once_a_step_view(result):
    assert result.failed_steps == 0
    outcome = judge(result)["mode_removed"]
    assert (outcome.ideal.holds, outcome.true.holds, outcome.why) == (True, False, LAGS)
    assert result.ideal.score(1).mode_amplitude_mw == pytest.approx([0.15], abs=0.03)
    assert result.true.score(1).mode_amplitude_mw == pytest.approx([3.4], abs=0.1)


def test_the_papers_orderings_hold_and_fail_once_the_cases_are_swapped(result):
    keys = ["relaxation", "mode_kept", "smoothness", "oscillation", "cheapest", "drift"]
    keys += ["reoptimized"]
    runs = result.ideal.studies
    swapped = replace(result.ideal, studies={1: runs[4], 2: runs[3], 3: runs[2], 4: runs[1]})
    assert {key: CLAIMS[key].test(result.ideal).holds for key in keys} == dict.fromkeys(keys, True)
    assert {key: CLAIMS[key].test(swapped).holds for key in keys} == dict.fromkeys(keys, False)


def test_the_plotted_cost_terms_add_up_to_the_score(result):
    terms = step_costs(result.true.site, result.true.record(1))
    assert {len(usd) for usd in terms.values()} == {1200}
    assert np.sum(list(terms.values())) == pytest.approx(result.true.score(1).cost_usd.total)


def test_the_report_leads_with_the_claims_names_both_views_and_needs_no_network(result):
    page = report_html(result, judge(result)).partition("</main>")[0]
    assert page.index("Case 2 has the lowest storage cost") < page.index("Frequency response")
    assert "Synthetic load, not the paper's trace" in page
    assert page.count("<figcaption>Once a step, ideal") == page.count("<figcaption>Every 10") == 13
    assert not re.search(r"https?://", page)


def test_a_steady_file_leaves_claims_untested_and_its_name_as_text(gmpc):
    Path("<b>.csv").write_text("time_s,power_mw\n0,125\n12,125\n")
    code, out, _ = gmpc("reproduce --load <b>.csv --out out")
    assert (code, "not tested" in out) == (0, True)
    figures = json.loads(Path("out/summary.json").read_text())
    assert (figures["duration_s"], figures["load"]["synthetic"]) == (12, False)
    assert figures["claims"]["mode_removed"]["once_a_step"]["holds"] is None
    assert figures["claims"]["load_mode"]["once_a_step"]["holds"] is False
    assert figures["every_10_ms"]["case4"]["steps"] == 48
    page = Path("out/report.html").read_text()
    assert ("&lt;b&gt;.csv" in page, "<b>.csv" in page) == (True, False)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--duration-s 5", "10 to 3600 s"),
        ("--duration-s 4000", "10 to 3600 s"),
        ("--peak-mw 80", "needs --load"),
        ("--load absent.csv", "absent.csv"),
    ],
)
def test_bad_input_leaves_no_output(gmpc, flags, words):
    code, _, err = gmpc(f"reproduce {flags} --out out")
    assert (code, words in err, Path("out").exists()) == (2, True, False)
