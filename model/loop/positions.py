"""Sets each reply beside the same train's reply before it, and notes moves that are too fast."""

import math

import numpy as np
import polars as pl

from ..arrays import codes, grouped
from ..site import Site
from ..tables import Output, microseconds
from .area import Area
from .tables import Jump

SAME_PLACE_M = 2.0
"""Positions this close may differ by noise alone."""

JOINT_ZONE_M = 100.0
"""A train this near to a loop's end may be on the next one by its next reply."""


def metres_per_microsecond(kmh: float) -> float:
    return kmh / 3.6e6


class Positions:
    def __init__(self, site: Site, out: Output) -> None:
        self.out = out
        self.max_speed = metres_per_microsecond(site.loop.max_speed_kmh)
        self.run_gap = microseconds(site.run_gap_ms)
        area = Area(site)
        self.lengths_m = area.lengths_m
        self.shifts: dict[tuple[str, str], float] = {}
        """What to add to a position on one loop to measure it from the start of the next."""
        for before, after, length in area.measured_joints():
            self.shifts[before, after], self.shifts[after, before] = -length, length
        self.last: pl.DataFrame | None = None

    def follow(self, replies: pl.DataFrame) -> pl.DataFrame:
        """The replies, with `from_*` for the same train's reply before.

        `from_m` is measured on the loop that the train is on now. `crossing` marks the replies on both
        sides of a change of loop.
        """
        rows = replies if self.last is None else pl.concat([self.last, replies], rechunk=True)
        order = grouped(codes(rows["train"]))
        rows = rows[order]
        same_train = pl.col("train").eq_missing(pl.col("train").shift())
        self.last = rows.filter(~same_train.shift(-1, fill_value=False)).with_columns(
            row=pl.lit(-1, pl.Int32)
        )

        follows = same_train & (pl.col("time").diff() <= self.run_gap)
        stays = pl.col("loop").eq_missing(pl.col("loop").shift()) & same_train
        moves = rows.with_columns(
            from_time=pl.col("time").shift(),
            from_loop=pl.col("loop").shift(),
            from_ref=pl.col("ref").shift(),
            from_m=pl.when(follows).then(pl.col("position_m").shift()),
            crossing=~(stays & stays.shift(-1, fill_value=False)),
        )
        moves = self._across_joints(moves)
        moves = moves.with_columns(moved_m=(pl.col("position_m") - pl.col("from_m")).abs())
        self._note_jumps(moves)
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return moves[places[-replies.height :]]

    def forget(self, recorder: int) -> None:
        if self.last is not None:
            self.last = self.last.filter(pl.col("recorder") != recorder)

    def _across_joints(self, moves: pl.DataFrame) -> pl.DataFrame:
        crossed = moves["loop"].ne_missing(moves["from_loop"]) & moves["from_m"].is_not_null()
        at = np.flatnonzero(crossed.to_numpy())
        crossings = moves[at].select("from_loop", "from_m", "loop", "position_m").iter_rows()
        shifted = pl.Series([self._shifted(*crossing) for crossing in crossings], dtype=pl.Float64)
        return moves.with_columns(moves["from_m"].scatter(at, shifted))

    def _shifted(self, from_loop: str, from_m: float, loop: str, position_m: float | None) -> float | None:
        shift = self.shifts.get((from_loop, loop))
        if shift is None or position_m is None:
            return None
        # After a turn-back the way on may lead out by a loop's start, which the running order does not show.
        moved = abs(position_m - from_m - shift)
        by_nearest_ends = self._to_an_end(from_loop, from_m) + self._to_an_end(loop, position_m)
        return None if by_nearest_ends < min(moved - SAME_PLACE_M, JOINT_ZONE_M) else from_m + shift

    def _to_an_end(self, loop: str, position_m: float) -> float:
        return min(abs(position_m), abs(self.lengths_m.get(loop, math.inf) - position_m))

    def _note_jumps(self, moves: pl.DataFrame) -> None:
        reach = (pl.col("time") - pl.col("from_time") + pl.col("slack")) * self.max_speed
        rounding = pl.when(pl.col("moved_m") % 1 == 0).then(1.0).otherwise(0.1)
        jumps = moves.filter(pl.col("moved_m") > reach).filter(pl.col("moved_m") - rounding > reach)
        if jumps.height:
            passed = pl.lit([], pl.List(pl.String))
            evidence = pl.concat_list("from_ref", "ref")
            self.out.extend(Jump, jumps.with_columns(distance_m="moved_m", passed=passed, evidence=evidence))
