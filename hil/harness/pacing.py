"""When a period ends: by the wall clock, or in lockstep, when the target has answered."""

from __future__ import annotations

import gc
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from ..links.link import Answer, Link, TargetGone

SILENCE_S = 30.0
"""A target that is asked for this long, and says nothing, is taken for dead."""
DOUBT_S = 2.0
"""Lockstep's wait where a request may well be lost: after a restart or a damaged frame."""
_BOOT_S = 0.5
_GLANCE_S = 0.05


class Clock:
    def now_s(self) -> float:
        return time.perf_counter()

    def sleep_until(self, time_s: float) -> None:
        if (left_s := time_s - self.now_s()) > 0:
            time.sleep(left_s)


class Stop:
    """Ctrl-C and SIGTERM. They raise KeyboardInterrupt, or once `deferred`, only set `asked`."""

    def __init__(self) -> None:
        self.asked = self.deferred = False

    @contextmanager
    def listening(self) -> Iterator[None]:
        on_main_thread = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
        before = {number: signal.signal(number, self._handle) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        first, self.asked = not self.asked, True
        if first and not self.deferred:
            raise KeyboardInterrupt


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """A full collection can take several periods."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Lockstep:
    """Waits for each answer, but never for ever."""

    def __init__(self, link: Link, clock: Clock, stop: Stop) -> None:
        self._link, self._clock, self._stop = link, clock, stop
        self._silent_s = 0.0
        self._doubt_s = 0.0 if link.answers_within_send else DOUBT_S
        self.in_doubt = False
        """Set it when the next requests may be lost. An answer clears it."""

    def restart(self) -> None:
        """Gives the target time to come back, so that as a rule no request is lost."""
        self._link.restart()
        self._link.receive(min(_BOOT_S, self._doubt_s))
        self.in_doubt = True

    def answers_up_to(self, sequence: int) -> list[Answer]:
        """What comes until that request's answer does. Raises TargetGone."""
        answers: list[Answer] = []
        start_s = self._clock.now_s()
        while True:
            answers += self._link.receive(
                min(_GLANCE_S, self._doubt_s) if self.in_doubt else _GLANCE_S
            )
            if any(answer.sequence == sequence for answer in answers):
                self._silent_s, self.in_doubt = 0.0, False
                return answers
            waited_s = self._clock.now_s() - start_s
            if self._silent_s + waited_s >= SILENCE_S:
                raise TargetGone(f"it gave no answer for {SILENCE_S:g} s")
            if self._stop.asked or (self.in_doubt and waited_s >= self._doubt_s):
                self._silent_s += waited_s
                return answers
