"""Logs in the shapes of real tools, each with its right answer."""

import os
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from reading_rig import csv, followed, inspect, suggested, watts

import gmpc

CASES = Path(__file__).parents[1] / "data" / "load_cases"
ANSWERS = {
    # file: the flags that its message suggests, samples, seconds, watts
    "gpuid_uneven_clocks.csv": ("", 8, None, 1260),
    "gpuid_even_clocks.csv": ("", 10, 0.45, 1260),
    "compact_timestamp.csv": ("", 40, 39, 410),
    "energy_counter.csv": ("", 10, 1.8, 50),
    "relative_time_export.csv": ("--time-unit s", 10, 135, 510),
    "key_value_rows.txt": ("", 10, 9, 910),
    "mllog.txt": ("", 10, 18, 5100),
    "lines.jsonl": ("", 10, 0.9, 310),
    "prometheus_range.json": ("", 10, 9, 620),
    "power.parquet": ("", 10, 9, 21e3),
    "power.mat": ("--sample-s 1 --unit W", 10, 9, 6),
    "record.cfg": ("", 10, 0.09, 91e6),
    "record.dat": ("", 10, 0.09, 91e6),
    "zipped_log.csv.zip": ("", 8, None, 1260),
    "headerless_time_power.csv": ("--unit W", 10, 0.045, 81),
    "gpu_columns_no_unit.csv": ("--unit W", 10, 1.8, 452),
    "summary_row_and_cpus.txt": ("--column PkgWatt", 10, 45, 61),
    "sensor_blocks.txt": ("", 6, 25, 610),
    "dcgmi_dmon.txt": ("--sample-s 1", 10, 9, 1264),
    "clock_step_back.csv": ("--sample-s 0.1", 600, 59.9, 100e6),
    "passing_trace.csv": ("", 600, 59.9, 100e6),
}


@pytest.mark.parametrize("name", sorted(x.name for x in CASES.iterdir() if x.suffix != ".toml"))
def test_each_case_is_right_at_once_or_with_the_flags_that_it_suggests(name):
    flags, samples, duration_s, mean_w = ANSWERS[name]
    facts, asked = followed(CASES / name)
    assert (" ".join(asked), facts["samples"]) == (flags, samples)
    assert watts(facts) == pytest.approx(mean_w, rel=2e-4)
    assert duration_s is None or facts["duration_s"] == pytest.approx(duration_s)


def test_a_clock_that_steps_back_has_its_line_named():
    assert "line 302: the clock steps back" in inspect(CASES / "clock_step_back.csv")


def test_output_survives_a_terminal_that_has_only_ascii():
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    line = ["check", "passing_trace.csv", "--rules", "accented_rules.toml"]
    done = subprocess.run(
        [sys.executable, "-m", "gmpc", *line],
        cwd=CASES,
        env=os.environ | ascii_only,
        capture_output=True,
    )
    assert done.returncode == 0 and rb"Troms\xf8" in done.stdout


def lines(form, count=6):
    return "".join(form.format(n=n, w=100 + 20 * (n % 2)) + "\n" for n in range(count))


@pytest.mark.parametrize(
    "content",
    [
        lines("2026-01-02 10:00:0{n} INFO power={w}W temp=61 state=ok"),
        lines("[10:00:0{n}] Power: {w} W, Fan: 30 %"),
        lines("ts=177000000{n} gpu=0 power_w=50\nts=177000000{n} gpu=1 power_w=60"),
        lines("pdu,host=a watts={w},volts=230 177000000{n}000000000"),
        lines("01-02-2026 10:00:0{n} RAM 22/68MB GPU@38C VDD_IN {w}000mW/5542mW"),
        lines("t;177000000{n};P(W);{w};U;230"),
        lines("177000000{n},230,V,{w},W"),
        lines("Fri Jan  2 10:00:0{n} UTC 2026\n  Instantaneous power reading: {w} Watts\n  Fan: 3"),
        lines("*** Sampled (Fri Jan  2 10:00:0{n} 2026 +0100) ***\n\nCPU Power: {w}000 mW\nidle"),
        lines("Timestamp : 177000000{n}\nPower Draw : 50 W\nTemp : 40 C\nPower Draw : 60 W"),
        lines("177000000{n}\nFan | 5000 | RPM | ok\nPwr Consumption | {w}.000 | Watts | ok"),
        "GPUID,TIMESTAMPUS,WATTS\n" + lines("0,177000000{n}000000,{w}"),
        lines('2026-01-02 10:00:0{n} INFO {{"power_w": {w}}}'),
        lines("177000000{n}\n====\nGPU[0]\t: Power (W): 50.0\nGPU[1]\t: Power (W): 60.0"),
        lines("10:00:0{n} [node1] power=50W\n10:00:0{n} [node2] power=60W"),
        lines("{n}000.0 ms\t{w} W\t68 C"),
        "Date,Time,Lap,P(W)\n" + lines("2026/1/2,8:40:3{n},0:00:01,{w}"),
        "2026/1/2,8:40:30,START\nDate,Time,U,I,PF,P(W)\n" + lines("2026/1/2,8:40:3{n},1,2,3,{w}"),
        "time_s,a,power_w\n" + lines("{n},1.5,{w}") + "\n" + lines("Mean of part {n} = 2.5", 8),
        "time_s,power_w\n" + "\0" * 50_000 + lines("{n},{w}") + "\0" * 100,
    ],
)
def test_a_text_shape_is_read_at_once(saved, content):
    facts = inspect(saved(content))
    assert (watts(facts), facts["samples"], facts["duration_s"]) == (pytest.approx(110), 6, 5)


