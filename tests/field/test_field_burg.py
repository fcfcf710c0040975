"""The autoregressive forecast against Burg's method as the textbooks give it."""

import numpy as np
import pytest
from c_tools import C_GENERATED, ROOT, WARNINGS, run


@pytest.fixture(scope="module")
def forecast(tmp_path_factory):
    program, src = tmp_path_factory.mktemp("burg") / "burg", C_GENERATED / "src"
    sources = ROOT / "tests/field/c/burg.c", src / "gmpc_forecast_burg.c"
    run("gcc", *WARNINGS, f"-I{src}", f"-I{C_GENERATED / 'include'}", *sources, "-o", program)
    return lambda history: np.array(run(program, *history.tolist()).split(), dtype=float)


def textbook_forecast(history, order, steps):
    forward, backward, a = history[1:], history[:-1], np.ones(1)
    for _ in range(order):
        k = -2 * (forward @ backward) / (forward @ forward + backward @ backward)
        forward, backward = (forward + k * backward)[1:], (backward + k * forward)[:-1]
        a = np.append(a, 0) + k * np.append(a, 0)[::-1]
    series = list(history)
    for _ in range(steps):
        series.append(-sum(a[lag] * series[-lag] for lag in range(1, order + 1)))
    return series[len(history) :]


@pytest.mark.parametrize("count", [1, 2, 3, 7, 50, 97, 480])
def test_it_equals_the_lattice_form(forecast, count):
    history = 10 * np.sin(0.7 * np.arange(count)) + np.random.default_rng(count).normal(size=count)
    expected = textbook_forecast(history, min(count // 3, 32), 200)
    assert forecast(history) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("amplitude_mw", [0, 1e-4, 20, 1e5])
def test_a_pure_tone_goes_on(forecast, amplitude_mw):
    tone = amplitude_mw * np.sin(0.25 * np.pi * np.arange(680) + 0.3)
    assert forecast(tone[:480]) == pytest.approx(tone[480:], abs=0.02 * amplitude_mw)
