"""Reads a segment of a recording as a log."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

from ...model.streams import STREAMS
from ..readers import limits
from ..reading import Chunk, LogFile, Reader, Reading, ReadOptions, Reject, UnreadableLog
from ..remembered import remembered
from .connections import Connection, SegmentContent
from .payload import Recipe, find_recipe, opening_of, read_payload
from .segment import MAGIC, segment_number, segments_in
from .verify import inspect_segment


class _SegmentReading:
    """Outages are stated from the last row before to the first row after.

    That holds on whichever clock the rows are timed by: the equipment's need not agree with the recorder's.
    """

    def __init__(self, log: LogFile, options: ReadOptions) -> None:
        self.content = SegmentContent(log)
        self.earlier = _earlier_segments(log, options.siblings, self.content.header.number)
        # A map that is not for this file by name may be meant for the other logs.
        is_sure = options.map is None or options.map.covers(log)
        self.choices = [options] if is_sure else [replace(options, map=None), options]
        self.reading = Reading(self._chunks())
        self._header: list[bytes] = []
        with log.open() as file:
            if problem := inspect_segment(file).problem:
                self.reading.notes.append(f"It does not match its own hashes: {problem}.")

    def _chunks(self) -> Iterator[Chunk]:
        content, reading = self.content, self.reading
        reading.total = content.skipped + len(content.rejects)
        yield Chunk(rejects=content.rejects, skipped=content.skipped)
        last_row: int | None = None
        errors: list[UnreadableLog] = []
        connections = [connection for connection in content.connections if connection.texts]
        for connection in connections:
            try:
                recipe = self._recipe(connection)
            except UnreadableLog as error:
                errors.append(error)
                yield self._reject_all(connection, error)
                continue
            times: list[int] = []
            for chunk in read_payload(connection, recipe, reading):
                times += _first_and_last(chunk)
                yield chunk
            if times:
                before = self._last_row_before(connection) if last_row is None else last_row
                # A feed that starts again from an earlier time has made up for its outage.
                if before is not None and before <= min(times):
                    reading.outages.append((before, max(min(times), before + 1)))
                last_row = max(times)
        if errors and len(errors) == len(connections):
            raise UnreadableLog(f"What it recorded cannot be read. {errors[0]}")

    def _recipe(self, connection: Connection) -> Recipe:
        recipe = find_recipe(connection, self.choices, self._headers())
        self._header = recipe.header or self._header
        return recipe

    def _headers(self) -> Iterator[list[bytes]]:
        """Headers that the feed sent before, the likeliest first."""
        yield self._header
        connected = self.content.header.connected
        for number in sorted(self.earlier, key=lambda number: (number > connected, -number)):
            for opening in reversed(_openings((self.earlier[number],))):
                if opening.is_new and opening.texts:
                    with suppress(UnreadableLog):
                        yield find_recipe(opening, self.choices).header

    def _last_row_before(self, connection: Connection) -> int | None:
        """The time of the last row in earlier segments, if a break lies between it and this connection."""
        is_broken = connection.is_new
        begun_in = self.earlier.get(self.content.header.connected)
        if not is_broken and begun_in and (openings := _openings((begun_in,))):
            with suppress(UnreadableLog):
                if openings[-1].texts and find_recipe(openings[-1], self.choices, self._headers()).has_rows:
                    return None
        for number in sorted(self.earlier, reverse=True):
            for older in reversed(_connections(self.earlier[number])):
                if times := self._times_in(older):
                    return max(times) if is_broken else None
                is_broken |= older.is_new
        return None

    def _times_in(self, connection: Connection) -> list[int]:
        with suppress(UnreadableLog):
            if connection.texts:
                recipe = find_recipe(connection, self.choices, self._headers())
                return [
                    t for chunk in read_payload(connection, recipe, Reading()) for t in _first_and_last(chunk)
                ]
        return []

    def _reject_all(self, connection: Connection, error: UnreadableLog) -> Chunk:
        self.reading.total += len(connection.lines)
        texts = (text[: limits.REJECT_CHARS].decode(errors="replace") for text in connection.texts)
        reason = f"What this connection sent cannot be read. {error}"
        return Chunk(
            rejects=[Reject(line, text, reason) for line, text in zip(connection.lines, texts, strict=True)]
        )


def _first_and_last(chunk: Chunk) -> list[int]:
    times = (rows[STREAMS[stream].time].dt.epoch("us").sort() for stream, rows in chunk.rows.items())
    return [series[end] for series in times if len(series) for end in (0, -1)]


def _earlier_segments(log: LogFile, siblings: tuple[LogFile, ...], number: int) -> dict[int, LogFile]:
    """From the segment's own folder, so that it reads the same when it is given alone."""
    beside = {each: LogFile(path.name, path) for each, path in segments_in(log.path.parent).items()}
    if log.member:
        folder = PurePosixPath(log.member).parent
        members = {
            PurePosixPath(other.member): other
            for other in siblings
            if other.path == log.path and other.member
        }
        beside = {
            segment_number(name.name) or number: other
            for name, other in members.items()
            if name.parent == folder
        }
    return {each: other for each, other in beside.items() if each < number}


def _connections(log: LogFile) -> list[Connection]:
    try:
        return SegmentContent(log).connections
    except UnreadableLog:
        return []


@remembered
def _openings(logs: tuple[LogFile, ...]) -> list[Connection]:
    return [opening_of(connection) for log in logs for connection in _connections(log)]


READER = Reader(
    "recording",
    lambda log, head: head.startswith(MAGIC),
    lambda log, options: _SegmentReading(log, options).reading,
)
