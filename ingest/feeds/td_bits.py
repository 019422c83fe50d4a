"""Bit maps of the train describer feed: which bit of which byte is which track section or signal."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...model.errors import RailtraceError
from ..readers.text import TextFile
from ..reading import LogFile, Reject, UnreadableLog

_SOP_LINE = re.compile(r"\s*(?:(\d{1,3})\s+(?=\d(?:\s|$)))?(\d)(?:\s+(\S+))?\s*")
_CURE = (
    "A bit map is a table with the columns Address, Bit Index, Type and ID, or lines of [ADDRESS] BIT NAME."
)


class Bit(NamedTuple):
    address: int
    bit: int
    kind: str
    """The table's Type, or the first letter of a name in a SOP file."""
    name: str


def read_bit_map(path: Path) -> list[Bit]:
    """The named bits. Addresses are decimal, and bit 0 is the lowest."""
    filled = [
        (number, text) for number, text in _lines(path) if text.strip(" \t,;") and not text.startswith("#")
    ]
    is_table = bool(filled) and "address" in filled[0][1].casefold()
    bits: list[Bit] = []
    for number, bit in (_table if is_table else _sop)(path, filled):
        if bit.address > 255 or bit.bit > 7:
            raise RailtraceError(
                f"{path}, line {number}: there is no bit {bit.bit} of byte {bit.address}. "
                "Addresses are decimal, 0 to 255, and bits are 0 to 7."
            )
        bits.append(bit)
    if not bits:
        raise RailtraceError(f"{path}: it names no bit. {_CURE}")
    return bits


def is_bit_map(head: str) -> bool:
    lines = [line for line in head.splitlines()[:9] if line.strip()]
    if lines and re.match(r"\W*address\W+bit( index)?\W+type\W+id\b", lines[0], re.I):
        return True
    return len(lines) > 3 and len(lines[0].split()) == 3 and all(map(_SOP_LINE.fullmatch, lines))


def told_apart(bits: list[Bit]) -> list[Bit]:
    """Two bits of one name would contradict each other, so each gets its place as a suffix: 4613@20.1."""
    uses = Counter(bit.name for bit in bits)
    return [b._replace(name=f"{b.name}@{b.address}.{b.bit}") if uses[b.name] > 1 else b for b in bits]


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    try:
        for item in TextFile(LogFile(path.name, path)).lines():
            if isinstance(item, Reject):
                raise RailtraceError(f"{path}, line {item.line}: {item.reason}")
            yield item
    except UnreadableLog as error:
        raise RailtraceError(f"The bit map {path}: {error}") from None


def _table(path: Path, lines: list[tuple[int, str]]) -> Iterator[tuple[int, Bit]]:
    separator = max(",;\t", key=lines[0][1].count)
    for number, text in lines[1:]:
        try:
            address, bit, kind, name = (c.strip() for c in next(csv.reader([text], delimiter=separator))[:4])
        except (ValueError, csv.Error):
            raise RailtraceError(f"{path}, line {number}: it has fewer than four columns. {_CURE}") from None
        if not (kind and name):
            continue
        if not (re.fullmatch(r"\d{1,3}", address) and re.fullmatch(r"\d", bit)):
            raise RailtraceError(f"{path}, line {number}: the address and the bit must be decimal numbers.")
        yield number, Bit(int(address), int(bit), kind, name)


def _sop(path: Path, lines: list[tuple[int, str]]) -> Iterator[tuple[int, Bit]]:
    address = None
    for number, text in lines:
        found = _SOP_LINE.fullmatch(text)
        address = found[1] or address if found else None
        if not found or address is None:
            raise RailtraceError(f"{path}, line {number}: {text[:60]!r} is no line of a bit map. {_CURE}")
        if found[3]:
            yield number, Bit(int(address), int(found[2]), found[3][0], found[3])
