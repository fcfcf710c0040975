"""The progress bar of every long job."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[int, int], None]
"""A callback that takes the amount done and the total."""


@contextmanager
def progress_bar(label: str, unit: str = "step") -> Iterator[Progress]:
    """Yield a `progress(done, total)` that draws on stderr, and only if that is a terminal."""
    from tqdm import tqdm

    with tqdm(desc=label, unit=unit, disable=None, leave=False) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield progress
