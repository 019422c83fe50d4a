"""A batch as arrays, and each slice of it with each train's rows together and cut into runs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ..arrays import Array, codes, grouped
from ..tables import Ref
from .timers import BLANK

SLICE_ROWS = 100_000
"""A batch is worked through in slices of this size, whose arrays stay in the processor's cache."""


class Columns:
    """The rows in the order in which they came, after those carried over from the batch before."""

    def __init__(self, carried: pl.DataFrame, new: pl.DataFrame) -> None:
        self.frame = frame = pl.concat([carried, new], how="diagonal", rechunk=False)
        self.train, self.received = codes(frame["train"]), codes(frame["received"])
        self._trains, self._received = frame["train"].dtype, frame["received"].dtype
        self.time, self.ref = _array(frame["time"], np.int64), _array(frame["ref"], np.int64)
        self.shown = _array(frame["shown"], np.float32, BLANK)
        self.speed = _array(frame["speed_kmh"], np.float32, np.nan)
        self.brake = _array(frame["brake"], np.bool_, False)
        self.in_service = _array(frame["in_service"], np.bool_, True)

    def train_of(self, code: int) -> str:
        return _text(self._trains, code)

    def speeds_of(self, code: int) -> tuple[int, ...]:
        return tuple(map(int, _text(self._received, code).split()))

    def slices(self, start: int) -> Iterator[Array]:
        """Like batches, they never part equal times."""
        while start < len(self.time):
            later = self.time[start:]
            end = start + int(np.searchsorted(later, later[:SLICE_ROWS][-1], "right"))
            yield np.arange(start, end)
            start = end


def _text(dtype: Any, code: int) -> str:
    return dtype.categories[code - 1] if code else ""


@np.errstate(over="ignore")
def _array(column: pl.Series, dtype: type[np.generic], default: float = 0) -> Array:
    """Joined and narrowed in one copy."""
    chunks = (chunk.fill_null(default) if chunk.has_nulls() else chunk for chunk in column.get_chunks())
    return np.concatenate([chunk.to_numpy() for chunk in chunks], dtype=dtype)


class Rows:
    def __init__(self, columns: Columns, carried: Array, new: Array, longest_gap: int) -> None:
        """A slice, with the latest row of each run that may go on into it."""
        self.columns = columns
        wanted = np.concatenate([carried, new])
        self.order = order = wanted.take(grouped(columns.train.take(wanted)))
        """Where each row is in `columns`."""
        self.time, self.received = columns.time.take(order), columns.received.take(order)
        self.shown, self.speed = columns.shown.take(order), np.abs(columns.speed.take(order))
        self.brake, self.in_service = columns.brake.take(order), columns.in_service.take(order)
        trains = columns.train.take(order)

        self.opens_run = differs(trains)
        self.opens_run[1:] |= np.diff(self.time) > longest_gap
        self.firsts = np.flatnonzero(self.opens_run)
        self.lasts = np.append(self.firsts[1:], len(wanted)) - 1
        self.carried = self.firsts[self.order[self.firsts] < new[0]]
        self.trains = [columns.train_of(code) for code in trains[self.firsts].tolist()]

    def refs(self, rows: Array) -> list[Ref]:
        return self.columns.ref[self.order[rows]].tolist()


def differs(*columns: Array) -> Array:
    """True for the first row, and for each that differs from the one before it."""
    result = np.zeros(len(columns[0]), bool)
    result[0] = True
    for column in columns:
        result[1:] |= column[1:] != column[:-1]
    return result
