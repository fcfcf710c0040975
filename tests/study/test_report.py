import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import polars as pl
import pytest
from bokeh.models import BoxAnnotation
from records import record_of
from sites import paper_site

from gmpc import Alert, Fault, Status
from gmpc.model.site import GridLimits
from gmpc.study.loads.synthetic import Workload, synthetic_load
from gmpc.study.reports import alert_words
from gmpc.study.reports.fault_words import WORDS
from gmpc.study.reports.outputs import write_outputs
from gmpc.study.reports.page import report_html
from gmpc.study.reports.plots import panels
from gmpc.study.reports.series import MAX_POINTS, SPECTRUM_POINTS, min_max, spans, spectrum
from gmpc.study.reports.summary import summary
from gmpc.study.reports.text import cautions, terminal_summary, verdict
from gmpc.study.scoring.results import Study

SITE = paper_site()
LOAD = synthetic_load(Workload())
TIME = np.arange(21_000) * 0.01
SWING = 20 * np.sin(np.pi * TIME)


def study_of(share=0.9, **changes):
    """The battery takes a share of a 20 MW swing."""
    record = record_of(125 + SWING, share * SWING, **changes)
    return Study.of(SITE, LOAD, {"With storage": record}, "tailored")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.text += data


def test_the_three_files_hold_the_run(tmp_path):
    study = study_of()
    write_outputs(tmp_path, study)

    figures = json.loads((tmp_path / "summary.json").read_text())
    assert [figures[key] for key in ("steps", "failed_steps", "reoptimized_steps")] == [840, 0, 3]
    assert figures["format"] == 1 and figures["load"]["synthetic"]
    assert figures["mode_amplitude_mw"] == pytest.approx([2])
    assert figures["no_storage"]["mode_amplitude_mw"] == pytest.approx([20])
    assert figures["solve_ms"] == pytest.approx({"median": 0.5, "p99": 0.99, "max": 1})
    terms = ["envelope", "ramp", "mode", "degradation", "device_ramp"]
    assert figures["cost_usd"]["total"] == pytest.approx(sum(map(figures["cost_usd"].get, terms)))

    table = pl.read_csv(tmp_path / "timeseries.csv")
    assert ",".join(table.columns) == (
        "time_s,load_mw,grid_mw,battery_mw,supercap_mw,battery_mwh,supercap_mwh,frequency_hz"
    )
    np.testing.assert_allclose(table["time_s"].to_numpy(), TIME)
    np.testing.assert_allclose(table["grid_mw"].to_numpy(), 125 + 0.1 * SWING)
    assert np.sqrt(np.mean(table["frequency_hz"].to_numpy() ** 2)) == pytest.approx(
        figures["frequency_rms_hz"]
    )

    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "cuts the 0.5 Hz swing from 20.0 MW to 2.00 MW" in page.text
    assert "Synthetic load" in page.text
    assert page.links == ["data:,"]


def test_a_figure_that_is_not_finite_is_null():
    assert summary(study_of(gap_usd=np.full(840, np.nan)))["max_gap_usd"] is None


def test_the_verdict_says_when_storage_made_it_worse_or_steps_failed():
    assert "raises the 0.5 Hz swing from 20.0 MW to 30.0 MW" in verdict(study_of(-0.5))
    status = [Status.SOLVED] * 837 + [Status.RECOVERING] + [Status.ITERATION_LIMIT] * 2
    study = study_of(status=status, supercap_mwh=np.full_like(TIME, 0.28))
    assert verdict(study) == "2 of 840 control steps failed (iteration limit: 2)."
    assert "supercapacitor went 0.0100 MWh outside" in cautions(study)[0]
    assert "in 1 of the steps" in cautions(study)[1]


def test_each_fault_has_words_of_its_own():
    assert set(WORDS) == set(Fault)
    assert len({words.what for words in WORDS.values()}) == len(WORDS)


def test_faults_come_first_in_words_with_what_to_check_even_if_no_step_failed():
    faults = np.zeros(840, np.int64)
    faults[8:12] |= Fault.SIGN
    faults[10] |= Fault.LOAD
    study = study_of(faults=faults)
    assert summary(study)["faults"] == {
        "sign": {"first_s": 2, "steps": 4},
        "load": {"first_s": 2.5, "steps": 1},
    }
    assert verdict(study).startswith(
        "A store moved against its set points, first at 2 s, and there was 1 more fault."
    )
    for text in (terminal_summary(study), Page(report_html(study)).text):
        assert "(SIGN, 4 steps)" in text and "Check the polarity of both" in text
        assert "(LOAD, 1 step)" in text and "Check the load meter's link" in text
    assert summary(study_of())["faults"] == {} and "Fault" not in terminal_summary(study_of())


