"""Transmissions, from the transmitters' logs alone.

A transmission is a run of bits with no break. What matters is how it begins: with a flag, with more than a
payload's worth of idle bits, or with the tail of a telegram, which a train may join to another's head.
This model needs no train's log, so it still runs when the two clocks disagree.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal, NamedTuple

import polars as pl

from ..layout import Layout
from ..replay import Batch, Model, Recorder, SecondStep, nothing_more
from ..site import Site
from ..tables import Ref, RowType
from .logbook import Logbook
from .reel import Reel, break_time, coarse_reason, coarsest, prepare
from .tables import Transmission

Beginning = Literal["log", "recorder"] | None


class Burst(NamedTuple):
    """A transmission, or as much of it as one batch holds."""

    circuit: str
    recorder: int
    start: int
    first_ref: Ref
    resolution: int
    pauses: int
    first_row_time: int
    end: int
    last_ref: Ref
    sure: bool
    head: str


@dataclass
class Sending:
    circuit: str
    start: int
    first_ref: Ref
    begins_with: Beginning
    resolution: int
    pauses: int
    head: str = ""
    """Its first bits, up to a frame and a flag."""
    end: int = 0
    last_ref: Ref = 0
    sure: bool = True


class Transmitters(Model):
    name = "transmitters"
    reads = ("telegram_tx",)
    tables: ClassVar[Mapping[str, RowType]] = {"transmissions": Transmission}
    settings = ("telegram",)

    def __init__(self, site: Site, present: frozenset[str]) -> None:
        super().__init__(site, present)
        self.sending: dict[str, Sending] = {}
        self.ended: list[Sending] = []
        self.pauses: Counter[int] = Counter()
        self.logbook = Logbook()
        self.any_unsure = False
        self.sure_starts = 0
        """How many more transmissions had times fine enough than had not."""
        self.past_boundary = _past_logic_boundaries(site)

    def begin(self, batch: Batch) -> SecondStep:
        rows = batch.frames["telegram_tx"]
        if rows.is_empty():
            return nothing_more
        settings = self.site.telegram
        resolutions = {number: recorder.resolution for number, recorder in batch.recorders.items()}
        reel = Reel(prepare(rows, "circuit", settings, resolutions, self.pauses), settings)
        return partial(self._follow, reel)

    def pause(self, recorder: Recorder, time: int) -> None:
        self.pauses[recorder.number] += 1

    def finish(self, end: int) -> None:
        self.ended += self.sending.values()
        self._write_ended()
        if self.any_unsure:
            reason = coarse_reason("telegram_tx")
            self.out.not_checked("telegram.unguarded-start", reason, partly=self.sure_starts > 0)

    def _follow(self, reel: Reel) -> None:
        self.logbook.note(reel)
        settings = self.site.telegram
        head_bits, longest_hole = settings.frame_bits + len(settings.flag), break_time(settings)
        bursts = _bursts(reel, head_bits)
        # Between two others of its circuit, with no outage before it, a burst is a whole transmission.
        circuit, pauses = bursts["circuit"], bursts["pauses"]
        follows = circuit.eq_missing(circuit.shift()) & pauses.eq_missing(pauses.shift())
        whole = follows & circuit.eq_missing(circuit.shift(-1))
        self._write(bursts.filter(whole).with_columns(begins_with=None))
        for burst in map(Burst._make, bursts.filter(~whole).iter_rows()):
            sending = self.sending.get(burst.circuit)
            if sending is None or sending.pauses != burst.pauses:
                sending = self._open(burst, self._begins_with(burst))
            elif burst.start - sending.end > longest_hole + burst.resolution:
                sending = self._open(burst, None)
            elif burst.start != sending.end and burst.resolution > coarsest(settings):
                sending.sure = False
            sending.head += burst.head[: head_bits - len(sending.head)]
            sending.end, sending.last_ref, sending.sure = (
                burst.end,
                burst.last_ref,
                sending.sure and burst.sure,
            )
        self._write_ended()

    def _open(self, burst: Burst, begins_with: Beginning) -> Sending:
        if earlier := self.sending.get(burst.circuit):
            self.ended.append(earlier)
        self.sending[burst.circuit] = Sending(
            burst.circuit, burst.start, burst.first_ref, begins_with, burst.resolution, burst.pauses
        )
        return self.sending[burst.circuit]

    def _begins_with(self, burst: Burst) -> Beginning:
        """If a circuit is sending when logging begins, its first row comes up to a row's length later."""
        earliest = burst.start - max(burst.first_row_time, break_time(self.site.telegram)) - burst.resolution
        spans = self.logbook.spans
        if self.site.telegram.always_on or earliest <= min(start for start, _ in spans.values()):
            return "log"
        return "recorder" if earliest <= spans[burst.recorder, burst.pauses][0] else None

    def _write_ended(self) -> None:
        ended, self.ended = self.ended, []
        if ended:
            self._write(pl.DataFrame([vars(each) for each in ended], infer_schema_length=None))

    def _write(self, sendings: pl.DataFrame) -> None:
        """From a frame with the fields of Sending."""
        unsure = int((~sendings["sure"]).sum())
        self.sure_starts += sendings.height - 2 * unsure
        self.any_unsure |= unsure > 0
        transmissions = sendings.with_columns(
            start_time="start",
            end_time="end",
            lead_bits=pl.when("sure").then(pl.col("head").str.find(self.site.telegram.flag, literal=True)),
            past_logic_boundary=pl.col("circuit").cast(pl.String).is_in(self.past_boundary),
            slack_ms=pl.col("resolution") / 1000,
        )
        self.out.extend(Transmission, transmissions)


def _bursts(reel: Reel, head_bits: int) -> pl.DataFrame:
    """With the columns of Burst."""
    firsts, lasts = reel.burst_rows[:-1], reel.burst_rows[1:] - 1
    openings = reel.pick(firsts).select("asset", "recorder", "time", "ref", "resolution", "pauses")
    openings = openings.rename({"asset": "circuit", "time": "start", "ref": "first_ref"})
    return openings.with_columns(
        first_row_time=reel.end_times[firsts] - reel.times[firsts],
        end=reel.end_times[lasts],
        last_ref=reel.refs(lasts),
        sure=reel.surely_unbroken(firsts, lasts),
        head=reel.burst_heads(head_bits),
    )


def _past_logic_boundaries(site: Site) -> set[str]:
    """The circuits that a train can enter over a logic boundary. With no layout, each pair's second."""
    onward = Layout(site).onward
    past: set[str] = set()
    for one, other in site.telegram.logic_boundaries:
        entered = {end for start, end in ((one, other), (other, one)) if end in onward.get(start, ())}
        past |= entered or {other}
    return past
