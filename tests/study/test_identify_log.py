import numpy as np
import pytest

from gmpc import InputError
from gmpc.study.identify.log import read_log
from gmpc.study.loads.reading import ReadOptions

HEADER = "time_s,battery_setpoint_mw,battery_mw"
TIME_S = np.arange(1200) / 100
ASKED_MW = np.repeat([0, 2.5, -1.25, 0], 300)
READ_MW = np.roll(ASKED_MW, 7)


@pytest.fixture
def read(tmp_path):
    def read(text, mapped=None, encoding="utf-8", **options):
        (tmp_path / "log.csv").write_text(text, encoding=encoding)
        return read_log(tmp_path / "log.csv", ["battery"], mapped, ReadOptions(**options))

    return read


def table(header=HEADER, time_s=TIME_S, asked=ASKED_MW, read=READ_MW):
    return "\n".join(
        [header, *(",".join(map(str, x)) for x in zip(time_s, asked, read, strict=False))]
    )


def assert_is_the_test(log):
    assert log.row_s == pytest.approx(0.01, rel=1e-3)
    assert log.columns["battery_setpoint_mw"] == pytest.approx(ASKED_MW)
    assert log.columns["battery_mw"] == pytest.approx(READ_MW)


def test_a_spreadsheets_names_units_and_decimal_commas_are_read(read):
    text = table(
        "Time (ms),BESS set point [kW],BESS power [kW]", 1e3 * TIME_S, 1e3 * ASKED_MW, 1e3 * READ_MW
    )
    assert_is_the_test(read(text.replace(",", ";").replace(".", ","), encoding="utf-16"))


def test_other_names_are_mapped_by_name_or_number(read):
    mapped = {"battery_setpoint_mw": "AO1", "battery_mw": "3"}
    assert_is_the_test(read(table("time_s,AO1,AI7"), mapped, unit="MW"))


def test_jitter_a_lost_row_and_newest_first_change_nothing(read):
    time_s = TIME_S + np.random.default_rng(0).uniform(-1e-3, 1e-3, len(TIME_S))
    columns = (np.delete(each, 100)[::-1] for each in (time_s, ASKED_MW, READ_MW))
    assert_is_the_test(read(table(HEADER, *columns)))


def test_a_faster_log_is_brought_to_10_ms(read):
    faster = np.arange(6000) / 500, ASKED_MW.repeat(5), READ_MW.repeat(5)
    assert_is_the_test(read(table(HEADER, *faster)))


@pytest.mark.parametrize(("cell", "warning"), [("", "no value in 1 row"), (6553.5, "has spikes")])
def test_a_bad_reading_is_replaced_by_the_last_with_a_warning(read, cell, warning):
    log = read(table(read=[*READ_MW[:400], cell, *READ_MW[401:]]))
    assert_is_the_test(log)
    assert any(warning in text for text in log.warnings)


def test_the_empty_column_of_a_meter_that_is_not_fitted_is_left_out(read):
    log = read(table(f"{HEADER},grid_mw", read=[f"{each},nan" for each in READ_MW]))
    assert_is_the_test(log)
    assert "grid_mw" not in log.columns and "is left out" in log.warnings[-1]


BAD_LOGS = {
    "has no column battery_mw": table("time_s,battery_setpoint_mw,other_mw"),
    "several columns for battery_setpoint_mw": table("time_s,bess_sp_mw,battery_cmd_mw"),
    "names no unit": table("time_s,battery_setpoint,battery"),
    "holds no numbers": table(read=["off"] * 1200),
    "powers that no meter gives": table(
        "time_s,battery_setpoint_kw,battery_kw", read=READ_MW * 1e9
    ),
    "too short": table(time_s=TIME_S[:500]),
    "too long": table(HEADER, np.arange(12100) / 10, np.zeros(12100), np.zeros(12100)),
    "too coarse": table(time_s=100 * TIME_S),
    "gap of 2.01 s before line 602": table(time_s=TIME_S + 2 * (TIME_S >= 6)),
    "many rows with the same time": table(time_s=TIME_S.round()),
}


@pytest.mark.parametrize("cause", BAD_LOGS)
def test_a_bad_log_is_refused_with_its_name_and_the_cause(read, cause):
    with pytest.raises(InputError, match=rf"log\.csv: .*{cause}"):
        read(BAD_LOGS[cause])


@pytest.mark.parametrize(
    ("mapped", "cause"),
    [
        ({"bess": "2"}, "is not one of"),
        ({"battery_mw": "2", "grid_mw": "2"}, "one column two roles"),
    ],
)
def test_a_bad_mapping_is_refused(read, mapped, cause):
    with pytest.raises(InputError, match=cause):
        read(table(), mapped)
