"""A serial line that is too slow for the trims is said to be."""

from dataclasses import replace
from itertools import product

import pytest
from serial_rig import SITE, request

from gmpc.hil.links.serial import messages
from gmpc.hil.links.serial.frames import frame
from gmpc.hil.links.serial.line_time import exchange_bytes, slow_line_warning

LONG_ANSWER_BYTES = 43


@pytest.mark.parametrize(("limits", "notices", "grid"), list(product([False, True], repeat=3)))
def test_the_bytes_are_those_of_real_frames(limits, notices, grid):
    site = SITE.replace(meters={"load": {}, "grid": {}}) if grid else SITE
    now = replace(request(1).now, notice_mw=150.0 * notices)
    now = replace(now, battery_charge_limit_mw=1.0) if limits else now
    sent = messages.request_message(request(1, now=now), False, has_grid=grid, long_answer=True)
    on_the_line = len(frame(sent)) + len(frame(bytes(LONG_ANSWER_BYTES)))
    assert exchange_bytes(site, limits=limits, notices=notices) == on_the_line


def test_live_limits_need_more_than_the_default_baud_rate():
    assert slow_line_warning(SITE, 115_200, limits=False, notices=False) is None
    warning = slow_line_warning(SITE, 115_200, limits=True, notices=False)
    assert "11.8 ms" in warning and "230400" in warning
    assert slow_line_warning(SITE, 230_400, limits=True, notices=True) is None
