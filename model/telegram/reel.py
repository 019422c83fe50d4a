"""Rows of bits joined into one string, so that where a recorder cut its rows no longer matters.

Each asset's rows lie together, in time order. A *position* is an index into the string. A *burst* is a
stretch of one asset's bits with no break in it.
"""

from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import by_recorder, codes, end_to_end, grouped
from ..settings.telegram import TelegramSettings
from ..tables import Ref, microseconds

Ints = NDArray[np.int64]


def spread(firsts: Ints, counts: Ints) -> Ints:
    """Each first number and those after it, so many of each."""
    return np.arange(counts.sum()) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)


def break_time(settings: TelegramSettings) -> int:
    """The longest hole in a burst. Rows that are whole frames are stamped too loosely to show a break."""
    loose = settings.match_ms if settings.framing == "row" else 0
    return microseconds(max(settings.break_ms, loose))


def coarsest(settings: TelegramSettings) -> float:
    """The coarsest usable times. Beyond this a whole frame could be missing between two rows, unseen."""
    return settings.frame_bits * settings.bit_time if settings.framing == "flag" else float("inf")


def coarse_reason(stream: str) -> str:
    return (
        f"the {stream} times are too coarse to show a break between bits. "
        "Export finer times, or set resolution_ms under [[source]] if they are exact."
    )


def prepare(
    rows: pl.DataFrame,
    asset: str,
    settings: TelegramSettings,
    resolutions: Mapping[int, int],
    pauses: Mapping[int, int],
) -> pl.DataFrame:
    """A stream's rows as a reel takes them, given each recorder's resolution and number of outages so far."""
    rows = rows.rename({asset: "asset"}).with_columns(
        resolution=by_recorder(rows["recorder"], resolutions), pauses=by_recorder(rows["recorder"], pauses)
    )
    if settings.framing == "row":
        return rows.with_columns(bits=_with_flag(settings, always=asset == "train"))
    return rows


def _with_flag(settings: TelegramSettings, *, always: bool) -> pl.Expr:
    """A row that is one frame, as it was on the rail. It may have been logged with its flags or without."""
    bits, flag, size = pl.col("bits"), settings.flag, settings.payload_bits
    if size is None:
        return flag + bits
    if not always:
        # A transmitter's other rows are parts of frames, or a plain run of bits.
        bare = (bits.str.len_bytes() == size) & ~bits.str.contains(flag, literal=True)
        return pl.when(bare).then(flag + bits).otherwise(bits)
    inner = bits.str.strip_prefix(flag)
    return flag + pl.when(inner.str.len_bytes() == size).then(inner).otherwise(inner.str.strip_suffix(flag))


def _stretches(text: memoryview, starts: Ints, ends: Ints) -> pl.Series:
    """With no copy: they are every other string of an Arrow array that lies over the text."""
    edges = np.column_stack([starts, ends]).ravel()
    strings = pa.LargeStringArray.from_buffers(len(edges) - 1, pa.py_buffer(edges), pa.py_buffer(text))
    return pl.Series(strings)[::2]


