"""Whether a serial line is fast enough for a request and its answer in each trim period."""

from __future__ import annotations

from ....model.site import Site
from ..same_site import has_grid_meter

BITS_A_BYTE = 10
USUAL_BAUDS = (115_200, 230_400, 460_800, 921_600, 2_000_000, 4_000_000)
_REQUEST_BYTES, _ANSWER_BYTES = 54, 50
_LIMITS_BYTES, _GRID_BYTES, _NOTICE_BYTES = 32, 8, 16


def exchange_bytes(site: Site, *, limits: bool, notices: bool) -> int:
    """The frames of a request and of its long answer."""
    added = _LIMITS_BYTES * limits + _GRID_BYTES * has_grid_meter(site) + _NOTICE_BYTES * notices
    return _REQUEST_BYTES + added + _ANSWER_BYTES


def slow_line_warning(site: Site, baud: int, *, limits: bool, notices: bool) -> str | None:
    """It is no refusal, since a USB device may ignore its baud rate."""
    bits = BITS_A_BYTE * exchange_bytes(site, limits=limits, notices=notices)
    period_s = site.controller.period_s
    if bits / baud <= period_s:
        return None
    enough = next(each for each in USUAL_BAUDS if bits / each <= period_s)
    return (
        f"at {baud} baud a request and its answer take {1e3 * bits / baud:.1f} ms, and a trim is "
        f"due every {1e3 * period_s:g} ms, so trims will be missed; set the device and --baud to "
        f"{enough} or more"
    )
