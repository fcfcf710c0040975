"""Grids from state-space files: reading, response, modes and the commands that take them."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, signal

from gmpc import Site
from gmpc.hil.grids.choice import weak_modes, with_modes_of
from gmpc.hil.grids.file import MAX_STATES, read_grid
from gmpc.model.errors import InputError
from gmpc.model.site import default_site

EXAMPLES = Path(__file__).parents[2] / "examples"
TWO_AREA = EXAMPLES / "grids" / "two_area.toml"
LAG = {"format": 1, "a": [[-1, 0], [1, -2]], "b": [1, 0], "c": [0, 1]}


def write(folder, **keys):
    path = folder / "grid.toml"
    tree = {key: value for key, value in (LAG | keys).items() if value is not None}
    path.write_text("".join(f"{key} = {value!r}\n" for key, value in tree.items()))
    return path


def oscillators(folder, modes, unseen=0):
    """A grid with a pair of poles for each (Hz, damping ratio). The output misses the first few."""
    blocks = [2 * np.pi * hz * np.array([[0, 1], [-1, -2 * zeta]]) for hz, zeta in modes]
    a, b = linalg.block_diag(*blocks).tolist(), [0, 1] * len(modes)
    return read_grid(write(folder, a=a, b=b, c=[0, 0] * unseen + b[2 * unseen :]))


def by_scipy(path, load_mw):
    tree = tomllib.loads(path.read_text())
    plant = tree["a"], np.reshape(tree["b"], (-1, 1)), np.reshape(tree["c"], (1, -1)), tree["d"]
    plant = [np.array(matrix, dtype=float) for matrix in plant]
    return signal.lsim(plant, load_mw, 0.01 * np.arange(len(load_mw)), interp=False)[1]


def test_matrices_as_matlab_shapes_them_match_scipy(tmp_path):
    draws = np.random.default_rng(0)
    a, b, c = (draws.normal(size=shape) for shape in [(7, 7), (7, 1), (1, 7)])
    path = write(tmp_path, a=(a - 4 * np.eye(7)).tolist(), b=b.tolist(), c=c.tolist(), d=[[0.2]])
    load_mw = draws.normal(size=400)
    assert read_grid(path).response(load_mw, 0.01) == pytest.approx(by_scipy(path, load_mw))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"format": None}, "format: is required"),
        ({"format": 2}, "newer than this gmpc"),
        ({"a": None, "A": [[-1]]}, "did you mean a?"),
        ({"a": []}, "a: must have from 1"),
        ({"a": (-np.eye(MAX_STATES + 1)).tolist()}, "to 100 rows, not 101"),
        ({"a": [[-1, 0], [1]]}, "a[1]: has 1 entries"),
        ({"a": [[-1, 0], [float("nan"), -1]]}, "a[1][0]: must be a finite number"),
        ({"b": [1, 0, 0]}, "b: has 3 entries"),
        ({"b": [[1, 0], [0, 1]]}, "one input and one output"),
        ({"c": ["x", 1]}, "c[0]: must be a valid number"),
        ({"d": [1, 2]}, "d: must be a valid number"),
        ({"a": [[0.99, 0], [0.01, 0.98]]}, "not stable"),
        ({"a": [[0, 1], [-1, 0]]}, "not stable"),
        ({"a": [[0, 0], [1, 0]]}, "not stable"),
        ({"a": [[0, 0], [1, -1]]}, "not stable"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(tmp_path, keys, words):
    with pytest.raises(InputError, match=r"grid\.toml: ") as error:
        read_grid(write(tmp_path, **keys))
    assert words in str(error.value)


def test_a_reference_angle_that_the_frequency_does_not_show_may_stay(tmp_path):
    grid = read_grid(write(tmp_path, a=[[-1, 0], [377, 0]], c=[1, 0]))
    assert grid.poles() == pytest.approx([-1])
    assert grid.response(np.ones(2000), 0.01)[-1] == pytest.approx(1)


def test_weak_modes_are_those_that_the_site_sees_least_damped_first(tmp_path):
    grid = oscillators(tmp_path, [(0.9, 0.01), (0.3, 0.08), (0.5, 0.4), (1.2, 0.02)], unseen=1)
    found = [(mode.frequency_hz, mode.damping_ratio) for mode in weak_modes(grid)]
    np.testing.assert_allclose(found, [(1.2, 0.02), (0.3, 0.08)])


def test_modes_that_a_site_cannot_hold_are_left_out_and_named(tmp_path):
    modes = [(3.0, 0.001), *((n / 10, n / 200) for n in range(1, 10))]
    site, lines = with_modes_of(default_site(), oscillators(tmp_path, modes))
    assert [mode.frequency_hz for mode in site.modes] == [n / 10 for n in range(1, 9)]
    assert "only 2 Hz" in lines[0]
    assert "at most 8" in lines[-1]


def test_init_takes_the_modes_of_a_file(gmpc):
    code, out, _ = gmpc("init --modes-from", TWO_AREA)
    assert (code, "3.4 % damping" in out) == (0, True)
    (mode,) = Site.from_toml("site.toml").modes
    # w^2 = (2 S + K / T) / M, nearly
    assert mode.frequency_hz == pytest.approx(np.sqrt(5700 / 400) / (2 * np.pi), rel=1e-3)


def test_init_writes_nothing_for_a_grid_with_no_weak_mode(gmpc, tmp_path):
    code, _, err = gmpc("init --modes-from", write(tmp_path))
    assert (code, "has no mode" in err, Path("site.toml").exists()) == (2, True, False)


@pytest.mark.parametrize("command", ["run --no-rivals", "hil --target in-process --lockstep"])
def test_a_run_reports_the_frequency_of_the_file(gmpc, tmp_path, command):
    path = tmp_path / "named.toml"
    path.write_text(TWO_AREA.read_text().replace("a linear two-area grid", "<i>ours</i>"))
    assert gmpc(f"{command} --duration-s 5 --out out --grid", path)[0] == 0
    rows = np.genfromtxt("out/timeseries.csv", delimiter=",", names=True)
    expected_hz = by_scipy(path, rows["grid_mw"] - rows["grid_mw"].mean())
    assert rows["frequency_hz"] == pytest.approx(expected_hz, abs=1e-7)
    figures = json.loads(Path("out/summary.json").read_text())
    bare_hz = by_scipy(path, rows["load_mw"] - rows["load_mw"].mean())
    assert figures["no_storage"]["frequency_peak_hz"] == pytest.approx(abs(bare_hz).max(), 1e-5)
    assert figures["grid"] == "<i>ours</i>"
    assert "The response of &lt;i&gt;ours" in Path("out/report.html").read_text()


def test_a_misspelt_grid_leaves_no_output(gmpc):
    code, _, err = gmpc("run --grid kundor --out out")
    assert (code, "a grid is kundur or" in err, Path("out").exists()) == (2, True, False)