def test_several_runs_stand_side_by_side_and_users_text_stays_text():
    odd = "</script><marquee>R&D"
    records = {
        name: record_of(125 + SWING, share * SWING) for name, share in [(odd, 0.5), ("Field", 0.9)]
    }
    load = replace(LOAD, description=odd, synthetic=False)
    study = Study.of(SITE, load, records, "tailored", run_in_s=10, warnings=[odd])
    page = Page(report_html(study))
    assert "marquee" not in page.tags
    assert f"No storage{odd}Field" in page.text
    assert "Amplitude at 0.5 Hz, MW20.010.02.00" in page.text
    assert "Synthetic load" not in page.text
    assert summary(study)["other_runs"][odd]["mode_amplitude_mw"] == pytest.approx([10])


def test_one_flat_step_on_a_site_with_no_mode_or_supercap_is_reported():
    site = SITE.replace(modes=[], supercap=None)
    record = record_of(np.full(25, 125.0), np.zeros(25))
    page = Page(report_html(Study.of(site, LOAD, {"With storage": record}, "tailored")))
    assert "Storage leaves the total cost at $0." in page.text
    assert "Supercapacitor" not in page.text


def test_thinning_keeps_every_spike_near_its_time():
    values = np.zeros(1_000_003)
    values[[123_456, 123_457, -1]] = 7, -5, 3
    time, kept = min_max(values, 0.01)
    assert len(kept) <= MAX_POINTS
    assert kept[kept != 0].tolist() == [7, -5, 3]
    assert time[kept != 0] == pytest.approx([1234.56, 1234.57, 10_000.02], abs=1.3)


def test_the_spectrum_peaks_at_a_sines_amplitude_between_lines_too():
    hertz, amplitudes = spectrum(125 + 3 * np.sin(2 * np.pi * 0.7312 * TIME), 0.01)
    assert len(hertz) <= SPECTRUM_POINTS
    assert amplitudes.max() == pytest.approx(3, rel=0.015)
    assert hertz[amplitudes.argmax()] == pytest.approx(0.7312, abs=0.001)


def test_each_alert_is_said_with_its_times_in_every_output():
    alerts = np.zeros(840, np.int64)
    alerts[8:12] = alerts[40:42] = Alert.RESERVE
    alerts[10:20] |= Alert.RULE
    study = study_of(alerts=alerts)
    figures = summary(study)["alerts"]
    assert set(alert_words.WORDS) == set(Alert) and list(figures) == ["rule", "reserve"]
    keys = ("first_s", "last_s", "total_s", "steps")
    assert [figures["reserve"][key] for key in keys] == [2, 10.5, 1.5, 6]
    for text in (terminal_summary(study), Page(report_html(study)).text, json.dumps(figures)):
        assert "(RULE, for 2.5 s from 2.5 to 5 s). Look in the plots" in text
        assert "(RESERVE, for 1.5 s in all, between 2 and 10.5 s). Check" in text


@pytest.mark.parametrize(
    ("limits", "caption", "outside_rms_mw"),
    [
        ({}, "The site has no envelope.", 0),
        ({"max_mw": 125}, "the envelope, up to 125 MW.", 1),
        ({"min_mw": 100}, "the envelope, from 100 MW up.", 0),
    ],
)
def test_a_grid_limit_that_is_left_out_is_not_shown(limits, caption, outside_rms_mw):
    site = SITE.replace(grid_limits=GridLimits(**limits))
    study = Study.of(site, LOAD, {"Run": record_of(125 + SWING, 0.9 * SWING)}, "tailored")
    assert study.subject.score.outside_envelope_rms_mw == pytest.approx(outside_rms_mw, abs=0.05)
    text = Page(report_html(study)).text + terminal_summary(study)
    assert caption in text and "100000" not in text
    assert ("Outside the envelope" in text) == bool(limits)
    band = [box for box in panels(study)[0].plot.center if isinstance(box, BoxAnnotation)]
    edges = [edge for box in band for edge in (box.bottom, box.top) if isinstance(edge, float)]
    assert edges == list(limits.values())


@pytest.mark.parametrize(
    ("pattern", "max_count", "expected"),
    [("....", 5, []), ("xx.x...x", 5, [[0, 2], [3, 4], [7, 8]]), ("xx.x...x", 2, [[0, 4], [7, 8]])],
)
def test_spans_are_joined_across_their_shortest_gaps(pattern, max_count, expected):
    assert spans(np.array([mark == "x" for mark in pattern]), max_count).tolist() == expected
