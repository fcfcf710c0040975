"""Each format gives the same samples, and is refused quickly past its limit."""

import gzip
import io
import json
import os
import struct
import subprocess
import sys
import tarfile
import zipfile
import zlib
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from reading_rig import followed, inspect, watts
from scipy.io import savemat

from gmpc.study.loads.reading import read_trace, table, text
from gmpc.study.loads.reading.formats import comtrade_record, json_logs, matlab, pairs, parquet

TIME_S, KW = [0, 0.5, 1, 1.5], [1200, 1300, 950, 1000]
COLUMNS = {"time_s": TIME_S, "power_kw": KW}
RECORDS = [{"time_s": t, "power_kw": p} for t, p in zip(TIME_S, KW, strict=True)]
STAMPS = [datetime(2026, 1, 2, 23, 59, 59) + timedelta(seconds=x) for x in TIME_S]
CSV = pl.DataFrame(
    RECORDS, infer_schema_length=None, schema={"time_s": float, "power_kw": int}
).write_csv()


def as_parquet(columns):
    pl.DataFrame(columns, strict=False).write_parquet(file := io.BytesIO())
    return file.getvalue()


def as_mat(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def as_lines(records, mark=""):
    return "".join(f"{mark}{json.dumps(x)}\n" for x in records)


def as_zip(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_tar():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))
    return file.getvalue()


def series(share, **labels):
    values = [[1_770_000_000 + t, str(share * p * 1000)] for t, p in zip(TIME_S, KW, strict=True)]
    return {"metric": {"__name__": "pdu_watts"} | labels, "values": values}


def answer(*result, kind="matrix"):
    return json.dumps({"status": "success", "data": {"resultType": kind, "result": result}})


def cfg(kind="ASCII", samples=4, channel="P,,,kW,0.5,100,0,-32767,32767,1,1,P", rates="1\n2"):
    return (
        f"HALL,REC,1999\n3,2A,1D\n1,VA,A,,kV,1,0,0,-32767,32767,1,1,P\n2,{channel}\n1,TRIP,,,0\n50\n"
        f"{rates},{samples}\n02/01/2026,10:00:00.000000\n02/01/2026,10:00:00.000000\n{kind}\n1\n"
    ).replace("\n", "\r\n")


def dat(kind="ASCII"):
    rows = [(n + 1, int(TIME_S[n] * 1e6), 11, 2 * (KW[n] - 100), 0) for n in range(4)]
    if kind == "ASCII":
        return "".join(",".join(map(str, row)) + "\r\n" for row in rows).encode()
    form = {"BINARY": "<IIhhH", "BINARY32": "<IIiiH", "FLOAT32": "<IIffH"}[kind]
    return b"".join(struct.pack(form, *row) for row in rows)


def cff(kind="ASCII", **changes):
    head = f"--- file type: CFG ---\r\n{cfg(kind, **changes)}--- file type: INF ---\r\n"
    return f"{head}--- file type: DAT {kind}: {len(dat(kind))} ---\r\n".encode() + dat(kind)


