"""Sums up each circuit's levels by the minute, for trends."""

import numpy as np
import polars as pl

from ..tables import Output
from .slots import Integers, Mask, Slots
from .tables import ScanLevel

_MINUTE = 60_000_000
_STEPS_PER_DB = 1000
"""Levels are summed as whole numbers, so that a mean does not depend on where batches are cut."""


class Levels:
    """Holds parts of minutes until the minute is over."""

    def __init__(self) -> None:
        self.parts: list[pl.DataFrame] = []

    def note_detect(self, circuit: str, slots: Slots, clear: Mask, shunted: Mask) -> None:
        starts = _minute_starts(slots)
        measured = clear & np.isfinite(slots.level)
        steps = np.rint(np.where(measured, slots.level, 0) * _STEPS_PER_DB)
        self._add(
            circuit,
            slots.time[starts],
            detect_slots=np.diff(starts, append=len(slots)),
            clear_slots=np.add.reduceat(clear, starts, dtype=np.int64),
            measured=np.add.reduceat(measured, starts, dtype=np.int64),
            steps=np.add.reduceat(steps, starts),
            clear_min_db=np.fmin.reduceat(np.where(clear, slots.level, np.nan), starts),
            residual_db=np.fmax.reduceat(np.where(shunted, slots.level, np.nan), starts),
        )

    def note_check(self, circuit: str, slots: Slots) -> None:
        starts = _minute_starts(slots)
        self._add(
            circuit,
            slots.time[starts],
            check_slots=np.diff(starts, append=len(slots)),
            check_max_db=np.fmax.reduceat(slots.level, starts),
        )

    def write(self, out: Output, until: int | None = None) -> None:
        """Write the minutes that are over by `until`, or all."""
        if not self.parts:
            return
        parts = pl.concat([_EMPTY, *self.parts], how="diagonal", rechunk=True)
        over = pl.lit(True) if until is None else pl.col("time") <= until - _MINUTE
        self.parts = [parts.filter(~over)]
        measured = pl.col("measured").sum()
        minutes = (
            parts.filter(over)
            .group_by("circuit", "time", maintain_order=True)
            .agg(
                pl.col("detect_slots", "check_slots", "clear_slots").sum(),
                pl.col("clear_min_db").min(),
                pl.col("residual_db", "check_max_db").max(),
                clear_mean_db=pl.when(measured > 0).then(pl.col("steps").sum() / measured / _STEPS_PER_DB),
            )
        )
        out.extend(ScanLevel, minutes)

    def _add(self, circuit: str, times: Integers, **figures: np.ndarray) -> None:
        columns = {"circuit": [circuit] * len(times), "time": times - times % _MINUTE, **figures}
        self.parts.append(pl.DataFrame(columns, nan_to_null=True))


_EMPTY = pl.DataFrame(
    schema=dict.fromkeys(("detect_slots", "check_slots", "clear_slots", "measured"), pl.Int64)
    | dict.fromkeys(("steps", "clear_min_db", "residual_db", "check_max_db"), pl.Float64)
)


def _minute_starts(slots: Slots) -> Integers:
    return np.flatnonzero(np.diff(slots.time // _MINUTE, prepend=slots.time[0] // _MINUTE - 1))
