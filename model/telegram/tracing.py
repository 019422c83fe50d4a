"""Which circuit each bit that a train heard came from.

The tracer keeps a place in one transmitter's log, and moves it along while the train's bits agree. Healthy
traffic is passed over in one comparison. At the first frame that disagrees it asks, in this order:

1. Do the rest of this frame and the frame after it appear in a log, near this time? If that log also has
   the start of the frame, the train has changed circuit cleanly. If it does not, and it is another
   circuit's, the frame is *mixed*: its head came from the circuit left and its tail from this one.
2. Does the whole frame appear in a log?
3. Do its two ends appear in the logs of two circuits?

A frame that none of these explains is *untraced*. Since the frame after must fit too, one wrong bit is not
taken for the tail of some other circuit's telegram.
"""

from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

from .framing import Pieces
from .rail import Match, Rail

PROOF_BITS = 12
"""Fewer bits than this could be found in some log by chance."""


@dataclass
class Place:
    """Where a train is in the transmitters' logs."""

    circuit: str | None = None
    position: int | None = None
    """Of the bit that it should hear next. None once the thread is lost."""
    lag: int = 0
    """How much later the transmitter's clock runs than the train's."""
    guessed: bool = False
    """Whether the position was carried over an untraced frame."""


class Splice(NamedTuple):
    at: int
    """In the train's reel: the first bit from the circuit entered."""
    left: str
    left_end: int
    """On the rail: just after the last bit from the circuit left."""
    entered: str
    entered_start: int


class Stretch(NamedTuple):
    """Pieces in a row with the same origin. A mixed frame is a stretch by itself."""

    first: int
    end: int
    circuit: str | None
    splice: Splice | None = None