MLLOG = [
    {"time_ms": 1_770_000_000_000 + 1000 * t, "key": "power_reading", "value": 1000 * p}
    for t, p in zip(TIME_S, KW, strict=True)
]
FILES = {
    "parquet": as_parquet(COLUMNS),
    "parquet, dates": as_parquet({"line": STAMPS, "power_kw": KW, "^tags.*$": [[1]] * 4}),
    "parquet, zone": as_parquet(
        {"t": pl.Series(STAMPS).dt.replace_time_zone("Asia/Tokyo"), "kW": KW}
    ),
    "parquet, durations": as_parquet({"time": [x - STAMPS[0] for x in STAMPS], "kW": KW}),
    "parquet, text": as_parquet({"t": list(map(str, STAMPS)), "p": [f"{x} kW" for x in KW]}),
    "parquet, struct": as_parquet({"time_s": TIME_S, "pdu": [{"kW": x, "V": 1} for x in KW]}),
    "parquet, devices": as_parquet(
        {"time_s": TIME_S * 2, "host": ["n1"] * 4 + ["n2"] * 4, "kW": [x / 2 for x in KW] * 2}
    ),
    "parquet, list": as_parquet({"time_s": TIME_S, "gpu_kw": [[x - 9, 9] for x in KW]}),
    "parquet, list of structs": as_parquet(
        {"time_s": TIME_S, "gpus": [[{"kW": x - 9}, {"kW": 9}] for x in KW]}
    ),
    "parquet, binary": as_parquet(
        {"time_s": TIME_S * 2, "gpu": [b"1"] * 4 + [b"\xff"] * 4, "kW": [x / 2 for x in KW] * 2}
    ),
    "parquet, date and time": as_parquet(
        {"date": [x.date() for x in STAMPS], "time": [x.time() for x in STAMPS], "kW": KW}
    ),
    "json, a shorter list": json.dumps(
        {
            "gpu0": [x | {"power_kw": x["power_kw"] - 9} for x in RECORDS],
            "gpu1": [x | {"power_kw": 9} for x in RECORDS[::3]],
        }
    ),
    "json lines, a lost device": as_lines(
        {"time_s": t, "gpus": [{"index": 0, "kW": 9}, {"index": 1, "kW": p - 9}][t == 1 :]}
        for t, p in zip(TIME_S, KW, strict=True)
    ),
    "json lines": as_lines(RECORDS),
    "json lines, cut off": as_lines(RECORDS) + '{"time_s": 2, "pow',
    "json lines, nested": as_lines(
        {"time_s": x["time_s"], "gpus": [{"kW": x["power_kw"] / 2}] * 2} for x in RECORDS
    ),
    "json lines, utf-16": as_lines(RECORDS).encode("utf-16"),
    "json records": json.dumps({"meter": "a", "samples": RECORDS}, indent=1),
    "json columns": json.dumps(COLUMNS),
    "mlperf": "starting\n" + as_lines([{"key": "seed", "value": {"a": 1}}, *MLLOG], "0: :::MLLOG "),
    "prometheus": answer(series(0.25, instance="alpha"), series(0.75, instance="beta", pod="x")),
    "matlab": as_mat(COLUMNS | {"gain": 3.0, "note": "text", "taps": np.ones(9)}),
    "matlab, v7": as_mat({"log": COLUMNS}, do_compression=True),
    "matlab, v4": as_mat(COLUMNS, format="4"),
    "cff": cff(),
    "cff, binary": cff("BINARY"),
    "cff, own times": cff(rates="0\n0"),
    "cff, secondary": cff(channel="P,,,W,0.5,100,0,-32767,32767,5000,5,S"),
    "zip": as_zip({"a/log.csv": CSV, "__MACOSX/a/._log.csv": "x", "README.txt": "x"}),
    "zip, parquet": as_zip({"log": as_parquet(COLUMNS)}),
    "zip, comtrade": as_zip({"r.CFG": cfg("BINARY"), "r.DAT": dat("BINARY"), "r.hdr": ""}),
    "gzip, json lines": gzip.compress(as_lines(RECORDS).encode()),
}


def assert_is_the_log(path):
    trace = read_trace(path)
    assert list(trace.time_s) == TIME_S
    assert list(trace.power * trace.mw_per_unit * 1e3) == pytest.approx(KW)


@pytest.mark.parametrize("name", FILES)
def test_a_format_is_recognised_by_its_content(saved, name):
    assert_is_the_log(saved(FILES[name]))


@pytest.mark.parametrize("kind", ["ASCII", "BINARY", "BINARY32", "FLOAT32"])
def test_either_file_of_a_comtrade_record_may_be_named(saved, kind):
    for path in saved(cfg(kind), "r.cfg"), saved(dat(kind), "r.DAT"):
        assert_is_the_log(path)


