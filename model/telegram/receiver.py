"""Telegrams as each train received them.

A transmitter repeats a flag and a payload. A train cuts what it hears into frames and accepts those of the
right length (framing.py). When it passes to a circuit that starts in mid-frame, the head of one telegram and
the tail of another merge, and if the two are in step the merged frame is accepted. So each bit is traced to
the circuit that sent it (tracing.py), and what that shows is noted (notes.py, droughts.py).

Tracing a frame takes the frame after it and the transmitters' rows of a little later. So the newest pieces
of a batch are not yet *settled*: their rows are carried into the next batch and cut up again there.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import pairwise
from typing import ClassVar

import numpy as np
import polars as pl

from ..layout import Layout
from ..replay import Batch, Model, Recorder
from ..site import Site
from ..tables import RowType, microseconds
from .droughts import DroughtFinder, Wait, end_wait
from .framing import Pieces, longest_piece
from .notes import Notes, Trail, end_strays
from .origins import Origins
from .rail import Geography, Rail
from .reel import Ints, Reel, break_time, coarse_reason, prepare
from .strays import StrayJudge
from .tables import Crossing, Drought, Frame, Merge, Strays
from .tracing import Place, Stretch, Tracer

BIT_RULES = ("telegram.merge-*", "telegram.corrupt-accepted", "telegram.crc", "telegram.verdict")
_FRAMES_AHEAD = 5
"""Tracing looks this far on: at the next frame, and for a whole telegram of the circuit entered."""
_FOR_EVER = 2**62


@dataclass
class Run:
    """What is known of one train's run so far."""

    place: Place = field(default_factory=Place)
    trail: Trail = field(default_factory=Trail)
    wait: Wait | None = None
    skip: int = 0
    """The bits in its carried rows that come before the first carried piece."""
    settled: int = 0
    """How many of its carried pieces are there only as context for the next ones."""


