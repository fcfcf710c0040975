"""Fits one store's response. A clock, slew limit or dead band is kept only if the log proves it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from ...model.signals import Array
from .command_clock import aligned, clock_candidates, is_testable
from .readings import Readings
from .response import Response, half_period_s, reading_mw
from .trial import MAX_LATENCY_S, Fit, Trial

LINEAR = ("latency_s", "lag_s", "window_s")
WITH_SLEW = (*LINEAR, "slew_s_per_mw")
MAX_DEADBAND_SHARE = 0.3
"""Of the largest set point."""


@dataclass(frozen=True, kw_only=True)
class StoreFit:
    readings: Readings
    response: Response
    """Its clock counts from the start of the log."""
    gain: float
    """Reading over set point: the converter's and the meter's together."""
    offset_mw: float
    gain_error: float
    """One standard deviation."""
    slew_at_least_mw_per_s: float
    """This and the next bound what the log does not show."""
    deadband_below_mw: float
    fitted_mw: Array
    """A value a row, held as the meter holds it."""
    noise_mw: float
    misfit: float
    """The rms of the residual that noise does not explain, over that of the reading."""
    rows: slice
    """The part of the log that was fitted."""

    @property
    def slew_mw_per_s(self) -> float:
        """0 if it was not reached."""
        inverse = self.response.slew_s_per_mw
        return abs(self.gain) / inverse if inverse else 0.0

    def total_latency_s(self, row_s: float, tick_s: float) -> float:
        """As a controller that runs each `tick_s` sees it, with the age of a held reading."""
        age_s = half_period_s(self.readings.update_s, row_s)
        return max(self.response.latency_s + age_s + (row_s - tick_s) / 2, 0.0)


def fit_store(trial: Trial, set_point_mw: Array, readings: Readings, window_s: float) -> StoreFit:
    """`window_s` is the meter's, as the site gives it."""
    row_s = trial.row_s
    fit = _with_slew(trial, trial.refined(_first_guess(trial), LINEAR))
    fit = _with_clock(trial, _with_deadband(trial, fit)[0])
    fit, deadband_below_mw = _with_deadband(trial, fit)
    fit = _with_slew(trial, fit)
    # Most meters average over their update period.
    fit = _with_expected_window(trial, fit, max(window_s or readings.update_s, row_s))

    at_s = fit.response.command_at_s + trial.first_row * row_s
    response = replace(fit.response, command_at_s=at_s)
    fitted_mw = fit.offset_mw + fit.gain * reading_mw(set_point_mw, response, row_s)
    power = float(np.square(trial.read_mw - trial.read_mw.mean()).sum()) + 1e-300
    # The median of the differences sees noise, and not the errors at a few steps.
    noise_mw = float(np.median(np.abs(np.diff(fit.residual_mw)))) / 0.954
    unexplained = fit.cost - len(trial.rows) * (noise_mw**2 + readings.resolution_mw**2 / 12)
    return StoreFit(
        readings=readings,
        response=response,
        gain=fit.gain,
        offset_mw=fit.offset_mw,
        gain_error=abs(fit.gain) * (fit.variance / max(power - fit.cost, 1e-300)) ** 0.5,
        slew_at_least_mw_per_s=abs(fit.gain) * _slowest_slew_mw_per_s(trial, fit),
        deadband_below_mw=deadband_below_mw,
        fitted_mw=readings.hold(fitted_mw[readings.fresh]),
        noise_mw=noise_mw,
        misfit=(max(unexplained, 0.0) / power) ** 0.5,
        rows=slice(trial.first_row, trial.first_row + len(trial.set_point_mw)),
    )


def _best(fits: Iterable[Fit]) -> Fit:
    return min(fits, key=lambda fit: fit.cost)


def _free(response: Response) -> tuple[str, ...]:
    return WITH_SLEW if response.slew_s_per_mw else LINEAR


