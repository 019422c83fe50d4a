"""Keeps what was learnt from a set of files for as long as they stay the same."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import TypeVar

from .reading import LogFile

T = TypeVar("T")


def remembered(survey: Callable[[tuple[LogFile, ...]], T]) -> Callable[[tuple[LogFile, ...]], T]:
    """Files that come as a set are surveyed once, not once for each of them, unless one has changed."""
    cached = lru_cache(maxsize=2)(lambda logs, _versions: survey(logs))

    @wraps(survey)
    def current(logs: tuple[LogFile, ...]) -> T:
        return cached(logs, tuple(map(_version, logs)))

    return current


def _version(log: LogFile) -> tuple[int, int, int] | None:
    try:
        status = log.path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
