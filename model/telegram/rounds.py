"""Which of the bits heard so far can be traced, and which must wait for more rows.

Tracing a frame takes the frame after it and the transmitters' rows of a little later. So the newest pieces
of a batch are not yet *settled*: their rows are carried into the next batch and cut up again there.
Nothing here depends on what the tracing finds, so a round can be cut while the one before is traced.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from ..site import Site
from ..tables import microseconds
from .framing import Pieces, longest_piece
from .rail import Geography, Rail
from .reel import Ints, Reel, break_time

FOR_EVER = 2**62
_FRAMES_AHEAD = 5
"""Tracing looks this far on: at the next frame, and for a whole telegram of the circuit entered."""


class Settled(NamedTuple):
    """One train's newly settled pieces."""

    train: str
    edges: list[int]
    """The first of them, the first of each further run, and then their end."""
    has_lapsed: bool
    """Whether its last run is over too."""


class Round(NamedTuple):
    rail: Rail
    pieces: Pieces | None
    settled: list[Settled]
    kept_rows: Ints
    """Each circuit's first row that the next round has too."""


class Carried(NamedTuple):
    """What a train's carried rows hold besides its unsettled pieces."""

    skip: int = 0
    """The bits that come before the first carried piece."""
    context: int = 0
    """How many pieces are there only as context for the next ones."""


class Rounds:
    def __init__(self, site: Site, geography: Geography) -> None:
        self.settings, self.geography = site.telegram, geography
        self.run_gap = microseconds(site.run_gap_ms)
        self.heard: pl.DataFrame | None = None
        self.sent: pl.DataFrame | None = None
        self.carried: dict[str, Carried] = {}

    def add(self, heard: pl.DataFrame, sent: pl.DataFrame) -> None:
        self.heard = heard if self.heard is None else pl.concat([self.heard, heard])
        self.sent = sent if self.sent is None else pl.concat([self.sent, sent])

    def cut(self, until: int, slack: int) -> Round | None:
        """Every row before `until` has been added. `slack` is how coarse the two logs' times are together."""
        if self.heard is None or self.sent is None:
            return None
        settings = self.settings
        rail = Rail(Reel(self.sent, settings), settings, self.geography, slack)
        frame_time = settings.frame_bits * settings.bit_time + break_time(settings) + slack
        earliest = horizon = until - rail.window - round(_FRAMES_AHEAD * frame_time)
        pieces, settled = None, []
        if self.heard.height:
            skips = {train: carried.skip for train, carried in self.carried.items()}
            pieces = Pieces(Reel(self.heard, settings), settings, skips)
            contexts = [self.carried.get(train, Carried()).context for train in pieces.reel.assets]
            firsts = pieces.by_train[:-1] + contexts
            ends = self._settled_ends(pieces, firsts, until, horizon)
            lapsed = self._carry(pieces, ends, horizon)
            settled = list(map(Settled, pieces.reel.assets, self._edges(pieces, firsts, ends), lapsed))
            earliest = int(pieces.start_time[ends[ends < pieces.by_train[1:]]].min(initial=horizon))
        kept_rows = rail.rows_needed(earliest, longest_piece(settings))
        self.sent = rail.reel.tails(kept_rows)
        return Round(rail, pieces, settled, kept_rows)

    def _settled_ends(self, pieces: Pieces, firsts: Ints, until: int, horizon: int) -> Ints:
        """For each train, its first piece that later rows could still change the meaning of."""
        reel, settings = pieces.reel, self.settings
        last_rows = reel.asset_rows[1:] - 1
        may_go_on = reel.end_times[last_rows] + break_time(settings) + reel.resolutions[last_rows] >= until
        sure_until = reel.offsets[last_rows + 1] - may_go_on * (2 * settings.frame_bits + len(settings.flag))
        unsettled = reel.end_times[pieces.last_row] >= horizon
        unsettled |= reel.offsets[pieces.last_row + 1] > np.repeat(sure_until, np.diff(pieces.by_train))
        found = np.append(np.flatnonzero(unsettled), len(unsettled))
        return np.minimum(found[np.searchsorted(found, firsts)], pieces.by_train[1:])

    def _edges(self, pieces: Pieces, firsts: Ints, ends: Ints) -> Iterable[list[int]]:
        pauses = pieces.reel.pauses[pieces.first_row]
        silent = pieces.start_time[1:] - pieces.end_time[:-1] > self.run_gap
        starts = np.flatnonzero((silent & ~pieces.joined[1:-1]) | (pauses[1:] != pauses[:-1])) + 1
        lows = np.searchsorted(starts, np.maximum(firsts, pieces.by_train[:-1] + 1))
        highs = np.searchsorted(starts, ends)
        for first, low, high, end in np.column_stack([firsts, lows, highs, ends]).tolist():
            yield [first, *starts[low:high].tolist(), end]

    def _carry(self, pieces: Pieces, ends: Ints, horizon: int) -> list[bool]:
        """Keep the rows that the next round needs. Returns whether each train's run has lapsed."""
        reel = pieces.reel
        # Two settled pieces stay, to show whether the telegram before an unsettled one was a repeat.
        kept = np.maximum(ends - 2, pieces.by_train[:-1])
        rows = pieces.first_row[kept]
        skips = pieces.start[kept] - reel.offsets[rows]
        lapsed = reel.end_times[reel.asset_rows[1:] - 1] < horizon - self.run_gap
        lapsed &= ends == pieces.by_train[1:]
        carried = zip(reel.assets, map(Carried, skips.tolist(), (ends - kept).tolist()), lapsed, strict=True)
        self.carried = {train: each for train, each, is_over in carried if not is_over}
        self.heard = reel.tails(np.where(lapsed, reel.asset_rows[1:], rows))
        return lapsed.tolist()
