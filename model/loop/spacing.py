"""How far apart trains are, and whether they keep their order.

Trains reply in turn, never at once. So one train's reply is compared with where the other was at that
moment, on a straight line between its replies before and after. Where lengths are known, a train near the
end of a loop is also set on the next one, at a negative position, so that gaps are seen across a joint.
"""

from typing import Any

import numpy as np
import polars as pl

from ..arrays import Array, codes, grouped
from ..site import Site
from ..tables import Output, microseconds
from .area import Area
from .positions import JOINT_ZONE_M, SAME_PLACE_M, metres_per_microsecond
from .tables import Encounter

ORDER_MEMORY = 30_000_000
"""Two trains that are not compared for this long may have changed places elsewhere."""

_KEPT = ("row", "time", "loop", "train", "position_m", "ref", "recorder", "slack", "from_time", "from_m")


class Spacing:
    def __init__(self, site: Site, out: Output) -> None:
        self.out = out
        self.min_separation_m = site.loop.min_separation_m
        self.max_speed = metres_per_microsecond(site.loop.max_speed_kmh)
        self.longest_step = microseconds(site.loop.lost_after_ms)
        self.joints = Area(site).measured_joints()
        self.recent: pl.DataFrame | None = None
        self.orders: pl.DataFrame | None = None
        """The last comparison that showed each pair's order."""
        self.near: dict[tuple[str, ...], Encounter] = {}

    def compare(self, moves: pl.DataFrame, until: int) -> None:
        """`moves` are a batch's replies in time order."""
        rows = self._with_joints(moves.select(*_KEPT, frame="loop").drop_nulls("position_m"))
        if self.recent is not None:
            rows = pl.concat([self.recent, rows], rechunk=True)
        recent = rows.filter(pl.col("time") >= until - self.longest_step)
        self.recent = recent.with_columns(row=pl.lit(-1, pl.Int32))
        gaps = self._gaps(rows)
        if gaps.height:
            self._note_order(gaps)
            if self.min_separation_m:
                self._note_near(
                    gaps.filter(pl.col("gap_m").abs() + pl.col("doubt_m") < self.min_separation_m)
                )
        self._write_near(
            [pair for pair, near in self.near.items() if until - near.end_time > 2 * self.longest_step]
        )

    def close(self, recorder: int, loops: set[str]) -> None:
        if self.recent is not None:
            self.recent = self.recent.filter(pl.col("recorder") != recorder)
        if self.orders is not None:
            self.orders = self.orders.filter(pl.col("recorder") != recorder)
        self._write_near([pair for pair, near in self.near.items() if near.loop in loops])

    def _with_joints(self, rows: pl.DataFrame) -> pl.DataFrame:
        if not self.joints:
            return rows
        schema = {"loop": pl.Categorical(), "next": pl.Categorical(), "length_m": pl.Float64()}
        zone = JOINT_ZONE_M + (self.min_separation_m or 0)
        near_end = (
            rows.join(pl.DataFrame(self.joints, schema, orient="row"), on="loop", maintain_order="left_right")
            .filter(pl.col("position_m") > pl.col("length_m") - zone)
            .with_columns(pl.col("position_m", "from_m") - pl.col("length_m"), frame="next")
        )
        both = pl.concat([rows, near_end.select(rows.columns)], rechunk=True)
        return both[grouped(both["row"].to_numpy())]

    def _gaps(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Each reply, with how far it was ahead of each other train."""
        steps, inside = self._replies_inside_steps(rows)
        other = rows[steps].select(pl.all().name.prefix("other_"))
        step = pl.col("other_position_m") - pl.col("other_from_m")
        share = (pl.col("time") - pl.col("other_from_time")) / (
            pl.col("other_time") - pl.col("other_from_time")
        )
        return (
            rows[inside]
            .hstack(other)
            .lazy()
            .filter((pl.col("loop") == pl.col("frame")) | (pl.col("other_loop") == pl.col("frame")))
            .select(
                *("frame", "loop", "train", "other_train", "time", "ref", "other_ref", "recorder"),
                gap_m=pl.col("position_m") - pl.col("other_from_m") - step * share.fill_nan(0.5),
                doubt_m=pl.col("slack") * self.max_speed,
                at_rest=pl.max_horizontal(step.abs(), (pl.col("position_m") - pl.col("from_m")).abs())
                <= SAME_PLACE_M,
            )
            .collect()
        )

    def _replies_inside_steps(self, rows: pl.DataFrame) -> tuple[Array, Array]:
        """Pairs of rows: a reply, and one that another train sent since this train's reply before."""
        is_step = (pl.col("row") >= 0) & (pl.col("time") - pl.col("from_time") <= self.longest_step)
        frames = codes(rows["frame"])
        order = grouped(frames)
        frames, trains, times = frames[order], codes(rows["train"])[order], rows["time"].to_numpy()[order]
        since = rows["from_time"].fill_null(0).to_numpy()[order]
        steps = np.flatnonzero(
            rows.select(is_step & pl.col("from_m").is_not_null()).to_series().to_numpy()[order]
        )
        earlier, found = steps, [np.empty((2, 0), np.int64)]
        while len(steps):
            earlier = earlier - 1
            fits = (earlier >= 0) & (frames[earlier] == frames[steps]) & (trains[earlier] != trains[steps])
            fits &= times[earlier] >= since[steps]
            steps, earlier = steps[fits], earlier[fits]
            found.append(np.stack([steps, earlier]))
        pairs = order[np.concatenate(found, axis=1)]
        # In the order in which they become known, which no batch cut can alter.
        steps, inside = pairs[:, np.argsort(pairs[0] * rows.height + pairs[1], kind="stable")]
        return steps, inside

    def _note_order(self, gaps: pl.DataFrame) -> None:
        clear = gaps.filter(pl.col("gap_m").abs() > pl.col("doubt_m") + SAME_PLACE_M)
        rows = clear if self.orders is None else pl.concat([self.orders, clear])
        if rows.is_empty():
            return
        frames, train, other = (codes(rows[name]) for name in ("frame", "train", "other_train"))
        keys = np.stack([np.minimum(train, other), np.maximum(train, other), frames])
        order = np.lexsort(keys)
        same_pair = (keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)
        sides = ((rows["gap_m"].to_numpy() > 0) == (train < other))[order]
        times = rows["time"].to_numpy()[order]
        changes = np.flatnonzero(same_pair & (sides[1:] != sides[:-1]) & (np.diff(times) <= ORDER_MEMORY))
        earlier = rows[order[changes]].select("ref", "other_ref").iter_rows()
        for before, gap in zip(earlier, rows[order[changes + 1]].iter_rows(named=True), strict=True):
            encounter = _encounter(gap, "order")
            self.out.add(encounter._replace(evidence=[*before, *encounter.evidence]))
        last = rows[order[np.append(~same_pair, True)]]
        self.orders = last.filter(pl.col("time") >= times.max() - ORDER_MEMORY - self.longest_step)

    def _note_near(self, gaps: pl.DataFrame) -> None:
        for gap in gaps.iter_rows(named=True):
            now = _encounter(gap, "near")
            pair = tuple(sorted((now.train, now.other)))
            if pair in self.near and now.start_time - self.near[pair].end_time > self.longest_step:
                self._write_near([pair])
            near = self.near.get(pair, now)
            if now.gap_m < near.gap_m:
                near = near._replace(gap_m=now.gap_m, evidence=near.evidence[:2] + now.evidence)
            self.near[pair] = near._replace(end_time=now.end_time, ended_at_rest=now.ended_at_rest)

    def _write_near(self, pairs: list[tuple[str, ...]]) -> None:
        for pair in pairs:
            self.out.add(self.near.pop(pair))


def _encounter(gap: dict[str, Any], kind: Any) -> Encounter:
    """`train` is the one nearer to the loop's start."""
    trains = (gap["train"], gap["other_train"])
    first, second = trains if gap["gap_m"] < 0 else trains[::-1]
    times, rest = (gap["time"], gap["time"]), (gap["at_rest"], gap["at_rest"])
    evidence = [gap["ref"], gap["other_ref"]]
    return Encounter(gap["loop"], first, second, kind, *times, round(abs(gap["gap_m"]), 1), *rest, evidence)
