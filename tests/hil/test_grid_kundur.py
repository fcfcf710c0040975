"""ANDES's nonlinear Kundur system."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from gmpc import Site
from gmpc.hil.grids import kundur
from gmpc.model.errors import InputError

pytestmark = pytest.mark.slow

needs_andes = pytest.mark.skipif(not find_spec("andes"), reason="needs the andes extra")


@needs_andes
def test_field_mode_cuts_the_inter_area_oscillation_20_fold(gmpc, tmp_path):
    assert gmpc("init --modes-from kundur")[0] == 0
    modes_hz = [mode.frequency_hz for mode in Site.from_toml("site.toml").modes]
    assert modes_hz == pytest.approx([0.67, 1.13, 1.09], abs=0.01)

    # The mode decays in 5 s, so after 20 s little is left of the start. Ten cycles follow.
    Path("steady.csv").write_text("time_s,power_mw\n0,125\n60,125\n")
    load = f"--load steady.csv --add-sine 20@{modes_hz[0]} --duration-s 35 --run-in-s 20"
    assert gmpc(f"run site.toml --grid kundur {load} --out out")[0] == 0
    after = json.loads(Path("out/summary.json").read_text())
    before = after["no_storage"]
    assert before["frequency_amplitude_hz"][0] == pytest.approx(0.040, rel=0.05)
    assert after["frequency_amplitude_hz"][0] < before["frequency_amplitude_hz"][0] / 20
    assert after["frequency_rms_hz"] < before["frequency_rms_hz"] / 20
    assert after["other_runs"] == {}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "site.toml", "steady.csv"]
    assert "andes" not in sys.modules


@needs_andes
def test_a_small_load_step_meets_the_inertia_and_leaves_no_trace(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    seen = []
    grid = kundur.KundurGrid()
    small = grid.response(np.full(250, 0.05), 0.01, lambda *done: seen.append(done))
    large = grid.response(np.full(250, 5.0), 0.01)
    # A smoothed load is not lost in the integrator's tolerance, and no line trips at 2 s.
    assert 100 * small == pytest.approx(large, abs=0.02 * abs(large).max())
    # df/dt = -f0 P / (2 H S): area 2 first takes from half of the step to all of it.
    alone_hz = -60 * 5.0 / (2 * 6.175 * 1800) * 0.1
    assert 0.5 < large[10] / alone_hz < 1.1
    assert seen == [(1, 3), (2, 3)]
    assert (list(tmp_path.iterdir()), *capfd.readouterr()) == ([], "", "")


@needs_andes
def test_a_load_that_collapses_the_grid_is_an_error():
    with pytest.raises(InputError, match="collapsed"):
        kundur.KundurGrid().response(np.full(100, 20_000.0), 0.01)


@needs_andes
def test_a_long_run_is_refused_before_it_starts(gmpc):
    code, _, err = gmpc("run --grid kundur --duration-s 601 --out out")
    assert (code, "limited to 600 s" in err, Path("out").exists()) == (2, True, False)


@pytest.mark.parametrize("line", ["run --grid kundur --out out", "init --modes-from kundur"])
def test_without_andes_the_message_says_how_to_get_it(gmpc, tmp_path, monkeypatch, line):
    monkeypatch.setitem(sys.modules, "andes", None)
    code, _, err = gmpc(line)
    assert (code, "pip install 'andes" in err, list(tmp_path.iterdir())) == (2, True, [])
