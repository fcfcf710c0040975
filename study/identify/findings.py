"""What an identification says in words: what is wrong, and what the log cannot tell."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import signal

from .command_clock import MIN_STEPS
from .identification import MAX_MISFIT, Identification, is_good, responds, set_point
from .site_keys import written_latency_s

MAX_GAIN_OFFSET = 0.15
"""A gain further than this from 1 is a mistake, and not a tolerance."""
COARSE_ROW_S = 0.021
_SCALE = "check the units and the ratios of the current and voltage transformers"


def problems(found: Identification) -> list[str]:
    """Each must be corrected before gmpc runs."""
    of_stores = [text for name in found.stores for text in _store_problems(found, name)]
    return [*of_stores, *_meter_problems(found)]


def _store_problems(found: Identification, name: str) -> Iterator[str]:
    fit = found.stores[name]
    if not responds(fit):
        yield (
            f"the {name}'s reading does not follow its set point; check that the converter was "
            "enabled, that its meter works, and that the columns are not swapped"
        )
        return
    if not is_good(fit):
        yield (
            f"the {name}'s fit is poor: it leaves {fit.misfit:.0%} of the reading unexplained; "
            "check for a limit or a trip during the test, for another controller that writes the "
            "set point, and that all columns have one clock"
            if fit.misfit > MAX_MISFIT
            else f"the {name}'s fit is poor: noise hides its gain; use a larger or longer test"
        )
        return
    converter, meter = found.converter_gain(name), found.meter_gain(name)
    if converter is None or meter is None:
        if fit.gain < 0:
            yield (
                f"the {name}'s reading has the wrong sign: its converter or its meter is reversed; "
                "check whether a positive set point lowers the stored energy, which it must"
            )
    elif converter < 0 and meter < 0 and found.grid_sign is None:
        yield (
            f"the grid reading rises when the {name} discharges: the grid meter is reversed, or "
            f"else both the {name}'s converter and its meter are; import must read positive"
        )
    else:
        if converter < 0:
            yield f"the {name}'s converter has the wrong sign: a positive set point must discharge"
        if meter < 0:
            yield f"the {name}'s meter has the wrong sign: discharge must read positive"
    if _is_off(fit.gain):
        yield f"the {name} reads {abs(fit.gain):.3g} times its set point; {_SCALE}"
    elif converter is not None and found.grid and _is_off(converter, found.grid.gain_errors[name]):
        yield f"the grid meter sees {abs(converter):.3g} times the {name}'s set point; {_SCALE}"
    total_s, written_s = found.total_latency_s(name), written_latency_s(found.site, name)
    if total_s > written_s + 0.01:
        yield (
            f"the {name}'s latency of {total_s:.2f} s is more than the site's keys can hold, and "
            f"site.toml has {written_s:.2f} s; check the links to the converter and the meter"
        )


def _is_off(gain: float, error: float = 0.0) -> bool:
    return abs(abs(gain) - 1) > MAX_GAIN_OFFSET + 3 * error


def _meter_problems(found: Identification) -> Iterator[str]:
    if found.grid_sign == -1:
        yield "the grid meter has the wrong sign: power drawn from the grid must read positive"
    good = [name for name, fit in found.stores.items() if is_good(fit)]
    if "grid" in found.meters and good:
        for name in good:
            grid = found.grid
            if grid is None or (not grid.shows(name) and grid.gain_errors[name] < 0.05):
                yield (
                    f"the grid meter does not see the {name}; check that it works, and that it "
                    "is on the grid's side of the stores"
                )
    if "load" in found.meters:
        if found.load_sign == -1:
            yield "the load meter has the wrong sign: the load must read positive"
        if found.load_gain is not None and _is_off(found.load_gain):
            yield (
                f"the load meter reads {abs(found.load_gain):.3g} times the grid meter; {_SCALE}, "
                "and that both meters see the whole load"
            )


def warnings(found: Identification) -> list[str]:
    """What makes this log's results less sure."""
    texts = list(found.log.warnings)
    if found.log.row_s > COARSE_ROW_S:
        texts.append(
            f"the rows are {1e3 * found.log.row_s:.0f} ms apart, so each time may be off by half "
            "of that; log every 10 ms if you can"
        )
    for name in found.stores:
        texts += _signal_warnings(found, name)
    if grid := found.grid:
        if unseen := [x for x in grid.gains if not grid.shows(x) and grid.gain_errors[x] >= 0.05]:
            texts.append(
                f"the load's swings hide the {' and the '.join(unseen)} from the grid meter, or "
                "both stores had one signal; log load_mw too, or test with a steady load"
            )
        elif not all(map(grid.shows_gain, grid.gains)):
            texts.append(
                "the load's swings leave a converter's own gain too unsure to report; "
                "log load_mw too, use a larger amplitude, or test with a steady load"
            )
        if found.grid_sign is None:
            texts.append("the site drew too little power to show the grid meter's own sign")
    meters = found.site.meters
    if "grid" in found.meters and meters and meters.grid and not found.given.meters:
        texts.append("site.toml gains [meters.grid]; remove it if gmpc will not get that reading")
    if "grid" in found.meters and meters and not meters.grid:
        texts.append("the site lists no [meters.grid], so that meter's keys are not written")
    return texts


def _signal_warnings(found: Identification, name: str) -> Iterator[str]:
    changes_mw = np.diff(set_point(found.log, name))
    steps, fit = np.flatnonzero(changes_mw), found.stores[name]
    sizes_mw = np.abs(changes_mw[steps])
    beat_s = float(np.gcd.reduce(np.diff(steps))) * found.log.row_s
    if not is_good(fit):
        return
    if not fit.response.command_s and (len(steps) < MIN_STEPS or beat_s > 2.5 * found.log.row_s):
        yield (
            f"the {name}'s steps are too few or too regular to show a command period; if there "
            "is one, the latency may be off by half of it"
        )
    tested_mw = set_point(found.log, name)[steps[0] : steps[-1] + 1]
    if len(steps) > 100:
        power = signal.periodogram(tested_mw, window="hann")[1]
        if np.sort(power)[-4:].sum() > 0.97 * power.sum():
            yield f"the {name}'s signal is one sine, so a lag may pass for a gain and a delay"
    if np.quantile(sizes_mw, 0.2) > 0.8 * sizes_mw.max():
        yield f"the {name}'s steps have one size, so a slew limit may pass for a window or a delay"


def limits(found: Identification) -> list[str]:
    """What no log of this kind can separate."""
    texts = [
        "A log cannot tell a converter's dead time from its meter's delay, and shows the meter's "
        "window only roughly. The total latency is measured. In site.toml the stores' meters keep "
        "the given delay_s where the totals allow, and each converter has the rest"
    ]
    if any(found.converter_gain(name) is None for name in found.stores):
        texts.append(
            "Without a grid meter that sees the test, a converter's gain and sign cannot be told "
            "from its meter's. If both are reversed, the log looks right"
        )
    if any(found.converter_gain(name) is not None for name in found.stores):
        texts.append("The gains of converters and meters take the grid meter's scale as true")
    if not (found.grid and found.grid.shows_timing and found.grid.load_later_s is not None):
        texts.append(
            "The load meter's delay shows only with a grid meter and a load that moves, "
            "so it stays as given"
        )
    return texts
