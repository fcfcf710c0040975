"""Drives a target of the serial protocol, beside the in-process controller."""

import math
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest
from modbus_rig import needs_libmodbus

from gmpc import Controller, Measurement
from gmpc.generate.targets.aarch64 import NATIVE
from gmpc.hil.links.link import LinkOptions, Request, TargetGone
from gmpc.hil.links.serial.link import open_link
from gmpc.hil.sim.plant import Plant
from gmpc.model.signals import Source, Status
from gmpc.model.site import default_site

SITE = default_site()
TRIMS = 25
PATIENCE_S = 60
EVERY_TARGET = [
    "host",
    "cortex-m7",
    "aarch64",
    pytest.param("modbus", marks=needs_libmodbus),
    "plc",
    "fmu",
    "dll",
]
TARGET_TOOLS = {
    "cortex-m7": ("arm-none-eabi-gcc", "qemu-system-arm"),
    "aarch64": () if NATIVE else ("aarch64-linux-gnu-gcc", "qemu-aarch64"),
}
NOTHING = Measurement(
    **dict.fromkeys(
        ("load_mw", "battery_mw", "supercap_mw", "battery_mwh", "supercap_mwh"), math.nan
    )
)


def require_tools(*names):
    for name in names:
        if not shutil.which(name):
            pytest.skip(f"needs {name}, which is not installed")


def lockstep(target, solver="tailored", site=SITE):
    return open_link(target, site, LinkOptions(solver=solver, lockstep=True))


def load_mw(sequence):
    return 125 + 20 * np.sin(np.pi * 0.01 * sequence) + 8 * (sequence > 60)


def request(sequence, **changes):
    now = Measurement(load_mw=load_mw(sequence), battery_mw=0, battery_mwh=20, supercap_mwh=0.15)
    return Request(
        **{"sequence": sequence, "now": now, "starts_step": sequence % TRIMS == 0} | changes
    )


def ask(link, request):
    link.send(request)
    (answer,) = link.receive(PATIENCE_S)
    assert answer.sequence == request.sequence
    return answer


def assert_follows(link, sequences, solver="tailored", site=SITE, forecast=0):
    """A closed loop in which the target does what a new in-process controller does."""
    twin, plant, answers = Controller(site, solver), Plant(site), []
    for sequence in sequences:
        for _ in range(answers[-1].sequence + 1 if answers else sequence, sequence):
            twin.trim(NOTHING)
        now = plant.measure(load_mw(sequence))
        if 40 <= sequence < 55:
            now = replace(now, supercap_discharge_limit_mw=1.5, battery_charge_limit_mw=0.5)
        now = replace(now, hold=sequence == 70, **({"load_mw": None} if sequence == 80 else {}))
        sent = request(sequence, now=now)
        if sent.starts_step:
            if forecast:
                sent = replace(sent, forecast_mw=load_mw(sequence + TRIMS * np.arange(forecast)))
            step = twin.step(now, sent.forecast_mw)
        expected, answer = twin.trim(now), ask(link, sent)
        got = answer.command
        assert got.battery_mw == pytest.approx(expected.battery_mw, abs=1e-4)
        assert got.supercap_mw == pytest.approx(expected.supercap_mw, abs=1e-4)
        assert got == replace(expected, battery_mw=got.battery_mw, supercap_mw=got.supercap_mw)
        if sent.starts_step:
            assert (answer.step.sequence, answer.step.status) == (sequence, step.status)
            assert answer.step.iterations == pytest.approx(step.iterations, abs=2)
        plant.hold(got, np.empty((1, 4)))
        answers.append(answer)
    assert max(abs(answer.command.supercap_mw) for answer in answers) > 1
    return answers


def assert_restarts(link, solver="tailored"):
    assert_follows(link, range(30), solver)
    link.restart()
    assert ask(link, request(49)).step is None
    link.restart()
    assert_follows(link, range(50, 80), solver)


def assert_answers_before_the_step_ends(link):
    first = ask(link, request(0))
    assert first.step is None and first.command.source is Source.FALLBACK
    for sequence in range(1, 3000):
        # At the true pace. A flood would age the open loop into a fault before the step had begun.
        time.sleep(0.01)
        if step := ask(link, request(sequence, starts_step=False)).step:
            break
    assert (step.sequence, step.status) == (0, Status.SOLVED)
    assert step.solve_ms > 0 and step.instructions is None


def assert_death_is_reported(link):
    link.target.wire.child.kill()
    with pytest.raises(TargetGone, match="killed by signal 9"):
        link.receive(PATIENCE_S)
    with pytest.raises(TargetGone, match="killed by signal 9"):
        link.send(request(0))
