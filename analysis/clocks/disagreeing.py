"""The test that every audit runs: do two logs that rules compare plainly keep different time?

They do only if few of their marks match as they stand, *and* one other offset makes most of them match, at
several places. A fault spoils some marks, but cannot move them all by the same amount.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from ...ingest.manifest import Correction, Disagreement
from ..batches import Piece
from .evidence import Evidence, weigh
from .fitting import LEAST_OVERLAP, LEAST_SHARE, Line
from .logs import Clock, Reader
from .marks import PASSAGES, no_marks

COMPARED = (
    ("telegram_rx", "telegram_tx"),
    *(
        (stream, circuits)
        for stream in ("position", "signal", "telegram_tx")
        for circuits in ("relay", "scan")
    ),
)

_MINUTE = 60_000_000
_SAMPLE, _MARGIN = 20 * _MINUTE, 11 * _MINUTE
_MOST_SAMPLES, _MOST_PARTS, _MOST_ROWS = 8, 64, 250_000
_FEWEST_PLACES = 3


class Skew(NamedTuple):
    clock: Clock
    other: Clock
    ahead: float
    """In seconds."""
    kind: str
    matches: int


class Sampler:
    def __init__(self, reader: Reader, clocks: list[Clock], corrections: Mapping[int, Correction]) -> None:
        self.reader, self.corrections = reader, corrections
        self.clocks: dict[str, list[Clock]] = {}
        for clock in clocks:
            for stream in clock.streams:
                self.clocks.setdefault(stream, []).append(clock)
        self.samples: dict[tuple[Clock, str, int, int], pl.DataFrame] = {}

    def disagreements(self, *, tried_aligning: bool) -> list[Disagreement]:
        pairs = [pair for pair in COMPARED if set(pair) <= self.clocks.keys()]
        skews = {pair: skew for pair in pairs if (skew := next(self._skews(*pair), None))}
        if not skews:
            return []
        message = _message(list(skews.values()), tried_aligning)
        return [Disagreement(streams=pair, message=message) for pair in skews]

    def _span(self, clock: Clock, stream: str) -> tuple[int, int]:
        pieces = clock.pieces(stream, self.corrections)
        return pieces[0].first, max(piece.last for piece in pieces)

    def _skews(self, stream: str, other: str) -> Iterator[Skew]:
        spans = [self._span(clock, other) for clock in self.clocks[other]]
        other_first, other_last = min(first for first, _ in spans), max(last for _, last in spans)
        ours = {clock: self._span(clock, stream) for clock in self.clocks[stream]}
        # The start of the time that both cover, and, for the sake of drift, its end.
        samples = [
            (clock, start)
            for clock, (first, last) in ours.items()
            if (low := max(first, other_first - _MARGIN)) <= (high := min(last, other_last + _MARGIN))
            for start in ([low] if high - low <= _SAMPLE else [low, high - _SAMPLE])
        ]
        agree = False
        for clock, start in samples[:: -(-len(samples) // _MOST_SAMPLES) or 1]:
            evidence = self._weigh(clock, stream, start, other, start)
            if evidence and self._agrees(max(evidence, key=lambda each: each.pairing.size)):
                agree = True
            else:
                yield from self._plain_skews(clock, other, evidence, overlapping=True)
        if not agree:
            # A wrong zone or date: the two logs will have begun at about the same true time.
            clock, (first, _) = min(ours.items(), key=lambda item: item[1])
            if abs(first - other_first) > _MARGIN:
                evidence = self._weigh(clock, stream, first, other, other_first)
                yield from self._plain_skews(clock, other, evidence, overlapping=False)

    def _weigh(self, clock: Clock, stream: str, start: int, other: str, other_start: int) -> list[Evidence]:
        ours = self._marks(clock, stream, start, start + _SAMPLE)
        window = other_start - _MARGIN, other_start + _SAMPLE + _MARGIN
        near = [
            each for each in self.clocks[other] if each is not clock and self._within(each, other, *window)
        ]
        theirs = [self._marks(each, other, *window) for each in near[:_MOST_PARTS]] if ours.height else []
        return list(weigh(stream, ours, other, pl.concat([no_marks(), *theirs])))

    def _within(self, clock: Clock, stream: str, start: int, end: int) -> list[Piece]:
        return [
            piece
            for piece in clock.pieces(stream, self.corrections)
            if piece.first < end and piece.last >= start
        ]

    def _marks(self, clock: Clock, stream: str, start: int, end: int) -> pl.DataFrame:
        if (key := (clock, stream, start, end)) not in self.samples:
            frames, room = [], _MOST_ROWS
            for piece in self._within(clock, stream, start, end)[:_MOST_PARTS]:
                if room > 0:
                    rows = piece.load(self.reader.folder)
                    low, high = rows["time"].search_sorted(pl.Series([start, end]), "left")
                    frames.append(rows.slice(low, min(high - low, room)))
                    room -= frames[-1].height
            joined = [pl.concat(frames).sort("time", maintain_order=True)] if room < _MOST_ROWS else []
            self.samples[key] = self.reader.marks(clock, stream, joined)
        return self.samples[key]

    def _limit(self, evidence: Evidence) -> float:
        """The offset from which rules would go wrong. Telegrams are matched to within match_ms."""
        return (
            evidence.plainly_off
            if evidence.kind == PASSAGES
            else 0.9 * self.reader.site.telegram.match_ms / 1000
        )

    def _agrees(self, evidence: Evidence) -> bool:
        matched, share = evidence.pairing.score(Line(0), self._limit(evidence))
        return share >= LEAST_SHARE / 2 and matched.sum() >= min(evidence.fewest, evidence.pairing.size / 2)

    def _plain_skews(
        self, clock: Clock, other: str, found: list[Evidence], *, overlapping: bool
    ) -> Iterator[Skew]:
        for evidence in found:
            best, limit = evidence.fits[0], self._limit(evidence)
            # On a regular timetable the offset may be open, and yet be certain not to be zero.
            fitting = overlapping and best.matches >= evidence.fewest and best.share >= LEAST_SHARE
            fitting = fitting and best.matches >= LEAST_OVERLAP * evidence.pairing.size
            if (
                (evidence.doubt is None or fitting)
                and best.keys >= _FEWEST_PLACES
                and abs(best.line.offset) > limit
            ):
                yield Skew(clock, self.clocks[other][0], -best.line.offset, evidence.kind, best.matches)


def _message(skews: list[Skew], tried_aligning: bool) -> str:
    told = "; ".join(
        f"{skew.clock.name} seems {abs(skew.ahead):,.1f} s {'ahead of' if skew.ahead > 0 else 'behind'} "
        f"{skew.other.name}, by {skew.matches} {skew.kind}"
        for skew in skews
    )
    cure = (
        "Set offset_ms under [[source]] in the site file."
        if tried_aligning
        else f"Add --align-clocks with the file whose clock is right, such as {skews[0].other.sources[0].name}."
    )
    return f"Clocks disagree: {told}. The rules that compare these logs were not checked. {cure}"
