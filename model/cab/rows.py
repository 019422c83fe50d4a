"""One train's rows as arrays, so that a batch with many trains costs little more than a batch with one."""

from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .timers import BLANK

Array = NDArray[Any]

_COLUMNS = (
    pl.col("time"),
    pl.col("ref"),
    pl.col("received").to_physical().fill_null(np.iinfo(np.uint32).max),
    pl.col("shown").cast(pl.Float32).fill_null(BLANK),
    pl.col("speed_kmh").cast(pl.Float32).abs().fill_null(np.nan),
    pl.col("brake").fill_null(False),
    pl.col("in_service").fill_null(True),
)


class Rows(NamedTuple):
    time: Array
    ref: Array
    received: Array
    """A number that stands for the list of codes."""
    shown: Array
    speed: Array
    brake: Array
    in_service: Array

    def part(self, which: slice | Array) -> Self:
        return self._make(column[which] for column in self)

    def last(self) -> tuple[Any, ...]:
        return tuple(column[-1].item() for column in self)

    def after(self, row: tuple[Any, ...]) -> Self:
        pairs = zip(row, self, strict=True)
        return self._make(
            np.concatenate([np.array([value], column.dtype), column]) for value, column in pairs
        )


def by_train(frame: pl.DataFrame) -> list[tuple[str, Rows]]:
    rows = Rows._make(column.to_numpy() for column in frame.select(_COLUMNS))
    trains = frame["train"].to_physical().to_numpy()
    span = trains.max() - trains.min()
    if span == 0:
        return [(frame["train"][0], rows)]
    # The narrowest type lets numpy sort by radix.
    trains = (trains - trains.min()).astype(np.min_scalar_type(span))
    order = np.argsort(trains, kind="stable")
    groups = np.split(order, changes(trains[order])[1:])
    names = frame["train"].gather([group[0] for group in groups])
    return [(name, rows.part(group)) for name, group in zip(names, groups, strict=True)]


def changes(*columns: Array) -> Array:
    """The first row, and each that differs from the one before it."""
    differs = np.zeros(len(columns[0]), bool)
    differs[0] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(differs)
