"""Where jobs run: in this process, across local cores, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TypeVar

from ...model.errors import InputError, ToolchainError
from .trial import Case

CONNECT_S = 10
_RESUME = "run the same command again to resume"

T = TypeVar("T")
Cases = tuple[Case, ...]


class Workers(Protocol):
    def __call__(self, job: Callable[[Cases], T]) -> Callable[[], T]:
        """Start a job, which is given every case. Call the result, once, to wait for it."""


_own: dict[str, Cases] = {}
"""In a local worker: the cases, which are sent to it only once."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_workers(cases: Cases, count: int) -> Iterator[Workers]:
    if count == 1:
        yield lambda job: partial(job, cases)
        return
    context = multiprocessing.get_context("spawn")  # A fork would copy other threads' locks.
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, context, initializer=_start_worker, initargs=(cases,))
    try:
        yield lambda job: pool.submit(_on_own_cases, job).result
    except BrokenProcessPool:
        raise ToolchainError(
            f"a worker died, perhaps out of memory; lower --jobs, and {_RESUME}"
        ) from None
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()  # A long run would hold up Ctrl-C.
        pool.shutdown(cancel_futures=True)


def _start_worker(cases: Cases) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it even if that is killed."""

    def watch(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()
    _own["cases"] = cases


def _on_own_cases(job: Callable[[Cases], T]) -> T:
    return job(_own["cases"])


def _on_cases(job: Callable[[Cases], T], *cases: Case) -> T:
    return job(cases)


@contextmanager
def dask_workers(cases: Cases, address: str) -> Iterator[Workers]:
    """Each worker of the cluster needs this version of gmpc."""
    try:
        import distributed
    except ImportError:
        raise ToolchainError("--dask needs Dask; pip install 'gmpc[dask]'") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--dask {address}: {error}; give a running scheduler's address, as tcp://HOST:8786"
        ) from None

    @contextmanager
    def explained() -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # A worker can send back any exception.
            raise ToolchainError(
                f"the cluster at {address} failed ({type(error).__name__}: {error}); check that "
                f"it has workers, each with this version of gmpc, and {_RESUME}"
            ) from None

    def start(job: Callable[[Cases], Any]) -> Callable[[], Any]:
        with explained():
            future = client.submit(_on_cases, job, *sent, pure=False)

        def wait() -> Any:
            with explained():
                return future.result()

        return wait

    with client:
        with explained():
            sent = client.scatter(list(cases), broadcast=True, hash=False, timeout=CONNECT_S)
        yield start