class Reel:
    def __init__(self, rows: pl.DataFrame, settings: TelegramSettings) -> None:
        assets = codes(rows["asset"])
        self._rows, self._order = rows, grouped(assets)
        self.bit_time = settings.bit_time
        self.times: Ints = self._numbers("time")
        self.resolutions: Ints = self._seldom_changing("resolution")
        self.pauses: Ints = self._seldom_changing("pauses")
        lengths = rows["bits"].str.len_bytes().to_numpy().take(self._order).astype(np.int64)
        self.offsets: Ints = np.zeros(rows.height + 1, np.int64)
        """The position of each row, and then of the end."""
        np.cumsum(lengths, out=self.offsets[1:])
        self.end_times: Ints = self._durations(lengths)
        self.end_times += self.times

        opens = np.ones(rows.height + 1, bool)
        opens[1:-1] = np.diff(assets.take(self._order)) != 0
        self.asset_rows: Ints = np.flatnonzero(opens)
        """The first row of each asset, and then the number of rows."""
        self.assets: list[str] = self.column("asset", self.asset_rows[:-1]).to_list()
        # Most rows begin just where the one before ends.
        uneven = np.flatnonzero(self.times[1:] != self.end_times[:-1]) + 1
        holes = self.times[uneven] - self.end_times[uneven - 1]
        opens[uneven[holes - self.resolutions[uneven] > break_time(settings)]] = True
        opens[1:-1] |= self.pauses[1:] != self.pauses[:-1]
        self.burst_rows: Ints = np.flatnonzero(opens)
        """The first row of each burst, and then the number of rows."""
        self.doubts: Ints = uneven[(self.resolutions[uneven] > coarsest(settings)) & ~opens[uneven]]
        """The rows that may follow a break, with times too coarse to tell."""

        # A memoryview gives Python integers, several times faster than an array does.
        self._offsets, self._times = self.offsets.data, self.times.data
        self._refs, self._places = rows["ref"].to_numpy(), self._order.data
        self._bursts: list[int] = self.offsets[self.burst_rows].tolist()

    def _durations(self, bits: Ints) -> Ints:
        return (
            bits * int(self.bit_time) if self.bit_time % 1 == 0 else (bits * self.bit_time).astype(np.int64)
        )

    def _numbers(self, column: str) -> Ints:
        return self._rows[column].to_numpy().take(self._order)

    def _seldom_changing(self, column: str) -> Ints:
        values = self._rows[column]
        if (lowest := values.min()) == values.max():
            return np.broadcast_to(np.array(lowest or 0, np.int64), len(values))
        return self._numbers(column).astype(np.int64)

    def pick(self, rows: Ints) -> pl.DataFrame:
        """A few of the rows. The frame is never put in the reel's order as a whole, which is slow."""
        return self._rows[self._order[rows]]

    def column(self, name: str, rows: Ints | slice = slice(None)) -> pl.Series:
        return self._rows[name].rechunk()[self._order[rows]]

    def has_values(self, column: str) -> bool:
        return self._rows[column].null_count() < self._rows.height

    def refs(self, rows: Ints) -> Ints:
        return self._refs.take(self._order.take(rows))

    def ref(self, row: int) -> Ref:
        return self._refs.item(self._places[row])

    @cached_property
    def _bytes(self) -> memoryview:
        return end_to_end(self.column("bits"))

    @cached_property
    def text(self) -> str:
        return str(self._bytes, "ascii")

    def between(self, starts: Ints, ends: Ints) -> pl.Series:
        """The bits from each start to its end. The stretches are in order and do not overlap."""
        return _stretches(self._bytes, starts, ends)

    def burst_heads(self, bits: int) -> pl.Series:
        """The first bits of each burst."""
        firsts, ends = self.burst_rows[:-1], self.burst_rows[1:]
        ends = np.minimum(self.rows_at(self.offsets[firsts] + bits - 1) + 1, ends)
        text = end_to_end(self.column("bits", spread(firsts, ends - firsts)))
        lengths = self.offsets[ends] - self.offsets[firsts]
        starts = np.cumsum(lengths) - lengths
        return _stretches(text, starts, starts + np.minimum(lengths, bits))

    def surely_unbroken(self, first_rows: Ints, last_rows: Ints) -> NDArray[np.bool_]:
        doubts = self.doubts
        return np.searchsorted(doubts, first_rows, "right") == np.searchsorted(doubts, last_rows, "right")

    def rows_at(self, positions: Ints) -> Ints:
        return np.searchsorted(self.offsets, positions, side="right") - 1

    def times_in(self, rows: Ints, positions: Ints) -> Ints:
        return self.times.take(rows) + self._durations(positions - self.offsets.take(rows))

    def time_at(self, position: int) -> int:
        row = bisect_right(self._offsets, position) - 1
        return self._times[row] + int((position - self._offsets[row]) * self.bit_time)

    def time_in(self, row: int, position: int) -> int:
        return self._times[row] + int((position - self._offsets[row]) * self.bit_time)

    def ref_at(self, position: int) -> Ref:
        return self.ref(bisect_right(self._offsets, position) - 1)

    def burst_at(self, position: int) -> tuple[int, int]:
        after = bisect_right(self._bursts, position)
        return self._bursts[after - 1], self._bursts[after]

    def position_at(self, time: int, first_row: int, end_row: int) -> int:
        """The first bit at or after a time, among one asset's rows."""
        return self.position_in(max(bisect_right(self._times, time, first_row, end_row) - 1, first_row), time)

    def position_in(self, row: int, time: int) -> int:
        into = max(round((time - self._times[row]) / self.bit_time), 0)
        return min(self._offsets[row] + into, self._offsets[row + 1])

    def tails(self, from_rows: Ints) -> pl.DataFrame:
        """The rows of each asset from the given one on, to carry into the next batch."""
        return self.pick(spread(from_rows, self.asset_rows[1:] - from_rows))
