"""The service core, through the host program, and a serial port with that program behind it."""

import os
import subprocess
import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest
from serial_rig import (
    PATIENCE_S,
    SITE,
    ask,
    assert_answers_before_the_step_ends,
    assert_death_is_reported,
    assert_follows,
    assert_restarts,
    lockstep,
    request,
)

from gmpc.hil.links.link import LinkOptions, TargetGone
from gmpc.hil.links.serial import messages
from gmpc.hil.links.serial.frames import FrameReader, frame
from gmpc.hil.links.serial.link import SerialLink, open_link
from gmpc.hil.links.serial.targets import Target
from gmpc.hil.links.serial.wires import ProcessWire
from gmpc.hil.links.target_build import built_target
from gmpc.model.errors import InputError
from gmpc.model.signals import Source


@pytest.fixture(scope="module")
def program():
    return built_target("host", SITE, "tailored") / "build/target/gmpc_serve"


@pytest.fixture
def link():
    with lockstep("host") as link:
        yield link


def replies(program, *sent):
    """All that the program says before its input closes, at which it must exit."""
    stream = b"".join(map(frame, sent))
    done = subprocess.run([program], input=stream, capture_output=True, timeout=PATIENCE_S)
    assert (done.returncode, done.stderr) == (0, b"")
    return FrameReader().feed(done.stdout)


def answers(program, *sent):
    return [messages.read_answer(reply, 1, None) for reply in replies(program, *sent)]


def numbered(*sequences):
    return [messages.request_message(request(n), lockstep=True) for n in sequences]


def test_lockstep_matches_the_in_process_controller(solver):
    with lockstep("host", solver) as link:
        assert_follows(link, range(150), solver)
        assert_restarts(link, solver)


@pytest.mark.parametrize("count", [1, 30, 31, 200])
def test_a_forecast_arrives(link, count):
    assert_follows(link, range(55), forecast=count)


def test_a_forecast_with_a_piece_missing_is_not_used(program):
    first, second, third = messages.forecast_messages(0, np.full(70, 160.0))
    asking = messages.request_message(request(0), lockstep=True, forecast_count=70)
    without = answers(program, *numbered(0))[0].command
    assert answers(program, first, second, third, asking)[0].command != without
    assert answers(program, first, third, asking)[0].command == without
    assert answers(program, first, second, asking)[0].command == without


def test_missed_periods_are_missing_readings(link):
    assert_follows(link, [*range(20), *range(23, 45), *range(60, 90), *range(290, 330)])


@pytest.mark.parametrize("missed", [1000, 1001, 2**31 - 2])
def test_no_plan_outlives_a_long_gap(link, missed):
    assert ask(link, request(0)).command.source is Source.PLAN
    answer = ask(link, request(missed + 1, starts_step=False))
    assert answer.command.source in (Source.FALLBACK, Source.RAMP_DOWN)
    assert (answer.step is None) == (missed > 1000)


def test_repeated_and_old_requests_are_ignored(program):
    clean, noisy = (answers(program, *numbered(*n)) for n in ([0, 1, 2, 3], [0, 0, 1, 2, 1, 2, 3]))
    assert [answer.sequence for answer in noisy] == [0, 1, 2, 3]
    assert [answer.command for answer in noisy] == [answer.command for answer in clean]


def test_a_rebooted_sender_is_heard_although_its_sequence_zero_is_lost(program):
    sent = numbered(90_000, 90_001, *range(1, 9))
    assert [answer.sequence for answer in answers(program, *sent)] == [90_000, 90_001, 5, 6, 7, 8]


def test_stragglers_between_new_requests_start_no_new_run(program):
    sent = numbered(*(n for k in range(8) for n in (100 + k, 50 + k)), *[60] * 8)
    assert [answer.sequence for answer in answers(program, *sent)] == [*range(100, 108)]


def test_sequence_zero_starts_a_new_run(link):
    assert_follows(link, range(40))
    assert_follows(link, range(40), forecast=40)


def test_a_sequence_that_wraps_carries_on(program):
    sent = [request(2**32 - 1, starts_step=True), request(2**32, starts_step=False)]
    last = answers(program, *(messages.request_message(one, lockstep=True) for one in sent))[-1]
    assert (last.sequence, last.step.sequence) == (0, 2**32 - 1)


def test_damaged_requests_are_lost_and_the_next_is_answered(link):
    for at in range(54):

        def flip(data, at=at):
            return data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]

        link.send(request(3 * at + 1), flip)
        link.send(request(3 * at + 2), lambda data, at=at: data[: min(at, 52)])
        assert ask(link, request(3 * at + 3)).sequence == 3 * at + 3


