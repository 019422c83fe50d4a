"""Readers of general formats, the choice of a reader, and the pieces that the feeds' readers share."""

from ...model.errors import RailtraceError, suggest
from ..containers import read_head
from ..reading import LogFile, Reader, Reading, ReadOptions
from .json_records import JsonRecord, json_records
from .opening import open_table
from .table_reader import TABLE_READER
from .text import TextFile

__all__ = [
    "JsonRecord",
    "TextFile",
    "choose_reader",
    "json_records",
    "open_table",
    "read_log",
    "reader_named",
]


def choose_reader(log: LogFile, options: ReadOptions) -> Reader:
    """The map's reader, or else the feed that recognises the file, or else the table reader."""
    # A recording's map describes what was recorded, and its reader passes that on.
    if options.map is not None and not log.is_recording:
        return reader_named(options.map.reader or TABLE_READER.name)
    head = read_head(log)
    return next(reader for reader in _readers() if reader.recognises(log, head))


def read_log(log: LogFile, options: ReadOptions) -> Reading:
    return choose_reader(log, options).read(log, options)


def reader_named(name: str) -> Reader:
    readers = {reader.name: reader for reader in _readers()}
    if name not in readers:
        raise RailtraceError(f"'{name}' is no reader. {suggest(name, readers, 'readers')}")
    return readers[name]


def _readers() -> tuple[Reader, ...]:
    # The feeds are built from this package, so they are imported late.
    from ..feeds import FEED_READERS

    return (*FEED_READERS, TABLE_READER)