def test_a_matrix_has_its_time_in_the_first_row(saved):
    facts, flags = followed(saved(as_mat({"ans": np.array([TIME_S, KW])})))
    assert (flags, facts["duration_s"], watts(facts)) == (
        ["--unit", "W"],
        1.5,
        pytest.approx(1112.5),
    )


def test_prometheus_metrics_are_never_summed(saved):
    path = saved(
        answer(series(9, __name__="fan_rpm", fan="1"), series(0.5, a="1"), series(0.5, a="2"))
    )
    facts, flags = followed(path)
    assert flags == ["--where", "__name__=pdu_watts"] and watts(facts) == pytest.approx(1112.5e3)
    assert watts(inspect(path, "--where", "a=2", *flags)) == pytest.approx(556.25e3)


def claiming(raw, rows):
    """A MATLAB file whose last array of four values claims more."""
    at = raw.rindex(struct.pack("<IIii", 5, 8, 1, 4))
    return raw[:at] + struct.pack("<IIii", 5, 8, rows, 4) + raw[at + 16 :]


BOMB = zlib.compress(struct.pack("<II", 14, 2**31))
REFUSALS = {
    "HDF5": b"\x89HDF\r\n\x1a\n" + bytes(99),
    r"MATLAB v7.3.*'-v7'": b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n",
    "SQLite": b"SQLite format 3\0" + bytes(99),
    "PDF": b"%PDF-1.7\n1 0 obj\n2 0 obj\n",
    "JPEG": b"\xff\xd8\xff\xe0\0\x10JFIF",
    "a tar archive": gzip.compress(as_tar()),
    "xls": b"\xd0\xcf\x11\xe0" + bytes(99),
    "XML": "<?xml version='1.0'?>\n<a>1</a>\n<a>2</a>",
    "OpenDocument": as_zip({"mimetype": "", "content.xml": ""}),
    "zip file of 2 files": as_zip({"a.csv": CSV, "b.csv": CSV}),
    "unusual compression": as_zip({"a.csv": CSV}, zipfile.ZIP_BZIP2),
    "inside an archive": as_zip({"a.zip": FILES["zip"]}),
    "cut short.*Parquet": FILES["parquet"][:-9],
    "row 2: .*Parquet": as_parquet({"time_s": TIME_S, "kW": ["1", "x2", "3", "4"]}),
    "line 2 is not valid JSON.*JSON Lines": as_lines(RECORDS).replace("0.5", "0..5"),
    "not valid JSON": "[" * 100_000,
    "limit of 5000 columns": as_lines({f"k{n}": 1} for n in range(6000)),
    "different lengths": json.dumps({"time_s": TIME_S * 9, "a_kw": KW * 9, "b_kw": KW[1:]}),
    "no power_reading.*MLPerf": as_lines([{"key": "run_start"}], ":::MLLOG "),
    "query_range.*Prometheus": answer({"metric": {}, "value": [1, "2"]}, kind="vector"),
    "no series": answer(),
    "server's error": json.dumps({"status": "error", "errorType": "timeout", "error": "late"}),
    "cut short.*MATLAB": FILES["matlab"][:-9],
    "claims 8,000,000,000 values": claiming(as_mat({"log": COLUMNS}), 2 * 10**9),
    "limit of 512 MiB": FILES["matlab"][:128] + struct.pack("<II", 15, len(BOMB)) + BOMB,
    "no vectors": as_mat({"note": "text"}),
    "needs its data file": cfg(),
    "claims 9 samples.*COMTRADE": cff(samples=9),
    "claims 5 samples": cff("BINARY", samples=5),
    "limit of .* rows": cff(samples=10**12),
    "limit of 5000 col": cff().replace(b"2A", b"999999999999A"),
    "no channel of active power": cff(channel="IA,,,A,1,0,0,-1,1,1,1,P"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_the_format_and_offers_no_flag(saved, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        read_trace(saved(REFUSALS[cause]))
    assert " --" not in str(refusal.value)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (table, "MAX_ROWS", FILES["parquet"]),
        (table, "MAX_ROWS", FILES["json lines"]),
        (table, "MAX_ROWS", FILES["prometheus"]),
        (table, "MAX_ROWS", FILES["matlab"]),
        (parquet, "MAX_UNPACKED_BYTES", FILES["parquet"]),
        (parquet, "MAX_FOOTER_BYTES", FILES["parquet"]),
        (json_logs, "MAX_DOCUMENT_BYTES", FILES["prometheus"]),
        (matlab, "MAX_BYTES", FILES["matlab"]),
        (matlab, "MAX_ARRAYS", FILES["matlab"]),
        (comtrade_record, "MAX_BYTES", FILES["cff"]),
        (pairs, "MAX_BYTES", "t=1 power=2W\nt=2 power=3W\n"),
    ],
    ids=lambda x: x if isinstance(x, str) and x.isupper() else "",
)
def test_each_format_has_a_limit(saved, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 3)
    assert "the limit" in inspect(saved(content))


def test_a_zip_that_unpacks_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10_000)
    assert "unpacks to more" in inspect(saved(as_zip({"a.csv": CSV + "2,1\n" * 10_000})))


