import gzip
import json
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter

from gmpc import InputError
from gmpc.study.loads.reading import ReadOptions, read_trace, table, text

CLEAN = "time_s,power_kw\n0,1200.5\n0.5,1300\n1,950.25\n"
KW = [1200.5, 1300, 950.25]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "load.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace(path, ReadOptions(**options))

    return read


def kw(trace):
    return pytest.approx(list(trace.power * trace.mw_per_unit * 1e3))


def timed(*times, name="time"):
    return f"{name};power_kw\n" + "".join(f"{time};{n + 1}\n" for n, time in enumerate(times))


@pytest.mark.parametrize(
    ("name", "flags", "watts", "duration_s", "said"),
    [
        ("nvsmi_instant_average_nounits.csv", [], 232.4, 12.33, "and not"),
        ("nvsmi_instant_average_nounits.csv", ["--column", "power.draw.instant"], 230.6, 12.33, ""),
        ("nvsmi_unknown_error_cells.csv", [], 46.19, 162.9, "stuck"),
        ("nvsmi_noheader_5s.csv", [], 16.5, 9637, "0.5 Hz"),
        ("nvsmi_power_only_no_time.txt", ["--sample-s", "1"], 61.6, 2999, ""),
        ("wattameter_nvml_4gpu_mw.log", [], 944.8, 14.05, "summed"),
        ("upmu_3phase_120hz.csv", [], 216_282, 1.66, "summed"),
        (
            "kwollect_wattmeter_long.csv",
            ["--where", "metric_id=wattmetre_power_watt"],
            1213.1,
            283,
            "",
        ),
    ],
)
def test_real_logs_are_read_rightly(gmpc, shared, name, flags, watts, duration_s, said):
    code, out, _ = gmpc("inspect --json", shared / "load_files" / name, *flags)
    facts = json.loads(out)
    assert code == 0 and said in " ".join(facts["warnings"])
    assert facts["mean_mw"] * 1e6 == pytest.approx(watts, abs=0.5 if watts > 1e4 else 0.051)
    assert facts["duration_s"] == pytest.approx(duration_s, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "flag"),
    [("nvsmi_power_only_no_time.txt", "--sample-s"), ("kwollect_wattmeter_long.csv", "--where")],
)
def test_real_logs_in_doubt_ask_for_a_flag(gmpc, shared, name, flag):
    code, _, err = gmpc("inspect", shared / "load_files" / name)
    assert code == 2 and flag in err


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(x) for x in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        gzip.compress(CLEAN.encode(), mtime=0),
        *(CLEAN.replace("\n", x) for x in ("\r\n", "\r", "\n\n", ",\n", "\n,\n")),
        *(CLEAN.replace(",", x) for x in (";", "\t", "|", "   ", ", ")),
        ("Zähler 7\n" + CLEAN).encode("cp1252"),
        "Export\nMeter,12\nStart,2024-01-01\nInterval,0.5\n\n" + CLEAN + "Total,3450.75\n",
        "# a remark\n" + CLEAN.replace("\n1,", "\n# 2 more\ntime_s,power_kw\n1,"),
        "Time,Power\ns,kW\n0,1200.5\n0.5,1300\n1,950.25\n",
        "Zeit [s];Leistung [kW]\n0;1.200,5\n0,5;1.300\n1;950,25\n",
        "time_s;power_kw\n0;1\xa0200,5\n0,5;1 300\n1;950,25\n",
        'time_s, "power, kW"\n0, "1,200.5"\n0.5, "1,300"\n1, 950.25\n',
        'time_ms,note,load\n0,"a\nb",1.2005 MW\n500,,1300000W\n1000,c,950.25 kW\n',
        'time_s,rack,power_kw\n0,19" A,1200.5\n0.5,19" A,1300\n1,19" A,950.25\n',
        "time_s,power_kw\n1,950.25\n0,1200.5\n0.5,1300\n0.5,1300\n",
        "Date,Time,kW\n31/01/2024,23:59:59.5,1200.5\n1/2/2024,0:00:00,1300\n1/2/2024,0:00:00.5,950.25",
        "stamp Power [kW]\n"
        + "".join(f"2024-01-01 10:00:0{n / 2} {x}\n" for n, x in enumerate(KW)),
        "time_s,a_kw,b_w,Total kW\n0,1200,500,1200.5\n0.5,1000,3e5,1300\n1,950,250,950.25\n",
        "time_s,L1 kW,L2 kW,L1 kvar\n0,1200,0.5,7\n0.5,1000,300,7\n1,950,0.25,7\n",
        "time_s,power_kw,power_limit_kw,energy_kwh\n0,1200.5,9,1\n0.5,1300,9,2\n1,950.25,9,3\n",
        "time_s,value,unit\n0,1.2005,MW\n0.5,1300,kW\n1,950250,W\n",
        "time_s,value,unit\n0,1200.5,kW\n0.5,1300,kW\n1,950.25,kW\n",
    ],
)
def test_a_file_saved_another_way_reads_the_same(read, content):
    trace = read(content)
    assert list(trace.time_s) == [0, 0.5, 1] and kw(trace) == KW


