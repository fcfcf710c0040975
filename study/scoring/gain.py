"""The gain from load to grid power, measured in closed loop.

The controller adapts and saturates, so it has no transfer function, and most loads hold nothing at
high frequency. So the loop is run twice, once with a little noise x added to the load. With y the
difference between the two grid powers, and S their spectra by Welch's method:

    linear gain = |S_xy| / S_xx        total gain = sqrt(S_yy / S_xx)

The two are equal for a linear loop. The total also counts what the noise causes by way of limits,
rounding, aliasing and adaptation. A lasting tone can be predicted and noise cannot, so the gain for
a tone may be far lower than either.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from ...bindings.controller import Controller
from ...hil.sim.loop import AS_CONFIGURED, Conditions, run_closed_loop
from ...hil.sim.run_record import RunRecord
from ...model.errors import InputError
from ...model.signals import Array, Fault
from ...model.site import Site

LOWEST_HZ, HIGHEST_HZ = 0.05, 45.0
BANDS = 100
SETTLE_S = 20.0
"""The start of both runs, which is left out."""
SEGMENT_S = 40.0
SHORTEST_S = 120.0
NOISE_SHARE = 0.02
"""The noise's rms, as a share of the battery's discharge rating."""

LoadAt = Callable[[Array], Array]


@dataclass(frozen=True, kw_only=True)
class Gain:
    """Each array has a value a band. The bands are of equal width on a logarithmic axis."""

    frequency_hz: Array
    linear: Array
    total: Array
    noise_mw: float
    duration_s: float
    faults: Fault
    """All that either run raised."""


def controller_gain(
    site: Site, load: LoadAt, duration_s: float, conditions: Conditions = AS_CONFIGURED
) -> Gain:
    """Of the site's controller, while it works on `load`."""
    return measure_gain(
        lambda each: run_closed_loop(Controller(site), each, duration_s, conditions=conditions),
        load,
        NOISE_SHARE * site.battery.discharge_mw,
    )


def measure_gain(
    run: Callable[[LoadAt], RunRecord], load: LoadAt, noise_mw: float, seed: int = 0
) -> Gain:
    """`run` simulates any controller on a load, from a fresh start. `noise_mw` is an rms."""
    plain = run(load)
    tick_s, ticks = plain.tick_s, len(plain.load_mw)
    if (ticks + plain.ticks_per_step) * tick_s <= SHORTEST_S:
        raise InputError(f"measuring the gain needs a run of {SHORTEST_S:g} s or more")
    added_mw = noise_mw * _pink_noise(ticks, tick_s, seed)
    probed = run(lambda t: load(t) + added_mw[np.rint(t / tick_s).astype(np.intp) % ticks])

    first, segment = round(SETTLE_S / tick_s), min(round(SEGMENT_S / tick_s), ticks // 2)
    x, y = added_mw[first:], (probed.grid_mw - plain.grid_mw)[first:]
    lines_hz = fft.rfftfreq(segment, tick_s)
    # A line at either end of the range is in, in spite of rounding.
    edges_hz = np.geomspace(0.99 * LOWEST_HZ, 1.0001 * HIGHEST_HZ, BANDS + 1)
    counts, _ = np.histogram(lines_hz, edges_hz)

    def band_sums(values: Array) -> Array:
        sums: Array = np.histogram(lines_hz, edges_hz, weights=values)[0]
        return sums[counts > 0]

    def spectrum(a: Array, b: Array) -> Array:
        return band_sums(signal.csd(a, b, nperseg=segment, noverlap=3 * segment // 4)[1])

    s_xx = spectrum(x, x).real
    return Gain(
        frequency_hz=band_sums(lines_hz) / counts[counts > 0],
        linear=np.abs(spectrum(x, y)) / s_xx,
        total=np.sqrt(np.abs(spectrum(y, y)) / s_xx),
        noise_mw=noise_mw,
        duration_s=round(ticks * tick_s, 9),
        faults=Fault(int(np.bitwise_or.reduce(np.append(plain.faults, probed.faults)))),
    )


def _pink_noise(ticks: int, tick_s: float, seed: int) -> Array:
    """An rms of 1, with the same power in each octave from LOWEST_HZ up."""
    white = fft.rfft(np.random.default_rng(seed).normal(size=ticks))
    white[0] = 0
    noise = fft.irfft(white / np.sqrt(np.maximum(fft.rfftfreq(ticks, tick_s), LOWEST_HZ)), ticks)
    scaled: Array = noise / noise.std()
    return scaled