class Receivers(Model):
    name = "telegram"
    reads = ("telegram_rx", "telegram_tx")
    tables: ClassVar[Mapping[str, RowType]] = {
        "frames": Frame,
        "merges": Merge,
        "crossings": Crossing,
        "stray_frames": Strays,
        "frame_droughts": Drought,
    }
    settings = ("telegram",)

    def __init__(self, site: Site, present: frozenset[str]) -> None:
        super().__init__(site, present)
        self.geography = Geography(Layout(site), site.telegram)
        self.strays = StrayJudge(self.geography.layout, microseconds(site.telegram.break_ms))
        self.runs: dict[str, Run] = {}
        self.heard: pl.DataFrame | None = None
        self.sent: pl.DataFrame | None = None
        self.pauses: Counter[int] = Counter()
        self.sure_frames = self.unsure_frames = 0
        self.resolutions = {"telegram_rx": 0, "telegram_tx": 0}

    def feed(self, batch: Batch) -> None:
        settings = self.site.telegram
        if "telegram_rx" not in self.present:
            return
        if settings.payload_bits is None and settings.framing == "flag":
            reason = "the site does not say how long a frame is. Set payload_bits under [telegram]."
            for rules in (*BIT_RULES, "telegram.no-signal"):
                self.out.not_checked(rules, reason)
            return
        self._say_what_is_lacking()
        for recorder in batch.recorders.values():
            self.resolutions[recorder.stream] = max(self.resolutions[recorder.stream], recorder.resolution)
        resolutions = {number: recorder.resolution for number, recorder in batch.recorders.items()}
        heard = prepare(batch.frames["telegram_rx"], "train", settings, resolutions, self.pauses)
        sent = prepare(batch.frames["telegram_tx"], "circuit", settings, resolutions, self.pauses)
        self.heard = heard if self.heard is None else pl.concat([self.heard, heard])
        self.sent = sent if self.sent is None else pl.concat([self.sent, sent])
        self._settle(batch.until)

    def pause(self, recorder: Recorder, time: int) -> None:
        self.pauses[recorder.number] += 1

    def finish(self, end: int) -> None:
        self._settle(_FOR_EVER)
        if self.unsure_frames:
            partly = self.sure_frames > self.unsure_frames
            for rules in BIT_RULES:
                self.out.not_checked(rules, coarse_reason("telegram_rx"), partly=partly)

    def _say_what_is_lacking(self) -> None:
        if self.site.telegram.payload_bits is None and self.site.telegram.crc is None:
            self.out.not_checked("telegram.verdict", "with no payload_bits or crc set, every row is valid")
        if "telegram_tx" not in self.present:
            reason = "with no telegram_tx log, a merge can only be suspected, and only if its length is right"
            self.out.not_checked("telegram.merge-*", reason, partly=True)

    def _settle(self, until: int) -> None:
        if self.heard is None or self.sent is None:
            return
        settings, slack = self.site.telegram, sum(self.resolutions.values())
        rail, pieces = self._unroll(self.heard, self.sent, slack)
        frame_time = settings.frame_bits * settings.bit_time + break_time(settings) + slack
        horizon = until - rail.window - round(_FRAMES_AHEAD * frame_time)
        self._move_places(rail, rail.reel.asset_rows[:-1], +1)
        earliest = horizon
        if pieces:
            ends = self._settled_ends(pieces, until, horizon)
            self._replay(pieces, rail, ends)
            self.heard = pieces.reel.tails(self._carry(pieces, ends, horizon))
            unsettled = ends[ends < pieces.by_train[1:]]
            earliest = int(pieces.start_time[unsettled].min(initial=horizon))
        from_rows = rail.rows_needed(earliest, longest_piece(settings))
        self._move_places(rail, from_rows, -1)
        self.sent = rail.reel.tails(from_rows)
        self.strays.logbook.note(rail.reel)
        self.strays.answer(self.out, is_over=until == _FOR_EVER)

    def _unroll(self, heard: pl.DataFrame, sent: pl.DataFrame, slack: int) -> tuple[Rail, Pieces | None]:
        """Both are array work, which two cores can do side by side."""
        settings, skips = self.site.telegram, {train: run.skip for train, run in self.runs.items()}
        with ThreadPoolExecutor(1) as other:
            rail = other.submit(lambda: Rail(Reel(sent, settings), settings, self.geography, slack))
            pieces = Pieces(Reel(heard, settings), settings, skips) if heard.height else None
        return rail.result(), pieces

    def _move_places(self, rail: Rail, rows: Ints, sign: int) -> None:
        """Between batches a place is counted from the first of its circuit's carried rows."""
        origins = dict(zip(rail.reel.assets, rail.reel.offsets[rows].tolist(), strict=True))
        for run in self.runs.values():
            place = run.place
            if place.circuit is not None and place.position is not None:
                position = place.position + sign * origins[place.circuit]
                place.position = position if position > 0 else None

    def _settled_ends(self, pieces: Pieces, until: int, horizon: int) -> Ints:
        """For each train, its first piece that later rows could still change the meaning of."""
        reel, settings = pieces.reel, self.site.telegram
        last_rows = reel.asset_rows[1:] - 1
        may_go_on = reel.end_times[last_rows] + break_time(settings) + reel.resolutions[last_rows] >= until
        sure_until = reel.offsets[last_rows + 1] - may_go_on * (2 * settings.frame_bits + len(settings.flag))
        unsettled = reel.end_times[pieces.last_row] >= horizon
        unsettled |= reel.offsets[pieces.last_row + 1] > np.repeat(sure_until, np.diff(pieces.by_train))
        found = np.append(np.flatnonzero(unsettled), len(unsettled))
        firsts = pieces.by_train[:-1] + [self.runs.setdefault(train, Run()).settled for train in reel.assets]
        return np.minimum(found[np.searchsorted(found, firsts)], pieces.by_train[1:])

    def _replay(self, pieces: Pieces, rail: Rail, ends: Ints) -> None:
        reel, settings = pieces.reel, self.site.telegram
        tracer = Tracer(pieces, rail)
        notes = Notes(pieces, tracer, self.strays, self.site.episode_gap_ms, self.out)
        origins = Origins(pieces)
        droughts = DroughtFinder(pieces, rail, origins.last_circuit, self.out)
        run_starts = self._run_starts(pieces)
        for train, context, end in zip(reel.assets, pieces.by_train.tolist(), ends.tolist(), strict=False):
            first = context + self.runs[train].settled
            after = bisect_right(run_starts, max(first - 1, context))
            cuts = run_starts[after : bisect_right(run_starts, end - 1)]
            for number, (low, high) in enumerate(pairwise([first, *cuts, end])):
                if number:
                    self._end_run(train)
                run = self.runs.setdefault(train, Run())
                if low >= high:
                    continue
                if "telegram_tx" in self.present:
                    stretches = tracer.trace(run.place, low, high)
                    for stretch in stretches:
                        notes.note(train, run.trail, stretch)
                else:
                    stretches = [Stretch(low, high, None)]
                    notes.note_untraceable(train, low, high)
                origins.extend(stretches)
                run.wait = droughts.watch(train, run.wait, low, high)
        frames = origins.frames(notes.suspected, len(settings.flag))
        self.out.extend(Frame, frames)
        self.sure_frames += frames.height
        self.unsure_frames += origins.unsure_frames()

    def _run_starts(self, pieces: Pieces) -> list[int]:
        pauses = pieces.reel.pauses[pieces.first_row]
        silent = pieces.start_time[1:] - pieces.end_time[:-1] > microseconds(self.site.run_gap_ms)
        return (np.flatnonzero((silent & ~pieces.joined[1:-1]) | (pauses[1:] != pauses[:-1])) + 1).tolist()

    def _carry(self, pieces: Pieces, ends: Ints, horizon: int) -> Ints:
        """End the runs that have lapsed, and give each train's first row that the next batch needs."""
        reel = pieces.reel
        # Two settled pieces stay, to show whether the telegram before an unsettled one was a repeat.
        kept = np.maximum(ends - 2, pieces.by_train[:-1])
        rows = pieces.first_row[kept]
        skips = pieces.start[kept] - reel.offsets[rows]
        lapsed = reel.end_times[reel.asset_rows[1:] - 1] < horizon - microseconds(self.site.run_gap_ms)
        lapsed &= ends == pieces.by_train[1:]
        columns = zip(reel.assets, skips.tolist(), (ends - kept).tolist(), lapsed.tolist(), strict=True)
        for train, skip, settled, is_over in columns:
            self.runs[train].skip, self.runs[train].settled = skip, settled
            if is_over:
                self._end_run(train)
        return np.where(lapsed, reel.asset_rows[1:], rows)

    def _end_run(self, train: str) -> None:
        run = self.runs.pop(train)
        end_strays(run.trail, None, self.strays)
        if run.wait:
            end_wait(train, run.wait, self.site.telegram.max_no_signal_ms, self.out)
