"""Sets each reply beside the same train's reply before it, and notes moves that are too fast."""

import numpy as np
import polars as pl

from ..site import Site
from ..tables import Output, microseconds
from .area import Area
from .cycles import codes, grouped
from .tables import Jump

SAME_PLACE_M = 2.0
"""Positions this close may differ by noise alone."""


def metres_per_microsecond(kmh: float) -> float:
    return kmh / 3.6e6


class Positions:
    def __init__(self, site: Site, out: Output) -> None:
        self.out = out
        self.max_speed = metres_per_microsecond(site.loop.max_speed_kmh)
        self.run_gap = microseconds(site.run_gap_ms)
        self.shifts: dict[tuple[str, str], float] = {}
        """What to add to a position on one loop to measure it from the start of the next."""
        for before, after, length in Area(site).measured_joints():
            self.shifts[before, after], self.shifts[after, before] = -length, length
        self.last: pl.DataFrame | None = None

    def follow(self, replies: pl.DataFrame) -> pl.DataFrame:
        """The replies by train, with `from_*` for the one before.

        `from_m` is measured on the loop that the train is on now. `crossing` marks the replies on both
        sides of a change of loop.
        """
        rows = replies if self.last is None else pl.concat([self.last, replies])
        rows = rows[grouped(codes(rows["train"]))]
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
        return moves

    def forget(self, recorder: int) -> None:
        if self.last is not None:
            self.last = self.last.filter(pl.col("recorder") != recorder)

    def _across_joints(self, moves: pl.DataFrame) -> pl.DataFrame:
        at = np.flatnonzero(
            (moves["loop"].ne_missing(moves["from_loop"]) & moves["from_m"].is_not_null()).to_numpy()
        )
        shifts = [self.shifts.get(joint) for joint in moves[at, ["from_loop", "loop"]].iter_rows()]
        from_m = moves["from_m"]
        return moves.with_columns(from_m.scatter(at, from_m.gather(at) + pl.Series(shifts, dtype=pl.Float64)))

    def _note_jumps(self, moves: pl.DataFrame) -> None:
        reach = (pl.col("time") - pl.col("from_time") + pl.col("slack")) * self.max_speed
        rounding = pl.when(pl.col("moved_m") % 1 == 0).then(1.0).otherwise(0.1)
        jumps = moves.filter(pl.col("moved_m") > reach).filter(pl.col("moved_m") - rounding > reach)
        if jumps.height:
            passed = pl.lit([], pl.List(pl.String))
            evidence = pl.concat_list("from_ref", "ref")
            self.out.extend(Jump, jumps.with_columns(distance_m="moved_m", passed=passed, evidence=evidence))
