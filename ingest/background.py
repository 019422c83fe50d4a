"""Reading, parsing and writing that go on in other threads, while the first works on the rows."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self, TypeVar

import polars as pl

from .folder import CaseFolder
from .manifest import Part
from .parts import write_part

T = TypeVar("T")
R = TypeVar("R")

FRAMES_WAITING = 3
"""To be written, at most, so that a slow disk does not fill the memory."""


def one_ahead(items: Iterable[T]) -> Iterator[T]:
    """The same items, none of which may be None. Each is made while the one before is in use."""
    iterator = iter(items)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, iterator, None)
        while (item := coming.result()) is not None:
            coming = thread.submit(next, iterator, None)
            yield item


def side_by_side(work: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Like `map`, with so many items being worked on while the result of the one before them is in use."""
    coming: deque[Future[R]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            coming.append(pool.submit(work, item))
            if len(coming) > threads:
                yield coming.popleft().result()
        while coming:
            yield coming.popleft().result()


class PartWriter:
    def __init__(self, folder: CaseFolder) -> None:
        self._folder = folder
        self._thread = ThreadPoolExecutor(1)
        self._writing: deque[Future[Part]] = deque()
        self._written: list[Part] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown(cancel_futures=True)

    def write(self, table: str, frame: pl.DataFrame) -> None:
        self._wait_until(FRAMES_WAITING - 1)
        self._writing.append(self._thread.submit(write_part, self._folder, table, frame))

    def take(self) -> list[Part]:
        """The parts written since the last call, in the order in which they were given."""
        self._wait_until(0)
        written, self._written = self._written, []
        return written

    def _wait_until(self, waiting: int) -> None:
        while len(self._writing) > waiting:
            self._written.append(self._writing.popleft().result())
