"""Where trials run: in this process, across local cores, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from ...model.errors import InputError, ToolchainError
from ...model.site import Site
from .trial import Case, Outcome, run_trial

CONNECT_S = 10
_RESUME = "run the same command again to resume"

Jobs = Mapping[str, tuple[Site, int]]
"""By key, a site and the number of a case."""
Workers = Callable[[Jobs], Iterator[tuple[str, Outcome]]]
"""Yields each job's key and outcome as it finishes."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_workers(cases: Sequence[Case], count: int) -> Iterator[Workers]:
    if count == 1:
        yield lambda jobs: ((key, run_trial(site, cases[n])) for key, (site, n) in jobs.items())
        return
    context = multiprocessing.get_context("spawn")  # A fork would copy other threads' locks.
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, context, initializer=_follow_parent)

    def run(jobs: Jobs) -> Iterator[tuple[str, Outcome]]:
        keys = {pool.submit(run_trial, site, cases[n]): key for key, (site, n) in jobs.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()

    try:
        yield run
    except BrokenProcessPool:
        raise ToolchainError(
            f"a worker died, perhaps out of memory; lower --jobs, and {_RESUME}"
        ) from None
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()  # A long run would hold up Ctrl-C.
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it even if that is killed."""

    def watch(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


@contextmanager
def dask_workers(cases: Sequence[Case], address: str) -> Iterator[Workers]:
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

    def run(jobs: Jobs) -> Iterator[tuple[str, Outcome]]:
        with explained():
            keys = {
                client.submit(run_trial, site, sent[n], pure=False): key
                for key, (site, n) in jobs.items()
            }
            for future in distributed.as_completed(keys, loop=client.loop):
                yield keys[future], future.result()

    with client:
        with explained():
            sent = client.scatter(list(cases), broadcast=True, hash=False, timeout=CONNECT_S)
        yield run
