"""What the built-in readers need of a file, beyond the general readers' helpers."""

from collections.abc import Callable, Iterator
from functools import lru_cache, wraps
from typing import Literal, TypeVar

from ..readers.encodings import marked_encoding
from ..readers.text import TextFile
from ..reading import Chunk, LogFile, Reading, Reject

T = TypeVar("T")


def head_text(head: bytes) -> str:
    encoding, mark_length = marked_encoding(head)
    return head[mark_length:].decode(encoding or "utf-8", "replace")


def whole_lines(file: TextFile) -> Iterator[tuple[int, str] | Reject]:
    """Numbered lines of a format whose writer ends every line, so that a last one left open was cut."""
    for block in file.blocks():
        rejects = {reject.line: reject for reject in block.rejects}
        texts = block.data.decode().split("\n")[:-1]
        if block.open_end and texts[-1].strip():
            reason = "The last line has no line end, so it may be cut short. If it is whole, add one."
            rejects[block.last_line] = Reject(block.last_line, texts[-1], reason)
        for number, text in enumerate(texts, block.first_line):
            yield rejects.get(number) or (number, text)


def text_reading(
    file: TextFile, unit: Literal["lines", "records"], read: Callable[[Reading], Iterator[Chunk]]
) -> Reading:
    """A reading that ends by taking over what was learnt of the text. `read` counts any records."""
    reading = Reading(unit=unit)

    def chunks() -> Iterator[Chunk]:
        yield from read(reading)
        reading.encoding = file.encoding
        reading.notes += file.notes
        if unit == "lines":
            reading.total = file.total

    reading.chunks = chunks()
    return reading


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
