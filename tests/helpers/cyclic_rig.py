"""A closed loop, a scan at a time, for the plc and fmu targets."""

import math

import numpy as np

from gmpc import Controller
from gmpc.hil.links.link import Request
from gmpc.hil.sim.plant import ROW_FIELDS, Plant
from gmpc.model.site import default_site

SITE = default_site()
SCANS, SCAN_S = 25, 0.01


def load_mw(scan):
    """20 MW at the mode, and a square wave."""
    time_s = scan * SCAN_S
    return 125 + 20 * math.sin(math.pi * time_s) + (4 if time_s % 7 < 3 else -4)


def closed_loop(control, seconds, site=SITE):
    """Rows of (battery command, supercapacitor command, grid power), for `control(scan, now)`."""
    plant, row, rows = Plant(site), np.empty((1, len(ROW_FIELDS))), []
    for scan in range(round(seconds / SCAN_S)):
        command = control(scan, plant.measure(load_mw(scan)))
        plant.hold(command, row)
        grid_mw = load_mw(scan + 1) - row[0, :2].sum()
        rows.append((command.battery_mw, command.supercap_mw, grid_mw))
    return np.array(rows)


def in_process(site=SITE, retunes=None):
    """`retunes` maps a scan to the site that takes over there."""
    controller = Controller(site)

    def control(scan, now):
        if scan in (retunes or {}):
            controller.retune(retunes[scan])
        if scan % SCANS == 0:
            controller.step(now)
        return controller.trim(now)

    return control


def answer(link, scan, now):
    link.send(Request(sequence=scan, now=now, starts_step=scan % SCANS == 0))
    (only,) = link.receive(0)
    assert only.sequence == scan
    return only


def through(link):
    return lambda scan, now: answer(link, scan, now).command


def mode_left_mw(rows, seconds=10):
    """The amplitude of grid power at 0.5 Hz over the end of a run."""
    grid_mw = rows[-round(seconds / SCAN_S) :, 2]
    return 2 * abs(np.mean(grid_mw * np.exp(1j * np.pi * SCAN_S * np.arange(len(grid_mw)))))


def assert_same_commands(rows, expected):
    assert np.abs(expected[:, :2]).max() > 5
    np.testing.assert_allclose(rows[:, :2], expected[:, :2], rtol=0, atol=1e-4)