@pytest.mark.parametrize(
    ("name", "mw"),
    [
        ("power_w", 1e-6),
        ("Power K W", 1e-3),
        ("Mega Watts", 1),
        ("power m w", None),
        ("Demand (kW)", 1e-3),
        ("power_mw", 1),
        ("P [MW]", 1),
        ("p [mW]", 1e-9),
    ],
)
def test_the_unit_comes_from_the_columns_name(read, name, mw):
    assert read(f"time_s,{name}\n0,2\n1,4\n").mw_per_unit == mw


@pytest.mark.parametrize(
    ("first", "second", "apart_s", "options"),
    [
        ("2024-03-31T01:59:59.5+01:00", "2024-03-31T03:00:00+02:00", 0.5, {}),
        ("2024-10-27 02:59:59 CEST", "2024-10-27 02:00:01 CET", 2, {}),
        ("2024-01-01T10:00Z", "2024-01-01T10:15Z", 900, {}),
        ("1/31/2024 11:59:59 PM", "2/1/2024 12:00:01 AM", 2, {}),
        ("31.01.24 10:00:00,25", "31.01.24 10:00:01", 0.75, {}),
        ("31-Jan-2024 10:00:00:100", "31-Jan-2024 10:00:00:350", 0.25, {}),
        ("Wed Jan 31 23:59:59 2024", "Thu Feb  1 00:00:01 2024", 2, {}),
        ("20240131T235959", "20240201T000001", 2, {}),
        ("20240131235959", "20240201000001", 2, {}),
        ("2024-01-31_23-59-59", "2024-02-01_00-00-01", 2, {}),
        ("23:59:59", "00:00:01", 2, {}),
        ("59:58.5", "59:59.0", 0.5, {}),
        ("59:59.5", "00:00.0", 0.5, {}),
        ("01/02/2024 10:00", "02/02/2024 10:00", 86400, {"date_order": "dmy"}),
        ("2024-03-31 01:59:59", "2024-03-31 03:00:00", 1, {"time_zone": "Europe/Berlin"}),
        ("2024-10-27 02:59:59", "2024-10-27 02:00:00", 1, {"time_zone": "Europe/Berlin"}),
        ("1700000000.01", "1700000000.02", 0.01, {}),
        ("1700000000000", "1700000000250", 0.25, {}),
        ("1700000000000000", "1700000000250000", 0.25, {}),
        ("45000.5", "45000.500011574", 1, {}),
        ("0", "100", 0.1, {"time_unit": "ms"}),
    ],
)
def test_times_in_any_spelling(read, first, second, apart_s, options):
    trace = read(timed(first, second), **options)
    assert list(trace.time_s) == [0, apart_s] and kw(trace) == [1, 2]


def interleaved(label, skew_s=0.002):
    rows = [(n + gpu * skew_s, gpu, 10 * gpu + n) for n in range(8) for gpu in range(3)]
    return f"time_s,{label},power_kw\n" + "".join(
        f"{time},{gpu if label else ''},{power}\n" for time, gpu, power in rows
    )


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (interleaved("index"), {}),
        (interleaved("meter"), {"where": [("meter", "*")]}),
        (interleaved(""), {"channels": 3}),
        (interleaved("", skew_s=0), {"channels": 3}),
        (interleaved("gpu"), {"sample_s": 1}),
    ],
)
def test_devices_that_take_turns_are_summed(read, content, options):
    trace = read(content, **options)
    assert list(trace.time_s) == list(range(8)) and kw(trace) == [30 + 3 * n for n in range(8)]


