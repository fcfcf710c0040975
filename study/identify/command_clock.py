"""Finds the clock on which a converter takes its set points.

A step waits for the clock, so it is late by a sawtooth function of its time. A fit with no clock
leaves that in its residual. The spectrum of the steps' lateness gives a few candidates, and the
whole model chooses among them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy import fft, signal

from ...model.signals import Array
from .response import Response, accepted_mw, pulse_response, reading_mw, slewed_mw, taken_rows
from .trial import Fit, Trial

MAX_COMMAND_S = 1.0
MIN_STEPS = 10
PEAKS = 24
USUAL_PERIODS_S = (0.02, 0.025, 0.04, 0.05, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 1.0)


def clock_candidates(trial: Trial, unclocked: Fit, count: int) -> list[Response]:
    """The `count` that fit best, and the `count` that are highest in the spectrum."""
    row_s, base = trial.row_s, unclocked.response
    lateness = _lateness(trial, unclocked)
    size = fft.next_fast_len(16 * len(lateness), real=True)
    spectrum, lines_hz = fft.rfft(lateness, size), fft.rfftfreq(size, row_s)
    # The mean wait is half the period, and is a part of the latency.
    longest_s = min(2.5 * base.latency_s + 2 * row_s, MAX_COMMAND_S)
    peaks = signal.find_peaks(np.abs(spectrum) * (lines_hz * longest_s > 0.999))[0]
    periods_s = (1 / lines_hz[peaks[np.argsort(-np.abs(spectrum[peaks]))[:PEAKS]]]).tolist()
    periods_s += [each for each in USUAL_PERIODS_S if 1.9 * row_s < each <= longest_s]
    steps = np.flatnonzero(lateness)

    def clocked(period_s: float) -> Response:
        line = np.sum(lateness[steps] * np.exp(-2j * np.pi * steps * row_s / period_s))
        at_s = period_s * (-float(np.angle(line)) / (2 * np.pi) - 0.25) - row_s / 2
        # With no clock, the window stood in for the spread of the waits.
        window_s = max(base.window_s**2 - period_s**2, row_s**2) ** 0.5
        return replace(base, command_s=period_s, command_at_s=at_s, window_s=window_s)

    def best_phase(clock: Response) -> Response:
        shifts_s = clock.command_s * np.array([0, -0.1, 0.1, -0.2, 0.2])
        shifted = (replace(clock, command_at_s=clock.command_at_s + x) for x in shifts_s.tolist())
        return min(shifted, key=cost)

    cost = partial(_cost, trial)
    clocks = [best_phase(clocked(period_s)) for period_s in periods_s]
    # The right clock costs much until it is aligned, as a step that misses it is a period late.
    return list(dict.fromkeys([*sorted(clocks, key=cost)[:count], *clocks[:count]]))


def aligned(trial: Trial, response: Response) -> Response:
    """With the clock's period and phase made exact. The cost has steps, so this is a search."""
    for share in (0.06, 0.02, 0.007):
        nearby = _nearby_clocks(trial, response, share * max(response.command_s, 8 * trial.row_s))
        response = min(nearby, key=lambda each: _cost(trial, each))
    return response


def is_testable(trial: Trial, response: Response) -> bool:
    """Some clock fits any few steps, and one that holds up each step alike is only a delay."""
    steps = np.flatnonzero(np.diff(trial.set_point_mw)) + 1
    taken = taken_rows(len(trial.set_point_mw), response, trial.row_s)
    waits_s = (np.searchsorted(taken, steps) - steps) * trial.row_s
    return len(steps) >= MIN_STEPS and float(waits_s.std()) > 0.1 * response.command_s


def _nearby_clocks(trial: Trial, response: Response, step_s: float) -> Iterator[Response]:
    """The clock moved by whole steps, at the start of the trial and at its end."""
    first_s = response.command_at_s % response.command_s
    periods = len(trial.set_point_mw) * trial.row_s / response.command_s
    for early, late in product((0, -1, 1, -2, 2), repeat=2):
        yield replace(
            response,
            command_s=response.command_s + (late - early) * step_s / periods,
            command_at_s=first_s + early * step_s,
        )


def _cost(trial: Trial, response: Response) -> float:
    """With the best gain, offset and small change of latency."""
    unit = reading_mw(trial.set_point_mw, response, trial.row_s)
    terms = np.array([unit[trial.rows], np.gradient(unit)[trial.rows], np.ones(len(trial.rows))])
    weights = np.linalg.lstsq(terms @ terms.T, terms @ trial.read_mw, rcond=None)[0]
    return float(np.square(trial.read_mw - weights @ terms).sum())


def _lateness(trial: Trial, fit: Fit) -> Array:
    """In each row where the set point moves: how late the reading followed, on no fixed scale."""
    taken_mw = accepted_mw(trial.set_point_mw, fit.response, trial.row_s)
    rate = np.diff(slewed_mw(taken_mw, fit.response, trial.row_s), prepend=taken_mw[0])
    residual_mw = np.zeros(len(taken_mw))
    residual_mw[trial.rows] = fit.residual_mw
    pulse = pulse_response(fit.response, trial.row_s)
    at_input = signal.fftconvolve(residual_mw, pulse[::-1])[len(pulse) - 1 :]
    lateness, sizes_mw = np.zeros(len(taken_mw)), np.diff(taken_mw, prepend=taken_mw[0])
    if len(steps := np.flatnonzero(sizes_mw)):
        # Steps count alike, but for those so small that noise hides their time.
        scale = sizes_mw[steps] ** 2 + (0.15 * np.abs(sizes_mw).max()) ** 2
        lateness[steps] = np.add.reduceat(-np.sign(fit.gain) * rate * at_input, steps) / scale
    return lateness
