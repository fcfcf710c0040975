"""The converters and stores, against closed forms and numerical integration."""

import numpy as np
import pytest
from scipy import integrate
from sites import paper_site

from gmpc import Command, Status
from gmpc.hil.sim.plant import ROW_FIELDS, Plant

TICK_S = 0.01
STARTS_MWH = {"battery": 20, "supercap": 0.15}

pytestmark = pytest.mark.parametrize("store", STARTS_MWH)


def respond(store, commands_mw, **settings):
    """One store's power and energy at the end of each tick, for one command a tick."""
    plant = Plant(paper_site(**{store: settings}))
    rows = np.empty((len(commands_mw), 1, len(ROW_FIELDS)))
    for command_mw, row in zip(commands_mw, rows, strict=True):
        powers = {"battery_mw": 0, "supercap_mw": 0, f"{store}_mw": command_mw}
        plant.hold(Command(**powers, status=Status.SOLVED), row)
    series, now = dict(zip(ROW_FIELDS, rows[:, 0].T, strict=True)), plant.measure(125)
    assert [getattr(now, name) for name in ROW_FIELDS] == rows[-1, 0].tolist()
    return series[f"{store}_mw"], series[f"{store}_mwh"]


@pytest.mark.parametrize("delay_s", [0, 0.004, 0.03, 0.037, 0.3])
def test_a_step_is_delayed_and_then_lagged(store, delay_s):
    power, energy = respond(
        store, [10] * 100, time_constant_s=0.08, delay_s=delay_s, discharge_efficiency=0.9
    )
    since_s = np.maximum(TICK_S * np.arange(1, 101) - delay_s, 0)
    risen = -np.expm1(-since_s / 0.08)
    assert power == pytest.approx(10 * risen, abs=1e-11)
    spent_mwh = 10 * (since_s - 0.08 * risen) / 0.9 / 3600
    assert energy == pytest.approx(STARTS_MWH[store] - spent_mwh, abs=1e-12)


@pytest.mark.parametrize("ticks", [0, 1, 7, 30])
def test_an_ideal_converter_repeats_its_commands_after_a_whole_delay(store, ticks):
    commands_mw = np.random.default_rng(0).uniform(-20, 20, 200)
    power, _ = respond(store, commands_mw, time_constant_s=0, delay_s=ticks * TICK_S)
    assert power.tolist() == [0] * ticks + commands_mw[: 200 - ticks].tolist()


@pytest.mark.parametrize(("command_mw", "held_mw"), [(1e3, 7), (-np.inf, -5), (np.nan, 0)])
def test_a_command_saturates_before_the_lag(store, command_mw, held_mw):
    power, _ = respond(store, [command_mw] * 20, charge_mw=5, discharge_mw=7, time_constant_s=0.05)
    assert power == pytest.approx(-held_mw * np.expm1(-TICK_S * np.arange(1, 21) / 0.05))


@pytest.mark.parametrize("delay_s", [0, 0.013])
def test_losses_change_sides_within_a_tick(store, delay_s):
    commands_mw, lag_s = np.repeat([15.0, -18.0, 6.0, -2.0, 19.0], 3), 0.012
    losses = {"charge_efficiency": 0.8, "discharge_efficiency": 0.6}
    power, energy = respond(store, commands_mw, time_constant_s=lag_s, delay_s=delay_s, **losses)

    def power_mw(time_s):
        since_s = np.maximum(time_s - delay_s - TICK_S * np.arange(len(commands_mw)), 0)
        return -np.diff(commands_mw, prepend=0) @ np.expm1(-since_s / lag_s)

    def stored_mw(time_s):
        mw = power_mw(time_s)
        return -mw / 0.6 if mw > 0 else -mw * 0.8

    ends_s = TICK_S * np.arange(1, len(commands_mw) + 1)
    gains_mj = [integrate.quad(stored_mw, t - TICK_S, t, epsabs=1e-10)[0] for t in ends_s]
    assert power == pytest.approx([power_mw(t) for t in ends_s], abs=1e-10)
    assert 3600 * (energy - STARTS_MWH[store]) == pytest.approx(np.cumsum(gains_mj), abs=1e-7)


def test_an_empty_store_gives_nothing_and_can_be_charged(store):
    settings = {"min_mwh": 0, "initial_mwh": 0.25 / 3600, "time_constant_s": 0}
    ideal = {"charge_efficiency": 1, "discharge_efficiency": 1}
    power, energy = respond(store, [10, 10, 10, 10, -10], **settings, **ideal)
    assert power.tolist() == [10, 10, 0, 0, -10]
    assert 3600 * energy == pytest.approx([0.15, 0.05, 0, 0, 0.1])