def test_a_devices_lost_row_does_not_dent_the_sum(read):
    trace = read(interleaved("index", skew_s=0).replace("3,1,13\n", ""))
    assert kw(trace) == [30 + 3 * n for n in range(8)]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        (b"\x89PNG\0\0\1", {}, "a PNG image"),
        (b"\x07\x99\0\0\1", {}, "not text"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        ("time_s,power_w\n0,1\n", {}, "at least two rows"),
        ("0,1\n1,2\n2,3\n", {}, "no time column.*--sample-s.*--time-column"),
        ("time_s,t_s,power_w\n0,0,1\n1,1,2\n", {}, "--time-column"),
        ("time_s,energy_kwh\n0,2\n1,1\n", {}, "--energy interval"),
        ("time_s,it_kw,ups_kw\n0,1,1\n1,2,2\n", {}, "several power columns.*--column"),
        ("time_s,a_kw,total_kw\n0,1,5\n1,2,7\n", {}, "not the sum.*--column"),
        ("time_s,m1_w,m2_w,m3_w\n0,3,1,2\n1,7,2,5\n", {}, "may be the sum.*--column"),
        ("time_s,power_w\n0,1\n1,2\n2,1,500\n", {}, "line 4 has more cells"),
        ("time_s,power_w\n0,1\n\n1,about 2\n2,3\n", {}, "line 4: .*'about 2'"),
        ("time_s,power_w\n0,1\n,2\n2,3\n", {}, "line 3 has a power but no time"),
        ("time_s;power_w\n0;1,234\n1;2,345\n", {}, "--decimal"),
        ("time_s,power_mw\n0,75000\n1,76000\n", {}, "milliwatts.*--unit"),
        ("time_s,gpu_mw\n0,5000\n1,6000\n", {}, "milliwatts.*--unit"),
        (timed(*range(30), *range(30), name="time_s"), {}, "times start again"),
        (timed(0, 100, 200), {}, "--time-unit"),
        (timed("10:00", "10:01"), {}, "--time-unit"),
        (timed("01/02/2024 10:00", "01/04/2024 10:00"), {}, "--date-order"),
        (timed("2024-01-01 10:00", "2024-13-01 10:00"), {}, "line 3: .* is not a time"),
        (
            timed(*(f"2024-03-31 0{x}" for x in ("1:59:58", "1:59:59", "3:00:00", "3:00:01"))),
            {},
            "--time-zone",
        ),
        (timed("2024-01-01 10:00", "2024-01-01 10:01"), {"time_zone": "Mars"}, "unknown"),
        (interleaved("meter"), {}, "--where"),
        (interleaved(""), {}, "--channels 3"),
        (interleaved(""), {"channels": 2}, "--channels 3"),
        (interleaved("gpu"), {"where": [("gpu", "9")]}, "no row has '9'"),
        (CLEAN, {"column": ["nope"]}, "not among the columns"),
        (CLEAN, {"unit": "hp"}, "not one of"),
        (CLEAN, {"encoding": "zlib"}, "unknown"),
    ],
)
def test_a_doubt_is_refused_with_the_files_name_and_the_mend(read, content, options, message):
    with pytest.raises(InputError, match=f"load.csv: .*{message}"):
        read(content, **options)


@pytest.mark.parametrize("mark", ["", "N/A", "NaN", "inf", "#DIV/0!", "[Unknown Error]"])
def test_a_cell_with_no_value_is_bridged_and_warned_of(read, mark):
    trace = read(f"time_s,power_kw\n0,{mark}\n1,2\n2,{mark}\n3,4\n")
    assert list(trace.time_s) == [0, 2] and kw(trace) == [2, 4]
    assert "no value in 2 row(s)" in trace.warnings[0] and "line 2" in trace.warnings[0]


