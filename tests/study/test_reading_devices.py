"""Devices are found from the data, and states are not taken for them."""

import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st
from reading_rig import csv, followed, inspect, watts

START_S = 1_770_000_000
CLOCKS = {
    "the same times": lambda n, share, random: np.arange(n, dtype=float),
    "bursts": lambda n, share, random: np.arange(n) + share / 100,
    "evenly in turn": lambda n, share, random: np.arange(n) + share,
    "jitter": lambda n, share, random: np.arange(n) + random.uniform(0, 0.9, n),
    "drift": lambda n, share, random: n * (x := np.cumsum(random.uniform(0.5, 1.5, n))) / x[-1],
    "random": lambda n, share, random: np.r_[0, np.sort(random.uniform(0, n, n)), n] + share / 10,
    "other rates": lambda n, share, random: np.arange(0, n, 1 / (1 + 4 * share)) + share / 10,
}
NAMES = st.sampled_from(["GPUId", "card", "dev", "rank", "socket", "instance", "entity", "meter"])
NAMES |= st.sampled_from(["step", "state", "mem_id", "mode", "job", "clock_domain"])
NAMES |= st.from_regex(r"[A-Za-z]{3,10}(_id)?", fullmatch=True)


@seed(13)
@settings(max_examples=100, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(
    name=NAMES,
    clock=st.sampled_from(sorted(CLOCKS)),
    label=st.sampled_from(["{}", "u{}", "47{}1"]),
    devices=st.integers(2, 8),
    samples=st.integers(8, 40),
    apart_w=st.sampled_from([0, 20]),
    in_blocks=st.booleans(),
    start_s=st.sampled_from([0, START_S]),
    noise=st.integers(0, 1000),
)
def test_the_sum_is_right_or_asked_about_whatever_the_columns_name(
    saved, name, clock, label, devices, samples, apart_w, in_blocks, start_s, noise
):
    random = np.random.default_rng(noise)
    rows = [
        (start_s + t, label.format(n), round(300 + n * apart_w + random.normal(), 2))
        for n in range(devices)
        for t in CLOCKS[clock](samples, n / devices, random)
    ]
    facts, _ = followed(saved(csv(f"time_s,{name},power_w", rows if in_blocks else sorted(rows))))
    assert watts(facts) == pytest.approx(sum(300 + n * apart_w for n in range(devices)), rel=0.01)


@pytest.mark.parametrize("names", ["host,gpu", "aaa,bbb"])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_devices_with_two_labels_are_summed(saved, names, in_blocks):
    rows = [
        (
            START_S + n + 0.3 * host + 0.002 * gpu,
            f"n{host}",
            gpu,
            90 + n % 7,
            100 * host + 10 * gpu + 50,
        )
        for host in range(2)
        for gpu in range(4)
        for n in range(20)
    ]
    facts, _ = followed(
        saved(csv(f"time_s,{names},util,power_w", rows if in_blocks else sorted(rows)))
    )
    assert watts(facts) == pytest.approx(920)


def test_a_device_whose_block_starts_far_down_is_found(saved):
    rows = [(START_S + n + 0.4 * d, d, 100 + d) for d in range(2) for n in range(1000)]
    assert watts(inspect(saved(csv("time_s,which,power_w", rows)))) == pytest.approx(201)
    assert watts(
        inspect(saved(csv("time_s,which,power_w", rows)), "--sample-s", "1")
    ) == pytest.approx(201)


RANDOM = np.random.default_rng(1)
ROW = np.arange(200)
STATES = {
    "phase": np.array(["forward", "forward", "backward", "backward", "update"])[ROW % 5],
    "pstate": np.array(["P0", "P2", "P8"])[np.cumsum(RANDOM.random(200) < 0.3) % 3],
    "epoch": ROW // 50,
    "step": ROW // 2 % 10,
    "utilization": RANDOM.choice([0, 98, 99, 100], 200),
    "temperature": 60 + ROW // 4 % 3,
    "gpu": RANDOM.choice([40, 98, 99, 100], 200, p=[0.1, 0.1, 0.2, 0.6]),
    "kind": ROW // 3 % 2,
    "regime": ROW // 20 % 2,
}


@pytest.mark.parametrize("jitter_s", [0, 0.3])
@pytest.mark.parametrize("name", STATES)
def test_a_state_is_not_a_device(saved, name, jitter_s):
    power = 300 + 50 * np.unique(STATES[name], return_inverse=True)[1]
    times = ROW + np.random.default_rng(2).uniform(0, jitter_s, 200)
    facts = inspect(
        saved(csv(f"time_s,{name},power_w", zip(times, STATES[name], power, strict=True)))
    )
    assert (watts(facts), facts["samples"]) == (pytest.approx(power.mean()), 200)


def test_a_doubt_can_be_answered_either_way(saved):
    path = saved(
        csv("time_s,kind,power_w", [(n / 2, n % 2, 100 + 200 * (n % 2)) for n in range(40)])
    )
    assert all(x in inspect(path) for x in ("--where 'kind=*'", "--where 'kind=0'", "--channels 1"))
    assert watts(inspect(path, "--where", "kind=*")) == pytest.approx(400)
    assert watts(inspect(path, "--where", "kind=0")) == pytest.approx(100)
    assert watts(inspect(path, "--channels", "1")) == pytest.approx(200)


def test_runs_that_each_start_at_zero_are_asked_about(saved):
    rows = [(n, run, 100 + run) for run in range(3) for n in range(10)]
    assert "--where 'trial=0'" in inspect(saved(csv("time_s,trial,power_w", rows)))


def test_a_state_that_some_devices_share_does_not_stand_for_them(saved):
    rows = [(n + d / 500, "AABB"[d], 100 + 10 * d) for n in range(30) for d in range(4)]
    assert watts(followed(saved(csv("time_s,model,power_w", rows)))[0]) == pytest.approx(460)


@pytest.mark.parametrize("total", ["all", "-", "Total"])
def test_a_row_of_totals_is_not_counted_twice(saved, total):
    rows = [(n, *x) for n in range(9) for x in ((total, 30), (0, 10), (1, 20))]
    assert watts(inspect(saved(csv("time_s,gpu,power_w", rows)))) == pytest.approx(30)


NOISE = np.random.default_rng(3).normal(0, 3, (4, 120))


@pytest.mark.parametrize("name", ["addr", "step", "temperature", "seq"])
def test_levels_of_their_own_outweigh_any_name(saved, name):
    random = np.random.default_rng(4)
    rows = [
        (t, 11 + d, 100 * (d + 2) + random.normal())
        for d in range(4)
        for t in random.uniform(0, 60, 30 * (d + 1))
    ]
    facts, _ = followed(saved(csv(f"time_s,{name},power_w", sorted(rows))))
    assert watts(facts) == pytest.approx(1400, rel=0.01)


@pytest.mark.parametrize(("name", "count"), [("heartbeat", 2), ("seq", 16), ("layer", 12)])
def test_a_counter_with_no_level_of_its_own_is_not_asked_about(saved, name, count):
    rows = [(n, n % count, 300 + x) for n, x in enumerate(NOISE[0])]
    assert watts(inspect(saved(csv(f"time_s,{name},power_w", rows)))) == pytest.approx(300, abs=1)


def test_collectors_that_share_one_clock_are_asked_about(saved):
    rows = [(n, f"node{int(NOISE[1, n] > 0)}", 300 + x) for n, x in enumerate(NOISE[0])]
    path = saved(csv("time_s,collector_host,power_w", rows))
    assert "--channels 1" in inspect(path)
    assert watts(inspect(path, "--channels", "1")) == pytest.approx(300, abs=1)


def test_frames_within_each_second_are_asked_about(saved):
    rows = [(n // 10, n % 10, 400 - 200 * (n % 10 > 4) + x) for n, x in enumerate(NOISE[0])]
    path = saved(csv("time_s,frame,power_w", rows))
    flags = "--channels 1 --sample-s 0.1"
    assert flags in inspect(path)
    facts = inspect(path, *flags.split())
    assert (watts(facts), facts["samples"]) == (pytest.approx(300, abs=1), 120)


def in_rows(powers):
    rows = [(n, k, x[n]) for n in range(120) for k, x in powers.items() if np.isfinite(x[n])]
    return csv("time_s,outlet,power_w", rows)


def in_columns(powers):
    header = ",".join(f"outlet_{x}_w" for x in powers)
    return csv(f"time_s,{header}", zip(range(120), *powers.values(), strict=True))


def in_prometheus(powers):
    values = {
        k: [[n, str(v)] for n, v in enumerate(x) if np.isfinite(v)] for k, x in powers.items()
    }
    return json.dumps(
        [{"metric": {"__name__": "pdu_watts", "id": k}, "values": x} for k, x in values.items()]
    )


A, B, C = NOISE[:3] + np.array([[100], [200], [400]])
LATE = np.where(np.arange(120) < 90, np.nan, B)


@pytest.mark.parametrize("shape", [in_rows, in_columns, in_prometheus])
@pytest.mark.parametrize(
    ("powers", "mean_w", "asks"),
    [
        ({"1": A, "2": B, "3": C}, 700, False),
        ({"1": A, "2": B, "Total": A + B}, 300, None),
        ({"0": A + B + C, "1": A, "2": B, "3": C}, 700, True),
        ({"1": A, "2": B, "3": C - 100}, 600, None),
        ({"1": A, "2": LATE}, 150, True),
    ],
    ids=["parts", "named total", "total", "total by chance", "absent"],
)
def test_parts_are_counted_once_in_every_shape(saved, shape, powers, mean_w, asks):
    facts, flags = followed(saved(shape(powers)))
    assert watts(facts) == pytest.approx(mean_w, rel=0.01)
    assert asks is None or bool(flags) == asks


@pytest.mark.parametrize("total", [{"Total": A + B}, {"Total": A + B + 50}, {"0": A + B}])
def test_a_pattern_does_not_add_a_total_to_its_parts(saved, total):
    powers = {"1": A, "2": B} | total
    for facts in (
        inspect(saved(in_rows(powers)), "--where", "outlet=*"),
        inspect(saved(in_columns(powers)), "--column", "outlet*"),
    ):
        assert watts(facts) == pytest.approx(300, rel=0.01)


@pytest.mark.parametrize("shape", [in_rows, in_columns])
@pytest.mark.parametrize(("scales", "mean_w"), [((1, 1, 1), 300), ((1, 2, 3), 600)])
def test_named_devices_that_agree_by_chance_are_summed_with_a_warning(saved, shape, scales, mean_w):
    facts = inspect(saved(shape({str(n): k * A for n, k in enumerate(scales)})))
    assert watts(facts) == pytest.approx(mean_w, rel=0.01)
    assert any("copies" in x or "sum of the rest" in x for x in facts["warnings"])


def test_one_power_that_is_repeated_on_each_row_is_asked_about(saved):
    rows = [(START_S + n, d, A[n]) for n in range(120) for d in range(4)]
    facts, flags = followed(saved(csv("time_s,gpu,node_power_w", rows)))
    assert flags and watts(facts) == pytest.approx(100, rel=0.01)


def test_the_phases_of_a_balanced_load_are_summed(saved):
    facts = inspect(
        saved(csv("time_s,P1 (W),P2 (W),P3 (W)", zip(range(120), A, A, A, strict=True)))
    )
    assert watts(facts) == pytest.approx(300, rel=0.01)


@pytest.mark.parametrize("name", ["x", "step"])
def test_a_device_that_joins_late_is_asked_about(saved, name):
    jitter_s = np.random.default_rng(5).uniform(0, 0.4, (2, 60))
    rows = [(n + jitter_s[0, n], "n1", A[n]) for n in range(60)]
    rows += [(n + 0.3 + jitter_s[1, n], "n2", C[n]) for n in range(45, 60)]
    assert f"--where '{name}=*'" in inspect(saved(csv(f"time_s,{name},power_w", sorted(rows))))


def test_a_flag_that_is_seldom_set_is_not_a_device(saved):
    rows = [(n, int(n % 9 > 0), 300) for n in range(10)]
    assert watts(inspect(saved(csv("time_s,ok,power_w", rows)))) == pytest.approx(300)


def test_averages_of_one_load_are_not_summed(saved):
    rows = zip(range(120), *(300 + NOISE[:3]), strict=True)
    facts, _ = followed(saved(csv("time_s,power_1s_w,power_10s_w,power_60s_w", rows)))
    assert watts(facts) == pytest.approx(300, abs=1)


def test_hosts_may_have_different_numbers_of_gpus(saved):
    rows = [x for n in range(120) for x in ((n, "n1", A[n], B[n]), (n, "n2", C[n], ""))]
    assert watts(inspect(saved(csv("time_s,host,gpu0_w,gpu1_w", rows)))) == pytest.approx(
        700, abs=2
    )
