"""What a valid site may not mean as it is written."""

from __future__ import annotations

import math

from .schema import Site


def site_warnings(site: Site) -> list[str]:
    settings, found = site.controller, []
    if settings.mode == "field" and not math.isclose(
        settings.trim_s, settings.period_s, rel_tol=1e-6
    ):
        found.append(
            f"controller.trim_s ({settings.trim_s:g} s) does not divide step_s "
            f"({settings.step_s:g} s), so the trim must be called every {settings.period_s:.9g} s; "
            "set trim_s to the true period of your task, and step_s to a multiple of it"
        )
    if settings.mode == "paper" and settings.enforce_rules:
        found.append('controller.enforce_rules has no effect in mode = "paper"')
    return found
