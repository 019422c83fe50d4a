"""What traced frames show: boundary crossings, merges, and frames that nobody sent."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress

import numpy as np

from ..tables import Output, Ref, microseconds
from .framing import BAD_CRC, LONG, REASONS, SHORT, VERDICTS, Pieces
from .payload import describe_payload
from .strays import StrayJudge
from .tables import Crossing, Merge, Strays
from .tracing import Splice, Stretch, Tracer


@dataclass
class Trail:
    """What is remembered of a train's last traced frame, and of the untraced ones since."""

    circuit: str | None = None
    flag_time: int = 0
    telegram: str | None = None
    """The last one that it accepted from a known circuit."""
    traced: bool = False
    """Whether its latest frame was traced."""
    strays: Strays | None = None


def end_strays(trail: Trail, after: str | None, judge: StrayJudge) -> None:
    if trail.strays:
        judge.ask(trail.strays, after)
        trail.strays = None


class Notes:
    def __init__(
        self, pieces: Pieces, tracer: Tracer, judge: StrayJudge, episode_gap_ms: float, out: Output
    ) -> None:
        self.pieces, self.tracer, self.rail, self.out = pieces, tracer, tracer.rail, out
        self.judge = judge
        self.sure, self.first_row, self.last_row = (
            pieces.sure.data,
            pieces.first_row.data,
            pieces.last_row.data,
        )
        self.reason = pieces.reason.data
        self.settings = self.rail.settings
        self.flag_bits, self.frame_bits = len(self.settings.flag), self.settings.frame_bits
        self.describe = cache(partial(describe_payload, fields=self.settings.fields))
        self.bit_time = self.settings.bit_time
        self.episode_gap = microseconds(episode_gap_ms)
        self.silence = microseconds(self.settings.max_no_signal_ms)
        self.accepted = (pieces.accepted & pieces.sure).tobytes()
        self.odd_ones = _odd_ones_out(pieces)
        self.suspected: dict[int, int] = {}
        """The splice in each piece that is a suspected merge."""

    def note(self, train: str, trail: Trail, stretch: Stretch) -> None:
        if not self.tracer.flagged[stretch.first]:
            return
        if stretch.circuit is None:
            self._untraced(train, trail, stretch)
            return
        end_strays(trail, stretch.circuit, self.judge)
        start_time = self.tracer.start_time
        if stretch.splice:
            trail.circuit = stretch.splice.entered
            if self.sure[stretch.first]:
                self._mixed(train, stretch.first, stretch.splice)
            trail.flag_time = self.tracer.last_bit_time(stretch.first) + round(self.bit_time)
        else:
            if trail.circuit is not None and trail.circuit != stretch.circuit and self.sure[stretch.first]:
                self._clean_crossing(train, trail.circuit, stretch.circuit, trail.flag_time, stretch.first)
            trail.circuit, trail.flag_time = stretch.circuit, start_time[stretch.end - 1]
        if (last := self.accepted.rfind(True, stretch.first, stretch.end)) >= 0:
            trail.telegram = self._payload(last)
        trail.traced = True

    def note_untraceable(self, train: str, first: int, end: int) -> None:
        """With no transmitter's log at all, only the frames around one can tell anything."""
        for piece in self.odd_ones[bisect_left(self.odd_ones, first) : bisect_left(self.odd_ones, end)]:
            self._suspect(train, piece)

    def _payload(self, piece: int) -> str:
        return self.tracer.heard[self.tracer.start[piece] + self.flag_bits : self.tracer.end[piece]]

    def _told(self, payload: str | None) -> str | None:
        return None if payload is None else self.describe(payload)

    def _refs(self, *pieces: int) -> list[Ref]:
        """The rows of each: of a long one, the first few and the last."""
        rows = [range(self.first_row[piece], self.last_row[piece] + 1) for piece in pieces]
        return [self.pieces.reel.ref(row) for each in rows for row in (*each[:-1][:4], each[-1])]

    def _phase(self, bits: int) -> int:
        half = self.frame_bits // 2
        return (bits + half) % self.frame_bits - half

    def _clean_crossing(self, train: str, left: str, entered: str, flag_time: int, piece: int) -> None:
        time = self.tracer.start_time[piece]
        if time - flag_time <= self.silence and self.rail.geography.may_adjoin(left, entered):
            # The flag before a frame of the wrong length may still have been the old circuit's.
            own_flag = piece + (self.reason[piece] in (SHORT, LONG) and self._runs_into_flag(piece))
            phase = self._phase(round((self.tracer.start_time[own_flag] - flag_time) / self.bit_time))
            logic = self.settings.is_logic_boundary(left, entered)
            ref = self.pieces.reel.ref(self.first_row[piece])
            self.out.add(Crossing(train, time, left, entered, logic, phase, None, "clean", ref))

    def _runs_into_flag(self, piece: int) -> bool:
        return bool(self.pieces.joined[piece + 1] and self.tracer.flagged[piece + 1])

    def _mixed(self, train: str, piece: int, splice: Splice) -> None:
        left = self.rail.telegram_at(splice.left_end - 1, later=False)
        entered = self.rail.telegram_at(splice.entered_start, later=True)
        sent = [splice.left_end - 1, splice.entered_start, *(at for _, at in filter(None, (left, entered)))]
        logic = self.settings.is_logic_boundary(splice.left, splice.entered)
        merge = self._merge(train, piece, splice.at, left and left[0], entered and entered[0])
        merge.evidence.extend(map(self.rail.reel.ref_at, sent))
        already_sent = splice.entered_start - self.rail.reel.burst_at(splice.entered_start)[0]
        merge = merge._replace(
            circuit_left=splice.left,
            circuit_entered=splice.entered,
            already_sent=min(already_sent, 4 * self.frame_bits),
            logic_boundary=logic,
        )
        self.out.add(merge)

        if not self.pieces.accepted[piece]:
            outcome = "merge-rejected"
        else:
            outcome = (
                "clean" if merge.bits in (merge.telegram_left, merge.telegram_entered) else "merge-accepted"
            )
        excess = len(merge.bits) - (self.settings.payload_bits or len(merge.bits))
        circuits, ref = (splice.left, splice.entered), merge.evidence[0]
        self.out.add(
            Crossing(train, merge.time, *circuits, logic, self._phase(excess), abs(excess), outcome, ref)
        )

    def _merge(self, train: str, piece: int, at: int, left: str | None, entered: str | None) -> Merge:
        pieces, bits = self.pieces, self._payload(piece)
        return Merge(
            train=train,
            time=pieces.reel.time_at(at),
            start_time=self.tracer.start_time[piece],
            end_time=int(pieces.end_time[piece]),
            bits=bits,
            splice=at - self.tracer.start[piece] - self.flag_bits,
            circuit_left=None,
            circuit_entered=None,
            telegram_left=left,
            telegram_entered=entered,
            already_sent=None,
            logic_boundary=None,
            suspected=False,
            verdict="accepted" if pieces.valid[piece] else "discarded",
            reason=REASONS[pieces.reason[piece]],
            recorded_verdict=VERDICTS[pieces.recorded[piece]],
            told=self.describe(bits),
            told_left=self._told(left),
            told_entered=self._told(entered),
            evidence=[pieces.reel.ref_at(at), *self._refs(piece)],
        )

    def _suspect(self, train: str, piece: int) -> bool:
        """Note a frame that is the head of the one before and the tail of the one after."""
        before, bits, after = (self._payload(piece + step) for step in (-1, 0, 1))
        if not len(before) == len(bits) == len(after):
            return False
        head = len(bits) - (int(bits, 2) ^ int(before, 2)).bit_length()
        differing = int(bits, 2) ^ int(after, 2)
        tail_start = len(bits) - ((differing & -differing).bit_length() - 1)
        if tail_start > head:
            return False
        self.suspected[piece] = splice = (tail_start + head) // 2
        merge = self._merge(train, piece, self.tracer.start[piece] + self.flag_bits + splice, before, after)
        merge.evidence.extend(self._refs(piece - 1, piece + 1))
        self.out.add(merge._replace(suspected=True))
        return True

    def _untraced(self, train: str, trail: Trail, stretch: Stretch) -> None:
        piece, was_traced, trail.traced = stretch.first, trail.traced, False
        odd_one = self.odd_ones[(at := bisect_left(self.odd_ones, piece)) : at + 1] == [piece]
        # Between two frames from logged circuits, a merge would have been traced.
        if (
            odd_one
            and not (was_traced and self.tracer.was_sent(piece + 1, piece + 1))
            and self._suspect(train, piece)
        ):
            return
        for piece in compress(range(stretch.first, stretch.end), self.accepted[stretch.first : stretch.end]):
            start, end = self.tracer.start_time[piece], int(self.pieces.end_time[piece])
            if trail.strays and start - trail.strays.end_time > self.episode_gap:
                end_strays(trail, None, self.judge)
            if trail.strays is None:
                bits = self._payload(piece)
                told, before = self.describe(bits), self._told(trail.telegram)
                trail.strays = Strays(train, start, end, 0, bits, told, trail.circuit, before, False, [])
            if trail.strays.frames < 3:
                trail.strays.evidence.extend(self._refs(piece))
            trail.strays = trail.strays._replace(end_time=end, frames=trail.strays.frames + 1)


def _odd_ones_out(pieces: Pieces) -> list[int]:
    """Frames of the right length that come once, straight between a repeated telegram and another."""
    whole = pieces.flagged & pieces.sure & ((pieces.reason == 0) | (pieces.reason == BAD_CRC))
    unlike_last = pieces.joined & ~pieces.repeats
    odd = whole[1:-1] & unlike_last[1:-2] & unlike_last[2:-1]
    odd &= pieces.repeats[:-3] & pieces.valid[:-2] & pieces.valid[2:]
    return (np.flatnonzero(odd) + 1).tolist()
