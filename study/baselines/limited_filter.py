"""The filter controller with a slew or window limiter: the simple way to keep a grid rule."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...bindings.compiled import site_struct
from ...bindings.library import ffi
from ...hil.sim.equipment import Equipment
from ...hil.sim.loop import Conditions
from ...hil.sim.run_record import RunRecord
from ...model.rules.schema import Change, PeakToPeak, Rules
from ...model.signals import Array
from ...model.site import Site
from .native_loop import NATIVE, run_native
from .tuned_filter import WIDE_RANGES, Ranges, first_settings

SLEW, WINDOW = LIMITERS = ("slew", "window")
MAX_WINDOWS = 8
"""BASELINE_WINDOWS."""
PLAIN_SHARES = (0.8, 0.55, 0.3)
"""Of the limits, for the target. The rest is for errors of tracking."""
STEPS = {
    "target_s": 1.3,
    "battery_lead_s": 0.15,
    "supercap_lead_s": 0.15,
    "gain": 0.02,
    "battery_recovery_s": 1.5,
    "slew_mw_per_s": 0.25,
    "spare_share": 0.3,
    "swing_share": 0.25,
}
"""An optimiser's first step in the logarithm of a setting, where that is not 1."""

Settings = dict[str, float]

_SUPERCAP_SETTINGS = ("split_s", "battery_share", "supercap_lead_s", "recovery_s")


class LimitedFilter:
    """One kind of limiter, for a site's equipment and its rules.

    Its settings are the filter's, and those of native/baseline_limiter.h. `spare_share` is the part
    of the smallest limit on change that each window keeps for errors of tracking. `swing_share`
    scales a limit on peak to peak, and may pass 1, since that limit lets a slow change through.
    """

    def __init__(self, limiter: str, rule_sets: Sequence[Rules], mean_mw: float) -> None:
        self.limiter = limiter
        limits = {
            (type(limit) is Change, limit.window_s, limit.allowed_mw(mean_mw))
            for rules in rule_sets
            for limit in rules.limits
            if isinstance(limit, Change | PeakToPeak)
        }
        self._limits = sorted(limits, key=lambda each: (each[2] / each[1], each))[:MAX_WINDOWS]
        self._changes_mw = [mw for is_change, _, mw in self._limits if is_change]

    @property
    def applies(self) -> bool:
        """A window limiter needs a limit that has a window."""
        return self.limiter == SLEW or bool(self._limits)

    def ranges(self, has_supercap: bool) -> Ranges:
        """The settings that have an effect, and the range that is searched for each."""
        found = WIDE_RANGES | {"battery_recovery_s": (30.0, 1e6)}
        if self.limiter == SLEW:
            found["slew_mw_per_s"] = (1e-6, 1e6)
        else:
            found["error_share"] = (0.01, 1.0)
            if self._changes_mw:
                found["spare_share"] = (0.005, 0.95)
            if len(self._changes_mw) < len(self._limits):
                found["swing_share"] = (0.05, 20.0)
        return {k: v for k, v in found.items() if has_supercap or k not in _SUPERCAP_SETTINGS}

    def plain_settings(self, site: Site, equipment: Equipment) -> list[Settings]:
        """Leads that undo the equipment's lag, with the limiter at each of PLAIN_SHARES."""
        plain = first_settings(site, equipment) | {"battery_recovery_s": 3000.0, "target_s": 10.0}
        plain["lead_filter_s"] = max(0.002, equipment.battery.command_s / 2)
        if self.limiter == WINDOW:
            return [
                plain | {"error_share": 0.3, "spare_share": 1 - share, "swing_share": share}
                for share in PLAIN_SHARES
            ]
        rate = min((mw / window_s for _, window_s, mw in self._limits), default=1.0)
        return [plain | {"slew_mw_per_s": share * rate} for share in PLAIN_SHARES]

    def run(
        self, site: Site, settings: Settings, seen_mw: Array, conditions: Conditions
    ) -> RunRecord:
        """`site` must not enforce rules. `seen_mw` is the load as `sample_load` gives it."""
        windows = self._windows(settings) if self.limiter == WINDOW else []
        limits = {
            "slew_mw_per_s": settings.get("slew_mw_per_s", math.inf),
            "battery_recovery_s": settings["battery_recovery_s"],
            "error_share": settings.get("error_share", 0.0),
            "window_count": len(windows),
            "windows": windows,
        }
        library, state = NATIVE.library, ffi.new("baseline_limiter *")
        library.baseline_limiter_init(
            state,
            site_struct(site),
            len(site.stores),
            site.controller.period_s,
            ffi.new("baseline_settings *", {key: settings[key] for key in WIDE_RANGES}),
            ffi.new("baseline_limits *", limits),
        )
        return run_native(library.baseline_limiter_trim, state, site, conditions, seen_mw)

    def _windows(self, settings: Settings) -> list[tuple[float, float]]:
        spare_mw = settings["spare_share"] * min(self._changes_mw, default=0.0)
        return [
            (window_s, mw - spare_mw if is_change else mw * settings["swing_share"])
            for is_change, window_s, mw in self._limits
        ]
