"""The report's plot of the gain from load to grid."""

from __future__ import annotations

import numpy as np
from bokeh.models import Range1d
from bokeh.models.annotations.geometry import Span

from ...model.signals import Array
from ..scoring.gain import HIGHEST_HZ, LOWEST_HZ, SETTLE_S, SHORTEST_S, Gain, controller_gain
from ..scoring.results import Study
from .fault_words import WORDS
from .plots import BLUE, GREY, INK, Panel, blank_plot, legend_above, mark_modes
from .text import number

LONGEST_S = 240.0
MAX_STAGES = 400_000
"""Steps times the stages of a plan, in each of the two runs. That is about a second of work."""
LOWEST_GAIN = 1e-3


def gain_panels(study: Study) -> list[Panel]:
    """One in field mode, but none for a short run of a site that is slow to simulate."""
    settings = study.site.controller
    affordable_s = MAX_STAGES / study.site.structure.stages * settings.step_s
    if settings.mode != "field" or max(affordable_s, study.duration_s) < SHORTEST_S:
        return []
    duration_s = max(min(study.duration_s, LONGEST_S, affordable_s), SHORTEST_S)
    load_s = study.load.available_s

    def load(time_s: Array) -> Array:
        return study.load(time_s % load_s)

    gain = controller_gain(study.site, load, duration_s, study.conditions)
    highest = max(float(gain.total.max()), 1.0)
    lowest = min(max(float(gain.linear.min()), LOWEST_GAIN), 0.2)
    plot = blank_plot(
        "Frequency (Hz)",
        "Gain",
        320,
        x_axis_type="log",
        y_axis_type="log",
        x_range=Range1d(start=LOWEST_HZ, end=HIGHEST_HZ),
        y_range=Range1d(start=lowest / 2, end=2 * highest),
    )
    for name, colour, values in (("Total", GREY, gain.total), ("Linear", BLUE, gain.linear)):
        shown = np.maximum(values, lowest / 2)
        plot.line(gain.frequency_hz, shown, color=colour, line_width=1.6, legend_label=name)
    plot.add_layout(Span(location=1, dimension="width", line_color=INK))
    plot.xaxis.ticker = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 40]
    mark_modes(plot, study.site)
    legend_above(plot)
    return [Panel("Gain from load to grid", _caption(gain, load_s < duration_s), plot)]


def _caption(gain: Gain, repeated: bool) -> str:
    peak = int(gain.linear.argmax())
    load = "load, repeated" if repeated else "the start of the load"
    faults = "; ".join(WORDS[fault].what for fault in gain.faults)
    return (
        "Above the line at 1, storage amplifies the load. The highest linear gain is "
        f"{number(gain.linear[peak])}, at {gain.frequency_hz[peak]:.2g} Hz. Method: two more runs "
        f"of {gain.duration_s:g} s on the same plant and {load}, "
        f"one with {gain.noise_mw:.3g} MW rms of pink noise added; the first {SETTLE_S:g} s are "
        "left out. Linear is the cross-spectral estimate from the noise to the difference in grid "
        "power. Total is all of that difference, with the effects of limits, rounding and "
        "adaptation. Noise cannot be predicted, so the gain for a lasting tone may be much lower."
        + (f" These runs raised faults: {faults}." if faults else "")
    )
