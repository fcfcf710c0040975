"""Turns the fits into a site's keys.

A log gives the total latency from a set point to its reading:

    converter: delay_s + time_constant_s + (command_s - tick) / 2
    meter:   + delay_s + (window_s - tick) / 2 + (update_s - tick) / 2

It cannot tell one delay_s from the other. The stores' meters keep the site's own as far as the
total allows, and each converter gets the rest.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...model.site import Meter, Meters, Site
from .grid_fit import GridFit
from .readings import Readings
from .response import half_period_s
from .store_fit import StoreFit

MAX_DELAY_S, MAX_WINDOW_S, MAX_COMMAND_S = 1.0, 2.0, 1.0


def meter_latency_s(meter: Meter, tick_s: float) -> float:
    halves_s = half_period_s(meter.window_s, tick_s) + half_period_s(meter.update_s, tick_s)
    return meter.delay_s + halves_s


def written_latency_s(site: Site, name: str) -> float:
    """From a store's set point to its reading, by the site's keys."""
    store, tick_s = site.stores[name], site.controller.period_s
    converter_s = store.delay_s + store.time_constant_s + half_period_s(store.command_s, tick_s)
    return converter_s + meter_latency_s(site.meters.stores if site.meters else Meter(), tick_s)


def identified_site(
    site: Site,
    fits: Mapping[str, StoreFit],
    meters: Mapping[str, Readings],
    grid: GridFit | None,
    row_s: float,
) -> Site:
    """`fits` and `grid` are those that can be trusted. Every other key stays as it is."""
    if not fits:
        return site
    tick_s = site.controller.period_s
    given = site.meters or Meters(load=Meter(), grid=Meter() if "grid" in meters else None)
    totals_s = {name: fit.total_latency_s(row_s, tick_s) for name, fit in fits.items()}
    # What the meter and the converter's dead time share.
    shared_s = [
        totals_s[name] - fit.response.lag_s - half_period_s(fit.response.command_s, tick_s)
        for name, fit in fits.items()
    ]
    seen = max((fit.readings for fit in fits.values()), key=lambda each: each.resolution_mw)
    update_s = min(fit.readings.update_s for fit in fits.values())
    window_s = min(fit.response.window_s for fit in fits.values())

    # The latency of each other meter, less that of the stores' meters.
    later_s, windows_s = {}, {}
    if grid:
        later_s["grid"], windows_s["grid"] = grid.later_s, grid.window_s
        if grid.load_later_s is not None:
            later_s["load"] = grid.later_s + grid.load_later_s
            windows_s["load"] = (given.load and given.load.window_s) or meters["load"].update_s
    # No meter can be earlier than its update period allows.
    wanted_s = max(
        given.stores.delay_s + half_period_s(window_s, tick_s) + half_period_s(update_s, tick_s),
        max(shared_s) - MAX_DELAY_S,
        *(half_period_s(meters[name].update_s, tick_s) - x for name, x in later_s.items()),
    )
    # The update period is seen directly, so a lag gives way to it.
    latency_s = max(min(wanted_s, *shared_s), half_period_s(update_s, tick_s))
    stores = _meter(latency_s, update_s, window_s, seen.resolution_mw, tick_s)
    latency_s = meter_latency_s(stores, tick_s)

    tables = {"stores": stores.model_dump()}
    for name in ("load", "grid"):
        if (meter := getattr(given, name)) is None:
            continue
        if name in later_s:
            read = meters[name]
            own_s = latency_s + later_s[name]
            meter = _meter(own_s, read.update_s, windows_s[name], read.resolution_mw, tick_s)
        elif name in meters:
            shown = {key: getattr(meters[name], key) for key in ("update_s", "resolution_mw")}
            meter = meter.model_copy(update={key: round(x, 6) for key, x in shown.items() if x})
        tables[name] = meter.model_dump()
    converters = {
        name: _converter(site, name, fit, totals_s[name] - latency_s) for name, fit in fits.items()
    }
    return site.replace(meters=tables, **converters)


def _seconds(value_s: float, most_s: float) -> float:
    return round(min(max(value_s, 0.0), most_s), 4) + 0.0


def _meter(
    latency_s: float, update_s: float, window_s: float, resolution_mw: float, tick_s: float
) -> Meter:
    """The window takes its part of the latency first, and the delay takes the rest."""
    left_s = max(latency_s - half_period_s(update_s, tick_s), 0.0)
    window_s = _seconds(min(window_s, tick_s + 2 * left_s), MAX_WINDOW_S)
    return Meter(
        update_s=_seconds(update_s, MAX_WINDOW_S),
        window_s=window_s,
        delay_s=_seconds(left_s - half_period_s(window_s, tick_s), MAX_DELAY_S),
        resolution_mw=resolution_mw,
    )


def _converter(site: Site, name: str, fit: StoreFit, latency_s: float) -> dict[str, Any]:
    """A slew limit or dead band that does not show keeps the site's, unless that is ruled out."""
    given, response, tick_s = site.stores[name], fit.response, site.controller.period_s
    left_s = max(latency_s - half_period_s(response.command_s, tick_s), 0.0)
    lag_s = min(response.lag_s, left_s)
    slew_stays = given.slew_mw_per_s > fit.slew_at_least_mw_per_s
    deadband_stays = given.deadband_mw < fit.deadband_below_mw
    return {
        "command_s": _seconds(response.command_s, MAX_COMMAND_S),
        "time_constant_s": _seconds(lag_s, left_s),
        "delay_s": _seconds(left_s - lag_s, MAX_DELAY_S),
        "slew_mw_per_s": float(f"{fit.slew_mw_per_s:.3g}") or given.slew_mw_per_s * slew_stays,
        "deadband_mw": float(f"{response.deadband_mw:.3g}") or given.deadband_mw * deadband_stays,
    }
