"""Telegrams as each train received them.

A transmitter repeats a flag and a payload. A train cuts what it hears into frames and accepts those of the
right length (framing.py). When it passes to a circuit that starts in mid-frame, the head of one telegram and
the tail of another merge, and if the two are in step the merged frame is accepted. So each bit is traced to
the circuit that sent it (tracing.py), and what that shows is noted (notes.py, droughts.py).
A batch's newest frames wait for the next one (rounds.py).
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import ClassVar

from ..layout import Layout
from ..replay import Batch, Model, Recorder, SecondStep
from ..site import Site
from ..tables import RowType, microseconds
from .droughts import DroughtFinder, Wait, end_wait
from .framing import Pieces
from .notes import Notes, Trail, end_strays
from .origins import Origins
from .rail import Geography, Rail
from .reel import Ints, coarse_reason, prepare
from .rounds import FOR_EVER, Round, Rounds, Settled
from .strays import StrayJudge
from .tables import Crossing, Drought, Frame, Merge, Strays
from .tracing import Place, Stretch, Tracer

BIT_RULES = ("telegram.merge-*", "telegram.corrupt-accepted", "telegram.crc", "telegram.verdict")


@dataclass
class Run:
    """What is known of one train's run so far."""

    place: Place = field(default_factory=Place)
    trail: Trail = field(default_factory=Trail)
    wait: Wait | None = None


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
        self.rounds = Rounds(site, self.geography)
        self.pauses: Counter[int] = Counter()
        self.sure_frames = self.unsure_frames = 0
        self.resolutions = {"telegram_rx": 0, "telegram_tx": 0}

    def begin(self, batch: Batch) -> SecondStep:
        settings = self.site.telegram
        if "telegram_rx" not in self.present or not self._knows_frames():
            return self._say_what_is_lacking
        for recorder in batch.recorders.values():
            self.resolutions[recorder.stream] = max(self.resolutions[recorder.stream], recorder.resolution)
        resolutions = {number: recorder.resolution for number, recorder in batch.recorders.items()}
        self.rounds.add(
            prepare(batch.frames["telegram_rx"], "train", settings, resolutions, self.pauses),
            prepare(batch.frames["telegram_tx"], "circuit", settings, resolutions, self.pauses),
        )
        return partial(self._take, self.rounds.cut(batch.until, sum(self.resolutions.values())))

    def pause(self, recorder: Recorder, time: int) -> None:
        self.pauses[recorder.number] += 1

    def finish(self, end: int) -> None:
        self._take(self.rounds.cut(FOR_EVER, sum(self.resolutions.values())), is_over=True)
        if self.unsure_frames:
            partly = self.sure_frames > self.unsure_frames
            for rules in BIT_RULES:
                self.out.not_checked(rules, coarse_reason("telegram_rx"), partly=partly)

    def _knows_frames(self) -> bool:
        return self.site.telegram.payload_bits is not None or self.site.telegram.framing != "flag"

    def _say_what_is_lacking(self) -> None:
        if "telegram_rx" not in self.present:
            return
        if not self._knows_frames():
            reason = "the site does not say how long a frame is. Set payload_bits under [telegram]."
            for rules in (*BIT_RULES, "telegram.no-signal"):
                self.out.not_checked(rules, reason)
            return
        if self.site.telegram.payload_bits is None and self.site.telegram.crc is None:
            self.out.not_checked("telegram.verdict", "with no payload_bits or crc set, every row is valid")
        if "telegram_tx" not in self.present:
            reason = "with no telegram_tx log, a merge can only be suspected, and only if its length is right"
            self.out.not_checked("telegram.merge-*", reason, partly=True)

    def _take(self, cut: Round | None, *, is_over: bool = False) -> None:
        if cut is None:
            return
        self._say_what_is_lacking()
        rail = cut.rail
        self._move_places(rail, rail.reel.asset_rows[:-1], +1)
        if cut.pieces:
            self._replay(cut.pieces, rail, cut.settled)
        self._move_places(rail, cut.kept_rows, -1)
        self.strays.logbook.note(rail.reel)
        self.strays.answer(self.out, is_over=is_over)

    def _move_places(self, rail: Rail, rows: Ints, sign: int) -> None:
        """Between batches a place is counted from the first of its circuit's carried rows."""
        origins = dict(zip(rail.reel.assets, rail.reel.offsets[rows].tolist(), strict=True))
        for run in self.runs.values():
            place = run.place
            if place.circuit is not None and place.position is not None:
                position = place.position + sign * origins[place.circuit]
                place.position = position if position > 0 else None

    def _replay(self, pieces: Pieces, rail: Rail, settled: list[Settled]) -> None:
        tracer = Tracer(pieces, rail)
        notes = Notes(pieces, tracer, self.strays, self.site.episode_gap_ms, self.out)
        origins = Origins(pieces)
        droughts = DroughtFinder(pieces, rail, origins.last_circuit, self.out)
        for train, edges, _ in settled:
            for number, (low, high) in enumerate(pairwise(edges)):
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
        for lapsed in (each.train for each in settled if each.has_lapsed):
            self._end_run(lapsed)
        frames = origins.frames(notes.suspected, len(self.site.telegram.flag))
        self.out.extend(Frame, frames)
        self.sure_frames += frames.height
        self.unsure_frames += origins.unsure_frames()

    def _end_run(self, train: str) -> None:
        run = self.runs.pop(train)
        end_strays(run.trail, None, self.strays)
        if run.wait:
            end_wait(train, run.wait, self.site.telegram.max_no_signal_ms, self.out)
