"""A batch as arrays, with each train's rows together and cut into runs."""

from typing import Any

import numpy as np
import polars as pl

from ..arrays import Array, codes, grouped
from ..tables import Ref
from .timers import BLANK

COLUMNS = (
    pl.col("time", "ref", "train", "received"),
    pl.col("shown").cast(pl.Float32).fill_null(BLANK),
    pl.col("speed_kmh").cast(pl.Float32).abs().fill_null(np.nan),
    pl.col("brake").fill_null(False),
    pl.col("in_service").fill_null(True),
)


class Rows:
    def __init__(self, frame: pl.DataFrame, longest_gap: int) -> None:
        self.frame = frame = frame.rechunk()
        trains = codes(frame["train"])
        self.order = grouped(trains)
        """Where each row is in `frame`."""
        self.time, self.shown, self.speed, self.brake, self.in_service = (
            frame[name].to_numpy().take(self.order)
            for name in ("time", "shown", "speed_kmh", "brake", "in_service")
        )
        self.received = codes(frame["received"]).take(self.order)
        self._refs = frame["ref"].to_numpy()

        self.opens_run = differs(trains.take(self.order))
        self.opens_run[1:] |= np.diff(self.time) > longest_gap
        self.firsts = np.flatnonzero(self.opens_run)
        self.lasts = np.append(self.firsts[1:], frame.height) - 1
        self.trains: list[str] = self.texts("train", self.firsts)

    def texts(self, column: str, rows: Array) -> list[Any]:
        return self.frame[column][self.order[rows]].to_list()

    def refs(self, rows: Array) -> list[Ref]:
        return self._refs[self.order[rows]].tolist()


def differs(*columns: Array) -> Array:
    """True for the first row, and for each that differs from the one before it."""
    result = np.zeros(len(columns[0]), bool)
    result[0] = True
    for column in columns:
        result[1:] |= column[1:] != column[:-1]
    return result
