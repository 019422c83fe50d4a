"""Rows of bits joined into one string, so that where a recorder cut its rows no longer matters.

Each asset's rows lie together, in time order. A *position* is an index into the string. A *burst* is a
stretch of one asset's bits with no break in it.
"""

from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property
from itertools import islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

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
    number = rows["recorder"].to_numpy()
    by_number = np.zeros((2, max(resolutions, default=0) + 1), np.int64)
    for recorder, resolution in resolutions.items():
        by_number[:, recorder] = resolution, pauses.get(recorder, 0)
    rows = rows.rename({asset: "asset"}).with_columns(
        resolution=by_number[0][number], pauses=by_number[1][number]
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


class Reel:
    def __init__(self, rows: pl.DataFrame, settings: TelegramSettings) -> None:
        codes = rows["asset"].to_physical().to_numpy()
        # Narrow keys get numpy's radix sort.
        codes = codes.astype(np.min_scalar_type(codes.max(initial=0)))
        order = np.argsort(codes, kind="stable")
        self.rows = rows[order]
        self.bit_time = settings.bit_time
        self.times: Ints = self.rows["time"].to_numpy()
        self.refs: Ints = self.rows["ref"].to_numpy()
        self.resolutions: Ints = self.rows["resolution"].to_numpy()
        self.pauses: Ints = self.rows["pauses"].to_numpy()
        lengths = self.rows["bits"].str.len_bytes().to_numpy()
        self.offsets: Ints = np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
        """The position of each row, and then of the end."""
        self.end_times: Ints = self.times + (lengths * self.bit_time).astype(np.int64)

        opens = np.ones(len(order) + 1, bool)
        opens[1:-1] = np.diff(codes[order]) != 0
        self.asset_rows: Ints = np.flatnonzero(opens)
        """The first row of each asset, and then the number of rows."""
        self.assets: list[str] = self.rows["asset"].gather(self.asset_rows[:-1]).to_list()
        holes = self.times[1:] - self.end_times[:-1]
        opens[1:-1] |= holes > break_time(settings) + self.resolutions[1:]
        opens[1:-1] |= self.pauses[1:] != self.pauses[:-1]
        self.burst_rows: Ints = np.flatnonzero(opens)
        """The first row of each burst, and then the number of rows."""
        coarse = self.resolutions[1:] > coarsest(settings)
        self.doubts: Ints = np.flatnonzero(coarse & (holes != 0) & ~opens[1:-1]) + 1
        """The rows that may follow a break, with times too coarse to tell."""

        # A memoryview gives Python integers, several times faster than an array does.
        self._offsets, self._times, self._refs = self.offsets.data, self.times.data, self.refs.data
        self._bursts: list[int] = self.offsets[self.burst_rows].tolist()

    @cached_property
    def text(self) -> str:
        return self.rows["bits"].str.join("").item() or ""

    def burst_heads(self, bits: int) -> list[str]:
        """The first bits of each burst."""
        firsts, ends = self.burst_rows[:-1], self.burst_rows[1:]
        counts = np.minimum(self.rows_at(self.offsets[firsts] + bits - 1) + 1, ends) - firsts
        parts = iter(self.rows["bits"].gather(spread(firsts, counts)).to_list())
        return ["".join(islice(parts, count))[:bits] for count in counts.tolist()]

    def surely_unbroken(self, first_rows: Ints, last_rows: Ints) -> NDArray[np.bool_]:
        doubts = self.doubts
        return np.searchsorted(doubts, first_rows, "right") == np.searchsorted(doubts, last_rows, "right")

    def rows_at(self, positions: Ints) -> Ints:
        return np.searchsorted(self.offsets, positions, side="right") - 1

    def times_in(self, rows: Ints, positions: Ints) -> Ints:
        return self.times[rows] + ((positions - self.offsets[rows]) * self.bit_time).astype(np.int64)

    def time_at(self, position: int) -> int:
        row = bisect_right(self._offsets, position) - 1
        return self._times[row] + int((position - self._offsets[row]) * self.bit_time)

    def ref_at(self, position: int) -> Ref:
        return self._refs[bisect_right(self._offsets, position) - 1]

    def burst_at(self, position: int) -> tuple[int, int]:
        after = bisect_right(self._bursts, position)
        return self._bursts[after - 1], self._bursts[after]

    def position_at(self, time: int, first_row: int, end_row: int) -> int:
        """The first bit at or after a time, among one asset's rows."""
        row = max(bisect_right(self._times, time, first_row, end_row) - 1, first_row)
        into = max(round((time - self._times[row]) / self.bit_time), 0)
        return min(self._offsets[row] + into, self._offsets[row + 1])

    def tails(self, from_rows: Ints) -> pl.DataFrame:
        """The rows of each asset from the given one on, to carry into the next batch."""
        return self.rows[spread(from_rows, self.asset_rows[1:] - from_rows)]