def test_only_a_hello_is_answered_in_another_version(program):
    (reply,) = replies(program, b"\x02" + numbered(0)[0][1:], b"\x02\x01")
    assert messages.read_identity(reply) == messages.Identity(0.25, 0.01, 10**7, 200, True, True)


def test_a_long_identity_or_answer_comes_only_when_it_is_asked_for(program):
    asking = [messages.request_message(request(n), True, long_answer=n == 1) for n in range(3)]
    sent = (b"\x01\x01", b"\x01\x01\x01", b"\x01\x01\x02", *asking)
    assert [len(reply) for reply in replies(program, *sent)] == [26, 36, 26, 41, 43, 41]


FIRST_RELEASE = """
import os, subprocess, sys
from gmpc.hil.links.serial.frames import FrameReader, frame
reader, target = FrameReader(), subprocess.Popen(sys.argv[1], stdin=subprocess.PIPE, bufsize=0)
while data := os.read(0, 4096):
    for message in reader.feed(data):
        if message[1] != 4 or message[6] < 32:
            target.stdin.write(frame(message[:2] if message[1] == 1 else message))
"""
"""Makes a program act as one of that release: it knows no long hello, and no flag past 16."""


@contextmanager
def first_release(program):
    with closing(ProcessWire([sys.executable, "-c", FIRST_RELEASE, program])) as wire:
        yield Target(wire, "an old target")


@pytest.mark.slow
def test_a_target_of_the_first_release_serves_only_a_site_with_no_grid_meter(program):
    with first_release(program) as target:
        with pytest.raises(InputError, match="no input for a grid meter"):
            SerialLink(target, SITE.replace(meters={"grid": {}}), LinkOptions(lockstep=True))
        with pytest.raises(InputError, match="too old to enforce rules or to take notices"):
            SerialLink(target, SITE, LinkOptions(lockstep=True, notices=True))
        assert_follows(SerialLink(target, SITE, LinkOptions(lockstep=True)), range(90))


def test_in_real_time_the_trim_does_not_wait_for_the_step():
    with open_link("host", SITE, LinkOptions()) as link:
        assert_answers_before_the_step_ends(link)


def test_sending_never_waits_for_a_target_that_does_not_read(link):
    for sequence in range(20_000):
        link.send(request(sequence, starts_step=False))
    assert link.receive(PATIENCE_S)[0].sequence == 0


def test_a_dead_target_is_reported(link):
    assert_death_is_reported(link)


def test_closing_leaves_no_process(link):
    link.close()
    with pytest.raises(ProcessLookupError):
        os.kill(link.target.wire.child.pid, 0)


@pytest.mark.parametrize(
    ("says", "error", "words"),
    [(b"\x02\x81", InputError, "version 2 of the protocol"), (b"echo", TargetGone, "no answer")],
)
def test_a_stranger_is_refused(says, error, words):
    script = f"import os, sys; os.write(1, {frame(says)!r}); sys.stdin.buffer.read()"
    wire = ProcessWire([sys.executable, "-c", script])
    start_s = PATIENCE_S if error is InputError else 0.3
    with pytest.raises(error, match=words):
        SerialLink(Target(wire, "a stranger", start_s), SITE, LinkOptions(lockstep=True))
    wire.close()


@contextmanager
def board(program):
    """The name of a serial port, and the program behind it."""
    behind, port = os.openpty()
    with subprocess.Popen([program], stdin=behind, stdout=behind) as child:
        os.close(behind)
        try:
            yield f"serial:{os.ttyname(port)}", child
        finally:
            child.kill()
            os.close(port)


def test_a_serial_port_drives_a_board_run_after_run(program):
    with board(program) as (port, _):
        with lockstep(port) as link:
            assert_restarts(link)
        with lockstep(port) as link:
            assert_follows(link, range(25, 100), forecast=200)


@pytest.mark.parametrize("change", [{"step_s": 0.2}, {"trim_s": 0.05}, {"mode": "paper"}])
def test_a_board_built_for_another_site_is_refused(program, change):
    with board(program) as (port, _), pytest.raises(InputError, match=next(iter(change))):
        lockstep(port, site=SITE.replace(controller=change))


def test_a_board_built_for_other_meters_is_refused(program):
    with board(program) as (port, _), pytest.raises(InputError, match="for a load meter alone"):
        lockstep(port, site=SITE.replace(meters={"load": {}, "grid": {}}))


def test_an_unplugged_board_is_reported(program):
    with board(program) as (port, child), lockstep(port) as link:
        child.kill()
        with pytest.raises(TargetGone, match="has gone"):
            link.receive(PATIENCE_S)


def test_a_wrong_port_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    for port in ("", tmp_path / "absent", tmp_path / "file"):
        with pytest.raises(InputError, match="port"):
            lockstep(f"serial:{port}")
