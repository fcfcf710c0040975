"""What the harness needs of a controller that runs somewhere else."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import TracebackType
from typing import Self

from ...model.signals import Array, Command, Measurement, Status


class TargetGone(Exception):
    """The target has died or the connection has closed. The message says what is known."""


@dataclass(frozen=True, kw_only=True)
class Request:
    """One trim period's readings."""

    sequence: int
    """Counts trim periods from 0, sent or not, so that a target can tell how many it missed."""
    now: Measurement
    starts_step: bool
    forecast_mw: Array | None = None
    """Only where `starts_step`, and only on a link that `carries_forecast`."""


@dataclass(frozen=True, kw_only=True)
class StepReport:
    """The outcome of a step that has finished."""

    sequence: int
    """Of the request that started it."""
    status: Status
    reoptimized: bool
    iterations: int
    solve_ms: float
    """By the target's own clock."""
    instructions: int | None = None


@dataclass(frozen=True, kw_only=True)
class Answer:
    sequence: int
    """Of the request that it answers."""
    command: Command
    """The trim's."""
    step: StepReport | None
    """The latest step to have finished. It is repeated until the next does."""
    instructions: int | None = None
    """Of this trim, where the target can count them."""


@dataclass(frozen=True, kw_only=True)
class LinkOptions:
    solver: str = "tailored"
    lockstep: bool = False
    """The target finishes a step before it answers the request that started it, and takes time
    from the requests alone. Otherwise it answers at once, while the step goes on."""
    baud: int = 115_200
    notices: bool = False
    """Requests may carry notices, so a target that is too old for them is refused."""


Damage = Callable[[bytes], bytes]


class Link(ABC):
    """A module of `links` makes one with `open_link(target: str, site: Site, options)`, which
    builds and starts the target if it is ours, and returns once it is ready to answer."""

    description: str
    """What is at the other end, for the report. It says so if that is an emulator."""
    carries_forecast = False
    answers_within_send = False
    """The controller runs inside `send`, so an answer that is not there yet is not coming."""
    resolution_mw = 0.0
    """How coarsely the link itself rounds a command."""

    @abstractmethod
    def send(self, request: Request, damage: Damage | None = None) -> None:
        """Never waits: a request that cannot go now is dropped. Raises TargetGone.

        `damage` corrupts the bytes on their way. On a link whose transport would reject such
        bytes unseen, the request is lost instead.
        """

    @abstractmethod
    def receive(self, timeout_s: float) -> list[Answer]:
        """The answers that have come, as soon as there is one; none at the timeout.

        Raises TargetGone.
        """

    @abstractmethod
    def restart(self) -> None:
        """Has the controller start afresh, as after a power cut. It does not wait for that: until
        the target is back, requests are lost. Raises InputError if the target is not ours to stop.
        """

    @abstractmethod
    def close(self) -> None:
        """Stops whatever `open_link` started. It may be called twice."""

    def as_received(self, now: Measurement) -> Measurement:
        """The readings as the target gets them, after any rounding on the way."""
        return now

    def figures(self) -> Mapping[str, float]:
        """Anything more for the summary, such as a firmware's sizes. Names end in their units."""
        return {}

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        self.close()
