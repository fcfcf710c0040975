import numpy as np
import pytest
from scipy import signal

from gmpc.hil.grids.grid import frequency_deviation_hz, swing_grid
from gmpc.hil.grids.state_space import CHUNK_TICKS, StateSpace
from gmpc.model.site import GridModel

GRID = GridModel()


def test_a_plant_with_many_states_matches_scipy():
    draws = np.random.default_rng(1)
    a = draws.normal(size=(6, 6)) - 3 * np.eye(6)
    b, c, u = draws.normal(size=6), draws.normal(size=6), draws.normal(size=500)
    held = signal.cont2discrete((a, b[:, None], c[None], [[0.3]]), 0.01)
    expected = signal.dlsim(held, u)[1][:, 0]
    assert StateSpace(a, b, c, 0.3).response(u, 0.01) == pytest.approx(expected, abs=1e-12)


def test_a_slow_repeated_pole_is_exact_across_chunks():
    rate = 0.002
    plant = StateSpace(np.array([[-rate, rate], [0, -rate]]), np.array([0, rate]), np.eye(2)[0])
    time = np.arange(2 * CHUNK_TICKS + 7) * 0.01
    expected = 1 - np.exp(-rate * time) * (1 + rate * time)
    np.testing.assert_allclose(plant.response(np.ones_like(time), 0.01), expected, atol=1e-9)


def test_the_papers_grid_rings_at_half_a_hertz():
    assert np.abs(np.linalg.eigvals(swing_grid(GRID).a)) / (2 * np.pi) == pytest.approx(0.5, 1e-3)


def test_more_load_lowers_the_frequency_by_the_droop():
    settled = swing_grid(GRID).response(np.full(10_000, 100.0), 0.01)[-1]
    assert settled == pytest.approx(-100 / GRID.base_mw / (GRID.damping_s + 1 / GRID.droop_hz))


def test_a_sine_meets_the_transfer_function_and_the_mean_has_no_effect():
    s = 1j * np.pi
    governor = 1 / (GRID.droop_hz * (GRID.governor_s * s + 1))
    gain = 1 / GRID.base_mw / abs(GRID.inertia_s2 * s + GRID.damping_s + governor)
    power = 125 + 20 * np.sin(np.pi * np.arange(10_000) * 0.01)
    settled = frequency_deviation_hz(swing_grid(GRID), power, 0.01)[-2000:]
    assert np.sqrt(2 * np.mean(settled**2)) == pytest.approx(20 * gain, rel=1e-3)
