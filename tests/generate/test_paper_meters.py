"""Which meters paper mode reads, in C and in the reference loop."""

import math
from dataclasses import replace

import pytest
from plans import assert_stands_down
from sites import SHORT, SMALLEST, paper_site, swinging_load

from gmpc import Controller, Measurement, Status

ENGINES = pytest.mark.parametrize("engine", ["tailored", "reference"])
NOW = Measurement(battery_mw=3, supercap_mw=-2, battery_mwh=20, supercap_mwh=0.15)


@ENGINES
@pytest.mark.parametrize("structure", [SHORT, SMALLEST], ids=["two stores", "one store"])
def test_a_grid_meter_alone_gives_the_commands_of_a_load_meter(engine, structure):
    on_load = Controller(paper_site(structure), engine)
    on_grid = Controller(paper_site(structure, meters={"grid": {}}), engine)
    now, largest_mw = NOW, 0
    for load_mw in swinging_load(8):
        grid_mw = load_mw - now.battery_mw - structure.supercap * now.supercap_mw
        truth = on_load.step(replace(now, load_mw=load_mw))
        command = on_grid.step(replace(now, grid_mw=grid_mw, load_mw=999))
        assert command.status == truth.status == Status.SOLVED
        assert command.battery_mw == pytest.approx(truth.battery_mw, abs=1e-3)
        assert command.supercap_mw == pytest.approx(truth.supercap_mw, abs=1e-3)
        now = replace(now, battery_mw=command.battery_mw, supercap_mw=command.supercap_mw or 7)
        largest_mw = max(largest_mw, abs(command.battery_mw))
    assert largest_mw > 1


@ENGINES
@pytest.mark.parametrize("bad", [None, math.inf, 1e300])
def test_a_bad_reading_of_the_only_meter_stands_the_stores_down(engine, bad):
    controller = Controller(paper_site(SHORT, meters={"grid": {}}), engine)
    refusal = controller.step(replace(NOW, load_mw=140, grid_mw=bad))
    assert refusal.status == Status.BAD_INPUT
    assert_stands_down(refusal)
    assert controller.step(replace(NOW, grid_mw=140)).status == Status.SOLVED


@ENGINES
@pytest.mark.parametrize("meters", [None, {"load": {}, "grid": {}}])
@pytest.mark.parametrize("grid_mw", [None, 50])
def test_with_a_load_meter_the_grid_reading_is_not_used(engine, meters, grid_mw):
    now = replace(NOW, load_mw=140)
    controller = Controller(paper_site(SHORT, meters=meters), engine)
    truth = Controller(paper_site(SHORT), engine).step(now)
    assert controller.step(replace(now, grid_mw=grid_mw)) == truth