def _first_guess(trial: Trial) -> Response:
    """For each of a few lags, the dead time that correlates best, with either sign."""
    row_s, count = trial.row_s, len(trial.set_point_mw)
    read_mw = np.zeros(count)
    read_mw[trial.rows] = trial.read_mw - trial.read_mw.mean()
    guesses = []
    for lag_s in (0.01, 0.04, 0.12, 0.35, 1.0):
        prompt = Response(latency_s=lag_s, lag_s=lag_s, window_s=2 * row_s)
        unit = reading_mw(trial.set_point_mw, prompt, row_s)
        match = signal.correlate(read_mw, unit - unit.mean(), method="fft")[count - 1 :]
        match = match[: round((MAX_LATENCY_S - lag_s) / row_s)]
        for sign in (1, -1):
            guesses.append(replace(prompt, latency_s=lag_s + int((sign * match).argmax()) * row_s))
    # A square wave fits as well half a period later, with the other sign. The earliest is right.
    fits = sorted(map(trial.fit, guesses), key=lambda fit: fit.response.latency_s)
    best = _best(fits)
    return next(fit.response for fit in fits if fit.cost <= 1.3 * best.cost)


def _with_slew(trial: Trial, fit: Fit) -> Fit:
    now = fit.response
    # A ramp delays a typical step by about a third of the time that it takes over the span.
    latency_s = now.latency_s + now.slew_s_per_mw * trial.span_mw / 3
    free = trial.refined(replace(now, slew_s_per_mw=0.0, latency_s=latency_s), LINEAR)
    starts = [now] if now.slew_s_per_mw else []
    for ramp_s in (4 * trial.row_s, 0.15, 0.6):
        latency_s = max(free.response.latency_s - ramp_s / 3, 0.0)
        inverse = max(ramp_s / trial.span_mw, 0.0)
        starts.append(replace(free.response, slew_s_per_mw=inverse, latency_s=latency_s))
    rough = _best(trial.refined(start, WITH_SLEW, steps=5) for start in starts)
    limited = trial.refined(rough.response, WITH_SLEW)
    visible = limited.response.slew_s_per_mw * trial.span_mw > 1.5 * trial.row_s
    return limited if visible and limited.beats(free) else free


def _slowest_slew_mw_per_s(trial: Trial, fit: Fit) -> float:
    """The first of ever slower limits that the log rules out."""
    if fit.response.slew_s_per_mw:
        return 1 / fit.response.slew_s_per_mw
    response = fit.response
    for ramp_s in 2 * trial.row_s * 2.0 ** np.arange(10):
        slower = trial.refined(replace(response, slew_s_per_mw=ramp_s / trial.span_mw), LINEAR, 5)
        if fit.beats(slower):
            break
        response = slower.response
    return trial.span_mw / float(ramp_s)


def _with_clock(trial: Trial, unclocked: Fit) -> Fit:
    free = _free(unclocked.response)
    candidates = clock_candidates(trial, unclocked, count=2)
    if not candidates:
        return unclocked
    fit = _best(trial.refined(aligned(trial, each), free, steps=6) for each in candidates)
    fit = _best([fit, trial.refined(aligned(trial, fit.response), free)])
    # The best of thousands of clocks explains a part of any residual, so ask for more evidence.
    gained = unclocked.cost - fit.cost
    return fit if gained > 35 * fit.variance and is_testable(trial, fit.response) else unclocked


def _with_deadband(trial: Trial, fit: Fit) -> tuple[Fit, float]:
    """Also the smallest set point that the store was seen to follow."""
    levels_mw = np.unique(np.abs(trial.set_point_mw))
    small_mw = levels_mw[(levels_mw > 0) & (levels_mw <= MAX_DEADBAND_SHARE * levels_mw[-1])]
    if len(small_mw) > 40:
        small_mw = small_mw[np.unique(np.geomspace(1, len(small_mw), 60).astype(np.intp)) - 1]
    none = trial.fit(replace(fit.response, deadband_mw=0.0))
    fits = [trial.fit(replace(fit.response, deadband_mw=1.001 * x)) for x in small_mw.tolist()]
    best = _best([none, *fits])
    ruled_out = (
        each.response.deadband_mw
        for each in fits
        if each.response.deadband_mw > best.response.deadband_mw and best.beats(each)
    )
    larger_mw = float(levels_mw[levels_mw > MAX_DEADBAND_SHARE * levels_mw[-1]][0])
    return best if best.beats(none) else none, next(ruled_out, larger_mw)


def _with_expected_window(trial: Trial, fit: Fit, window_s: float) -> Fit:
    """A window shows only roughly, so the expected one is kept unless the log rules it out."""
    free = [name for name in _free(fit.response) if name != "window_s"]
    usual = trial.refined(replace(fit.response, window_s=window_s), free)
    return fit if fit.beats(usual) else usual
