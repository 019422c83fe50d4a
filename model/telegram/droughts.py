"""Times in which a train accepted no frame.

A frame is accepted when its last bit arrives, so a drought runs from the end of one accepted frame to the
end of the next. It may also run from a run's first bit, or to its last.
"""

import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..tables import Output, Ref, microseconds
from .framing import Pieces
from .rail import Rail
from .tables import Drought


@dataclass
class Wait:
    """A train's wait for its next frame."""

    since: int
    since_ref: Ref
    heard_until: int
    heard_ref: Ref
    slack: int
    circuit: str | None = None
    telegram: str | None = None
    entry: str | None = None
    """The circuit on which the run began."""
    bits: int = 0
    idle_bits: int = 0
    before_break: tuple[int, Ref, int] | None = None
    """`heard_until`, `heard_ref` and `bits` as they were at the first break."""


def end_wait(train: str, wait: Wait, limit_ms: float, out: Output) -> None:
    """The run is over. Only the time in which bits went on arriving counts."""
    if wait.heard_until - wait.since > microseconds(limit_ms):
        evidence = [wait.since_ref, wait.heard_ref]
        slack_ms = wait.slack / 1000
        out.add(
            Drought(
                train, wait.since, wait.heard_until, wait.circuit, wait.bits, 0, slack_ms, False, evidence
            )
        )


class DroughtFinder:
    def __init__(
        self, pieces: Pieces, rail: Rail, circuit_of: Callable[[int], str | None], out: Output
    ) -> None:
        self.pieces, self.rail, self.circuit_of, self.out = pieces, rail, circuit_of, out
        self.settings = rail.settings
        self.limit = microseconds(self.settings.max_no_signal_ms)
        size = self.settings.frame_bits - len(self.settings.flag)
        self.idle = re.compile(f"0{{{size},}}|1{{{size},}}|(?:01){{{size // 2 + 1},}}")
        accepted = np.flatnonzero(pieces.accepted)
        self.accepted = accepted.data
        self.stops: list[int] = accepted[:-1][np.diff(pieces.end_time[accepted]) > self.limit].tolist()
        """The accepted pieces that no other follows in time."""

    def watch(self, train: str, wait: Wait | None, first: int, end: int) -> Wait:
        """Go through pieces of one run, passing over those between frames that come in time."""
        pieces = self.pieces
        if wait is None:
            start, ref = int(pieces.start_time[first]), pieces.reel.ref(pieces.first_row[first])
            wait = Wait(start, ref, start, ref, int(pieces.reel.resolutions[pieces.first_row[first]]))
        piece = first
        while piece < end:
            if not pieces.joined[piece] and wait.before_break is None:
                wait.before_break = wait.heard_until, wait.heard_ref, wait.bits
            if pieces.accepted[piece]:
                entry = self._accept(train, wait, piece)
                piece = self._last_in_time(piece, end)
                time, ref = self._ending(piece)
                wait = Wait(
                    time, ref, time, ref, wait.slack, self.circuit_of(piece), pieces.bits[piece], entry
                )
            else:
                self._discard(wait, piece)
            piece += 1
        return wait

    def _last_in_time(self, piece: int, end: int) -> int:
        last = self.accepted[bisect_left(self.accepted, end) - 1]
        stop = bisect_left(self.stops, piece)
        return min(self.stops[stop], last) if stop < len(self.stops) else last

    def _ending(self, piece: int) -> tuple[int, Ref]:
        return int(self.pieces.end_time[piece]), self.pieces.reel.ref(self.pieces.last_row[piece])

    def _discard(self, wait: Wait, piece: int) -> None:
        wait.heard_until, wait.heard_ref = self._ending(piece)
        wait.bits += int(self.pieces.end[piece] - self.pieces.start[piece])
        wait.idle_bits += sum(map(len, self.idle.findall(self.pieces.bits[piece])))

    def _accept(self, train: str, wait: Wait, piece: int) -> str | None:
        """End a wait, and give the circuit on which the run began."""
        time, ref = self._ending(piece)
        circuit = self.circuit_of(piece)
        if time - wait.since > self.limit:
            if wait.before_break and self._came_back(wait, circuit, time):
                wait.heard_until, wait.heard_ref, wait.bits = wait.before_break
                end_wait(train, wait, self.settings.max_no_signal_ms, self.out)
                return circuit
            known = circuit is not None and wait.circuit is not None
            at_boundary = circuit != wait.circuit if known else self.pieces.bits[piece] != wait.telegram
            idle_ms = at_boundary * wait.idle_bits * self.settings.bit_time / 1000
            evidence = [wait.since_ref, wait.heard_ref, ref]
            self.out.add(
                Drought(
                    train,
                    wait.since,
                    time,
                    wait.circuit,
                    wait.bits,
                    idle_ms,
                    wait.slack / 1000,
                    True,
                    evidence,
                )
            )
        return circuit if wait.telegram is None else wait.entry

    def _came_back(self, wait: Wait, circuit: str | None, time: int) -> bool:
        """Whether the train left by an exit, and this is the start of its next run."""
        layout = self.rail.geography.layout
        if circuit is None or wait.circuit not in layout.exits or circuit not in layout.entries:
            return False
        if circuit != wait.circuit:
            return circuit not in layout.onward[wait.circuit or ""]
        return circuit != wait.entry and self.rail.switched_on(circuit, time)