@pytest.mark.parametrize(
    ("header", "form", "duration_s"),
    [
        ("time", "20260102{h}{m}{s}", 89),
        ("when", "20260102{h}{m}{s}.25", 89),
        ("time_ms", "20260102{h}{m}{s}250", 89),
        ("time", "20260102{h}{m}{s}25", 89),
        ("time", "20260102.{h}{m}{s}", 89),
        ("time", "260102{h}{m}{s}", 89),
        ("time", "25012026{h}{m}{s}", 89),
        ("time", "2.0260102{h}{m}{s}E+13", 89),
        ("time", "20260102{h}{m}{s}250000.0", 89),
        ("time", "2.0260102{h}{m}{s}25e19", 89),
        ("time", "{h}{m}{s}", 89),
        ("date,time", "20260102,{h}{m}{s}", 89),
        ("time", "2026010203{s}", None),
    ],
)
def test_a_number_that_spells_a_time_is_a_time(saved, header, form, duration_s):
    seconds = range(3570, 3660) if duration_s else range(3)
    times = [
        form.format(h=f"0{8 + x // 3600}", m=f"{x // 60 % 60:02}", s=f"{x % 60:02}")
        for x in seconds
    ]
    facts = inspect(saved(csv(f"{header},power_w", [(x, 5) for x in times])))
    assert (watts(facts), facts["duration_s"]) == (pytest.approx(5), duration_s or 120)


def test_a_count_of_seconds_is_not_taken_for_a_time_of_day(saved):
    facts = inspect(saved(csv("time,power_w", [(100_000 + n, 5) for n in range(300)])))
    assert facts["duration_s"] == 299


@pytest.mark.parametrize(
    ("content", "mean_w"),
    [
        (csv("time_s,volts,reading", [(n, 230, 7 + n % 2) for n in range(4)]), 7.5),
        (csv("a,t_s,time_s,power_w", [(0, 0, n, 7) for n in range(4)]), 7),
        (csv("time_s,it (W),it (W)", [(n, 7, 9) for n in range(4)]), 7),
        (csv("time_s,it_w,hall's_w", [(n, "", 9 + n) for n in range(3)]), 10),
        (csv("time_s,power_w", [(n // 2, 3 + n % 2 * 4) for n in range(20)]), 10),
        (csv("time_s,power_w", [(n % 4, 3 + n // 4) for n in range(8)]), 7),
        (
            csv(
                "time_s,a,value",
                [(n // 2, ("temp", "power_w")[n % 2], 5 + n % 2) for n in range(8)],
            ),
            6,
        ),
        (csv("time_s,energy_j", [(n // 2, n // 2 * 5 + n % 2 * 900) for n in range(20)]), 10),
        (lines("{n}.5,{w},Joules,power/energy-pkg/,100"), 110),
        (lines("[177000000{n}, {w}]"), 110),
        ("power_w\n1,5\n2,5\n", 2),
    ],
)
def test_a_suggested_flag_succeeds(saved, content, mean_w):
    path, flags = saved(content), []
    while isinstance(answer := inspect(path, *flags), str) and len(flags) < 4:
        assert suggested(answer), answer
        flags += suggested(answer)
    assert flags and watts(answer) == pytest.approx(mean_w)


def test_a_column_for_each_hour_is_not_summed(saved):
    rows = [(f"2026-01-1{n}", 1, 2, 4) for n in range(4)]
    assert "for each time of day" in inspect(saved(csv("day,00:00,01:00,02:00", rows)))


def test_read_load_takes_the_flags_as_keywords(saved):
    path = saved("time_s,energy_kwh\n0,2\n900,1\n1800,3\n")
    with pytest.raises(gmpc.InputError, match="pass energy interval"):
        gmpc.read_load(path)
    with pytest.warns(UserWarning, match="divided by each interval"):
        assert list(gmpc.read_load(path, energy="interval").load_mw) == pytest.approx(
            [8e-3, 4e-3, 12e-3]
        )


@pytest.mark.parametrize(
    ("header", "form", "step_s", "flags"),
    [
        ("time", "%H%M%S", 1, ""),
        ("time", "%H%M", 60, "--time-unit min"),
        ("time", "%d%m%y%H%M%S", 1, ""),
        ("time", "%y%m%d%H%M%S", 1, ""),
        ("time", "%Y%j%H%M%S", 1, "--sample-s 1"),
        ("time", "%H%M%S000", 1, "--sample-s 1"),
        ("year,month,day,hour,minute,second", "%Y,%m,%d,%H,%M,%S", 1, ""),
    ],
)
def test_digits_of_a_clock_are_read_over_midnight(saved, header, form, step_s, flags):
    times = (datetime(2026, 2, 1) + timedelta(seconds=n * step_s) for n in range(-60, 60))
    facts, asked = followed(saved(csv(f"{header},power_w", [(x.strftime(form), 5) for x in times])))
    assert (" ".join(asked), facts["duration_s"]) == (flags, 119 * step_s)


@pytest.mark.parametrize(
    ("first", "step", "step_s"),
    [(740_000, 1 / 1440, 60), (1234567890123456, 10**8, 0.1), (900_000_000, 100, 0.1)],
    ids=["MATLAB's days", "ns since a boot", "ms since a boot"],
)
def test_a_count_with_another_origin_keeps_its_length(saved, first, step, step_s):
    facts, _ = followed(saved(csv("time,power_w", [(first + n * step, 5) for n in range(11)])))
    assert facts["duration_s"] == pytest.approx(10 * step_s)