class Tracer:
    def __init__(self, pieces: Pieces, rail: Rail) -> None:
        self.rail, self.reel, self.heard = rail, pieces.reel, pieces.reel.text
        self.start, self.end = pieces.start.data, pieces.end.data
        self.start_time, self.flagged, self.joined = (
            pieces.start_time.data,
            pieces.flagged.data,
            pieces.joined.data,
        )
        self.repeats, self.last_row = pieces.repeats.data, pieces.last_row.data
        self.flag_bits, self.frame_bits = len(rail.settings.flag), rail.settings.frame_bits

    def trace(self, place: Place, first: int, end: int) -> list[Stretch]:
        """Trace one train's pieces from `first` up to `end`, moving its place along."""
        stretches: list[Stretch] = []
        piece = first
        while piece < end:
            if not self.joined[piece] or not self.flagged[piece]:
                place.position = None
            if not self.flagged[piece]:
                stretch = Stretch(piece, piece + 1, None)
            else:
                stretch = (
                    self._follow(place, piece, end)
                    or self._foreign(place, piece, end)
                    or self._extended(self._explain(place, piece), place, end)
                )
            stretches.append(stretch)
            piece = stretch.end
        return stretches

    def _extended(self, stretch: Stretch, place: Place, end: int) -> Stretch:
        """Takes up the thread after an explained frame, adding the pieces that simply continue it."""
        after = stretch.end
        if stretch.circuit is None or place.position is None:
            return stretch
        goes_on = not stretch.splice and after < end and self.joined[after] and self.flagged[after]
        if goes_on and (more := self._follow(place, after, end)):
            return Stretch(stretch.first, more.end, stretch.circuit)
        place.lag = self._lag(stretch.first, place.position - self.end[stretch.first])
        return stretch

    def _follow(self, place: Place, first: int, end: int) -> Stretch | None:
        """The pieces from `first` on that simply continue the circuit's transmission."""
        if place.position is None:
            return None
        start = self.start[first]
        stop = min(self.end[end - 1], self.reel.burst_at(start)[1])
        agreed = self.rail.agree_onward(place.position, self.heard, start, stop)
        end = bisect_right(self.end, start + agreed, first, end)
        shift = place.position - start
        # Rows missing from one log would let the place fall ever further behind the clock.
        while end > first:
            if abs(lag := self._lag(end - 1, shift)) <= self.rail.window:
                place.position, place.lag, place.guessed = self.end[end - 1] + shift, lag, False
                return Stretch(first, end, place.circuit)
            end -= 1
        return None

    def _lag(self, piece: int, shift: int) -> int:
        return self.rail.reel.time_at(self.end[piece] - 1 + shift) - self.last_bit_time(piece)

    def last_bit_time(self, piece: int) -> int:
        return self.reel.time_in(self.last_row[piece], self.end[piece] - 1)

    def _foreign(self, place: Place, first: int, end: int) -> Stretch | None:
        """Passes at once over repeats of a telegram that is in no log, as on a circuit that has none."""
        if place.position is not None or not self.repeats[first]:
            return None
        last = first
        while last < min(end, first + 256) and self.repeats[last + 1]:
            last += 1
        if last == first or self.was_sent(first, last):
            return None
        return Stretch(first, last, None)

    def was_sent(self, first: int, last: int) -> bool:
        """Whether any log has the bits of piece `first`, near the time from there to piece `last`."""
        bits = self.heard[self.start[first] : self.end[first]]
        return self.rail.holds(bits, self.start_time[first], self.start_time[last])

    def _explain(self, place: Place, piece: int) -> Stretch:
        start, end = self.start[piece], self.end[piece]
        ahead = min(self.end[piece + 1], end + self.frame_bits) if self.joined[piece + 1] else end
        head_end = start
        if place.position is not None:
            head_end += self.rail.agree_onward(place.position, self.heard, start, end)
        attempts = [(head_end, ahead), (start, end)]
        if not self._carries_on(place, start, end, ahead):
            attempts += [(head_end, min(ahead, end + self.flag_bits)), (end, ahead)]
        for bits in dict.fromkeys(attempts):
            if bits[0] < bits[1] and (stretch := self._try(place, piece, head_end, *bits)):
                return stretch
        if place.position is None or place.guessed or not self._sending(place.position, end - start):
            place.position = None
        else:
            place.position, place.guessed = place.position + end - start, True
        return Stretch(piece, piece + 1, None)

    def _carries_on(self, place: Place, start: int, end: int, ahead: int) -> bool:
        """Whether the next frame is just what the same circuit sent next."""
        if place.position is None or ahead == end or not self._sending(place.position, end - start):
            return False
        return self.rail.agree_onward(place.position + end - start, self.heard, end, ahead) == ahead - end

    def _sending(self, position: int, bits: int) -> bool:
        return position + bits <= self.rail.reel.burst_at(position - 1)[1]

    def _try(self, place: Place, piece: int, head_end: int, low: int, high: int) -> Stretch | None:
        """Explain a frame by the log in which the bits from `low` to `high` are found, if that works."""
        start, end = self.start[piece], self.end[piece]
        time = self.start_time[piece] if low == start else self.reel.time_at(low)
        tail = self.rail.locate(self.heard[low:high], time, place.lag, place.circuit)
        if tail is None:
            return None
        shift = tail.position - low
        tail_start = low - self.rail.agree_back(tail.position, self.heard[start:low])
        proof = high - tail_start - (self.flag_bits if high > end else 0)
        is_weak = proof < PROOF_BITS and low > start
        # Few bits will do if the transmitter was switched on just there.
        if tail_start >= end or (is_weak and self.rail.reel.burst_at(tail.position)[0] != tail_start + shift):
            return None
        if tail_start <= start + self.flag_bits:
            stretch = Stretch(piece, piece + 1, tail.circuit)
        elif splice := self._splice(place, start, head_end, tail_start, tail, shift):
            stretch = Stretch(piece, piece + 1, splice.left, splice)
        else:
            return None
        place.circuit, place.position, place.guessed = tail.circuit, end + shift, False
        return stretch

    def _splice(
        self, place: Place, start: int, head_end: int, tail_start: int, tail: Match, shift: int
    ) -> Splice | None:
        """Join a frame's tail to the circuit that sent its head."""
        rail, left, position = self.rail, place.circuit, place.position
        followed = left is not None and position is not None and head_end >= tail_start
        if left == tail.circuit and position is not None:
            return None
        # Circuits that send the same telegram in step can leave the place on the wrong one.
        if not (followed and left is not None and tail.circuit in rail.geography.onward.get(left, ())):
            head = self._head(start, tail_start, tail.circuit, place.lag, left if followed else None)
            if head is not None:
                left, position, followed = head.circuit, head.position, True
                head_end = tail_start + rail.agree_onward(
                    position + tail_start - start, self.heard, tail_start, max(head_end, tail_start)
                )
        if not followed or left is None or position is None:
            return None
        # Where the two logs agree, either could have sent the bits, unless one starts or stops there.
        if rail.reel.burst_at(tail.position)[0] == tail_start + shift:
            at = tail_start
        elif rail.reel.burst_at(position)[1] == position + head_end - start:
            at = head_end
        else:
            at = (tail_start + head_end) // 2
        return Splice(at, left, position + at - start, tail.circuit, at + shift)

    def _head(self, start: int, end: int, entered: str, lag: int, followed: str | None) -> Match | None:
        """A circuit next to `entered` that sent these bits, unless `followed` is as good an answer."""
        rail = self.rail
        head = rail.locate_beside(self.heard[start:end], self.reel.time_at(start), lag, entered, followed)
        if head is None:
            return None
        cut_off = rail.reel.burst_at(head.position)[1] == head.position + end - start
        return head if followed or cut_off or end - start - self.flag_bits >= PROOF_BITS else None