def test_exports_that_overlap_count_once(read):
    rows = [f"{n},{n}\n" for n in (*range(40), *range(10, 60))]
    assert kw(read("time_s,power_kw\n" + "".join(rows))) == list(range(60))


def test_a_log_cut_off_inside_its_last_number_loses_that_row(read):
    trace = read("time_s,power\n" + "".join(f"{n},250 kW\n" for n in range(12)) + "12,2")
    assert kw(trace) == [250] * 12 and "cut off" in trace.warnings[0]


def test_a_gap_and_a_stuck_sensor_are_warned_of(read):
    times = np.delete(np.arange(200), slice(101, 150))
    trace = read("time_s,power_w\n" + "".join(f"{t},{max(t, 90)}\n" for t in times))
    assert "gap of 50 s at 100 s" in trace.warnings[0] and "for 90 s" in trace.warnings[1]


def test_rows_and_line_numbers_survive_the_cuts_between_blocks(read, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 101)
    rows = "time_s,power_kw\r\n" + "".join(f"{n},{n}\r\n" for n in range(200))
    assert kw(read(rows.encode("utf-16"))) == list(range(200))
    with pytest.raises(InputError, match="line 202"):
        read(rows + "200,x1\r\n201,1\r\n")


@pytest.mark.parametrize(("module", "limit"), [(text, "MAX_BYTES"), (table, "MAX_ROWS")])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, module, limit, pack):
    monkeypatch.setattr(module, limit, 200)
    with pytest.raises(InputError, match="the limit"):
        read(pack((CLEAN + "2,1\n" * 500).encode()))


def workbook(path, sheets=("Log",), far_cell=None, split=False):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy hh:mm:ss"}) as book:
        book.add_worksheet("About").write(0, 0, "Exported by a meter")
        for name in sheets:
            sheet = book.add_worksheet(name)
            sheet.write(0, 0, "Hall 2")
            sheet.write_row(2, 1, ["Date"] * split + ["Time", "Power (kW)"])
            for n, power in enumerate(KW):
                when = datetime(2024, 1, 2, 23, 59, 59, 500_000) + timedelta(seconds=n / 2)
                sheet.write_row(
                    3 + n, 1, [*([when.date(), when.time()] if split else [when]), power]
                )
            if far_cell:
                sheet.write(far_cell, 1)
    return path.read_bytes()


@pytest.mark.parametrize("split", [False, True])
def test_a_workbook_is_read_from_its_one_sheet_of_data(read, tmp_path, split):
    trace = read(workbook(tmp_path / "a.xlsx", split=split))
    assert list(trace.time_s) == [0, 0.5, 1] and kw(trace) == KW


def test_several_sheets_of_data_need_a_choice(read, tmp_path):
    content = workbook(tmp_path / "a.xlsx", ["May", "June"])
    with pytest.raises(InputError, match="--sheet"):
        read(content)
    assert kw(read(content, sheet="june")) == KW


def test_a_small_workbook_that_would_fill_the_memory_is_refused(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"limit of .* cells"):
        read(workbook(tmp_path / "a.xlsx", far_cell="XFD1048576"))
    workbook(tmp_path / "b.xlsx")
    with zipfile.ZipFile(tmp_path / "b.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", " " * 2_000_000)
    monkeypatch.setattr("gmpc.study.loads.reading.formats.workbook.MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_trace(tmp_path / "b.xlsx")


def test_a_runs_own_timeseries_is_read_by_column(gmpc):
    assert gmpc("run --duration-s 2 --out out")[0] == 0
    assert "--column" in gmpc("inspect out/timeseries.csv")[2]
    facts = json.loads(gmpc("inspect out/timeseries.csv --column grid_mw --json")[1])
    grid_mw = np.loadtxt("out/timeseries.csv", delimiter=",", skiprows=1, usecols=2)
    assert (facts["samples"], facts["peak_mw"]) == (200, grid_mw.max())


def test_inspect_says_what_it_read_and_prints_no_terminal_escape(gmpc):
    Path("a.csv").write_text(CLEAN.replace("power_kw", "\x1b]0;x\x07 power_kw"))
    code, out, _ = gmpc("inspect a.csv")
    assert code == 0 and "3 over 1 s" in out and "peak 1.3 MW" in out and "\x1b" not in out
