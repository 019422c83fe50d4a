"""Feeds a loop log to the ground's state machine and to the checks on positions."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ..arrays import Array, by_recorder
from ..replay import Batch, Model, Recorder, SecondStep, nothing_more
from ..site import Site
from ..tables import Output
from .cycles import NOTE, REPLAY, treatments
from .ground import NEVER, Ground, Telegram
from .positions import Positions
from .spacing import Spacing
from .tables import Encounter, Held, Irregularity, Jump, Outage, Polls, Silence
from .tally import Tally
from .whereabouts import Sighting


class LoopModel(Model):
    name = "loop"
    reads = ("loop",)
    tables = {  # noqa: RUF012
        "id_table": Held,
        "loop_silences": Silence,
        "loop_irregularities": Irregularity,
        "loop_outages": Outage,
        "loop_jumps": Jump,
        "loop_encounters": Encounter,
        "loop_polls": Polls,
    }
    settings = ("loop", "detection")

    def __init__(self, site: Site, present: frozenset[str]) -> None:
        super().__init__(site, present)
        self.tally = Tally(self.out)
        self.ground = Ground(site, self.out, self.tally)
        self.early = Output()
        """What a batch's first step writes."""
        self.positions = Positions(site, self.early)
        self.spacing = Spacing(site, self.out)
        self.last_rows: dict[int, int] = {}
        """The time of each recorder's latest row."""

    def begin(self, batch: Batch) -> SecondStep:
        frame = batch.frames["loop"]
        if frame.is_empty():
            return nothing_more
        latest = dict(frame.group_by("recorder").agg(pl.col("time").last()).iter_rows())
        slacks = {number: batch.recorders[number].slack for number in latest}
        treatment = treatments(frame, self.ground.timeout + min(slacks.values()), self.ground.max_silence)
        moves, moved_m = self._follow_trains(frame, slacks, treatment)
        kept = np.flatnonzero(treatment)
        rows = frame.select("time", "loop", "kind", "train", "ids", "position_m", "ref", "recorder")[kept]
        rows = rows.with_columns(
            moved_m=pl.Series(moved_m[kept], nan_to_null=True), whole=treatment[kept] == REPLAY
        )
        from_positions = self.early.take()

        def second_step() -> None:
            self.out.absorb(from_positions)
            self.last_rows.update(latest)
            for number in latest:
                self._note_limits(batch.recorders[number])
            if moves is not None:
                self.spacing.compare(moves, batch.until)
            self.tally.add_polls(frame)
            self._replay(rows, batch.recorders)
            self.ground.whereabouts.end_runs(batch.until)
            self.tally.write_before(
                min([batch.until, *(poll.time for _, poll in self.ground.awaited.values())])
            )

        return second_step

    def pause(self, recorder: Recorder, time: int) -> None:
        self._close(recorder.number, time)

    def finish(self, end: int) -> None:
        for number, time in sorted(self.last_rows.items(), key=lambda item: item[1]):
            self._close(number, time)
        self.tally.write_before(NEVER)

    def _note_limits(self, recorder: Recorder) -> None:
        if "position_m" not in recorder.columns:
            self.out.not_checked("loop.jump", "speeds need a position_m column in the loop log", partly=True)
        elif self.site.loop.min_separation_m is None:
            reason = (
                "only the order of trains was checked, as the site file does not set loop.min_separation_m"
            )
            self.out.not_checked("loop.too-close", reason, partly=True)

    def _close(self, recorder: int, time: int) -> None:
        loops = {name for name, loop in self.ground.loops.items() if loop.recorder.number == recorder}
        if len(loops) == 1:
            reason = "where a recorder logs only one loop, its silence cannot be told from a gap in the log"
            self.out.not_checked("loop.silent", reason, partly=True)
        self.ground.close(recorder, time)
        self.positions.forget(recorder)
        self.spacing.close(recorder, loops)
        self.last_rows.pop(recorder, None)

    def _follow_trains(
        self, frame: pl.DataFrame, slacks: dict[int, int], treatment: Array
    ) -> tuple[pl.DataFrame | None, Array]:
        """Check positions and keep the replies around each change of loop. Returns moves and metres."""
        replies = (
            frame.lazy()
            .with_columns(row=pl.int_range(pl.len(), dtype=pl.Int32))
            .filter(pl.col("kind") == "reply")
            .select("row", "time", "loop", "train", "position_m", "ref", "recorder")
            .collect()
        )
        replies = replies.with_columns(slack=by_recorder(replies["recorder"], slacks))
        moves, moved_m = None, np.full(frame.height, np.nan)
        if replies.height:
            moves = self.positions.follow(replies)
            rows = moves["row"].to_numpy()
            crossings = rows[moves["crossing"].to_numpy()]
            treatment[crossings] = np.maximum(treatment[crossings], NOTE)
            moved_m[rows] = moves["moved_m"].to_numpy()
        return moves, moved_m

    def _replay(self, rows: pl.DataFrame, recorders: Mapping[int, Recorder]) -> None:
        ground = self.ground
        for time, name, kind, train, listed, position_m, ref, recorder, moved_m, whole in rows.iter_rows():
            ground.run_until(time)
            loop = ground.loop(name, recorders[recorder])
            if kind == "poll":
                ground.poll(loop, Telegram(time, ref, train, None))
            elif kind == "roll_call":
                ids = listed.split() if listed else []
                if whole:
                    ground.roll_call(loop, Telegram(time, ref, None, ids), ids)
                else:
                    loop.last, loop.roll_call_ref = Telegram(time, ref, None, ids), ref
            elif whole:
                ground.reply(loop, train, Sighting(name, time, ref, position_m, moved_m))
            else:
                ground.whereabouts.last_heard[train] = Sighting(name, time, ref, position_m, moved_m)