def test_importing_gmpc_loads_no_reader_of_a_format():
    loaded = "import gmpc, sys; gmpc.read_load; print({'comtrade', 'scipy.io'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", loaded], text=True) == "set()\n"


def test_the_ranks_of_an_mlperf_log_are_summed(saved):
    ranks = (as_lines(MLLOG, f"2026-01-02 10:00:0{n} {n}: :::MLLOG ") for n in range(2))
    assert watts(followed(saved("".join(ranks)))[0]) == pytest.approx(2225e3)


@pytest.mark.parametrize("turn", [3, 30])
def test_a_new_pod_is_not_a_new_device(saved, turn):
    result = [
        {
            "metric": {"__name__": "gpu_watts", "gpu": str(gpu), "pod": f"{pod}{gpu}"},
            "values": [[15 * n, str(300 + gpu)] for n in range(60) if n // turn % 2 == pod],
        }
        for gpu in range(2)
        for pod in range(2)
    ]
    assert watts(inspect(saved(answer(*result)))) == pytest.approx(601)


def test_hosts_that_are_scraped_at_other_times_stay_apart(saved):
    one, other = series(0.5, instance="a"), series(0.5, instance="b")
    other["values"] = [[t + 0.25, x] for t, x in other["values"]]
    assert watts(inspect(saved(answer(one, other)))) == pytest.approx(1112.5e3)


def test_a_wide_matrix_is_cut_along_its_times(saved):
    path = saved(as_mat({"time_s": TIME_S, "P_kW": np.outer(KW, np.ones(8))}))
    assert "--column 'P_kW(:,*)'" in inspect(path)
    assert watts(inspect(path, "--column", "P_kW(:,*)")) == pytest.approx(8900e3)


def test_a_panic_of_polars_is_not_printed(capfd):
    for said in b"thread panicked at x.rs\n", b"other output\n":
        with parquet.without_panic_report():
            os.write(2, said)
    assert capfd.readouterr().err == "other output\n"


def test_endless_zeros_are_refused(saved, monkeypatch):
    monkeypatch.setattr(text, "MAX_ZEROS", 1000)
    assert "is not text" in inspect(saved(gzip.compress(bytes(2000))))


def test_a_shorter_matlab_power_is_not_left_out_unasked(saved):
    facts, flags = followed(saved(as_mat(COLUMNS | {"t": TIME_S[1:], "b_kw": KW[1:]})))
    assert flags == ["--column", "b_kw"] and watts(facts) == pytest.approx(3250e3 / 3)
