"""How a train cuts the bits it hears into frames, and which frames it accepts.

    bits    ...0110 | 01111110 payload | 01111110 payl | 01111110 payload | (break) 1010 | 01111110 ...
    piece   no frame  accepted           short           accepted                 no frame

A frame runs from a flag to the next flag or to a break. Flags are looked for from left to right and do not
overlap. A frame is accepted if its length is right and its CRC, where there is one, holds. With
`framing = "row"` the recorder has done the cutting, and each row is a frame.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..settings.telegram import TelegramSettings
from .payload import crc_holds
from .reel import Ints, Reel, prepare, spread

Flags = NDArray[np.bool_]

REASONS = (None, "short", "long", "crc")
VERDICTS = (None, "accepted", "discarded")
SHORT, LONG, BAD_CRC = 1, 2, 3
UNRECORDED, ACCEPTED, DISCARDED = 0, 1, 2


def longest_piece(settings: TelegramSettings) -> int:
    """Bits that go on without a flag are cut at this length, so that memory stays bounded."""
    return max(1024, 4 * settings.frame_bits)


def receive(bits: str, settings: TelegramSettings) -> list[tuple[str, str | None]]:
    """The frames in some unbroken bits, each with the reason for discarding it, if there is one."""
    settings = settings.model_copy(update={"framing": "flag"})
    row = {"asset": "", "time": 0, "bits": bits, "verdict": None, "ref": 0, "resolution": 0, "pauses": 0}
    pieces = Pieces(
        Reel(pl.DataFrame([row], schema_overrides={"asset": pl.Categorical}), settings), settings, {}
    )
    return [(pieces.bits[i], REASONS[pieces.reason[i]]) for i in np.flatnonzero(pieces.flagged).tolist()]


def new_telegrams(
    rows: pl.DataFrame, asset: str, settings: TelegramSettings, resolution: int
) -> pl.DataFrame:
    """Each valid frame that is no repeat, with the end of its repeats and the valid frame just before it."""
    rows = rows.with_columns(recorder=0, verdict=None)
    pieces = Pieces(Reel(prepare(rows, asset, settings, {0: resolution}, {}), settings), settings, {})
    new = np.flatnonzero(pieces.valid & ~pieces.repeats[:-1])
    unlike = np.flatnonzero(~pieces.repeats)
    follows = pieces.joined[new] & pieces.valid[new - 1]
    return pl.DataFrame(
        {
            "asset": pieces.reel.column("asset", pieces.first_row[new]),
            "time": pieces.start_time[new],
            "until": pieces.end_time[unlike[np.searchsorted(unlike, new, "right")] - 1],
            "bits": pieces.bits.gather(new),
            "before": pieces.bits.gather(new - 1).set(pl.Series(~follows), None),
        }
    )


class Pieces:
    """A reel cut into frames and the flagless bits between them. Each array has one entry a piece.

    `skip` gives the bits at the start of a train's rows that an earlier batch has dealt with.
    """

    def __init__(self, reel: Reel, settings: TelegramSettings, skip: Mapping[str, int]) -> None:
        self.reel = reel
        firsts = reel.offsets[reel.asset_rows[:-1]]
        skipped = np.array([skip.get(train, 0) for train in reel.assets], np.int64)
        if settings.framing == "row":
            self.bits, self.flagged, self.end = _cut_at_rows(reel, settings)
        else:
            self.bits, self.flagged, self.end = _cut_at_flags(reel, settings, firsts, skipped)
        self.length: Ints = self.bits.str.len_bytes().to_numpy().astype(np.int64)
        self.start: Ints = self.end - self.length - self.flagged * len(settings.flag)
        self.first_row, self.last_row = self._rows()
        self.start_time = reel.times_in(self.first_row, self.start)
        self.end_time = reel.times_in(self.last_row, self.end)
        self.by_train: Ints = np.append(np.searchsorted(self.start, firsts), len(self.start))
        """The first piece of each train, and then the number of pieces."""
        self.joined: Flags = np.ones(len(self.start) + 1, bool)
        """Whether it follows the piece before with no break."""
        self.joined[np.searchsorted(self.start, reel.offsets[reel.burst_rows])] = False
        self.repeats: Flags = self.joined.copy()
        """Whether it is a frame that repeats the frame before, with no break."""
        same = (self.bits[1:] == self.bits[:-1]).to_numpy()
        self.repeats[1:-1] &= same & self.flagged[1:] & self.flagged[:-1]
        self.sure: Flags = np.ones(len(self.start), bool)
        """Whether its times are fine enough to show that no break falls in it."""
        if len(reel.doubts):
            self.sure = reel.surely_unbroken(self.first_row, self._closing_rows(len(settings.flag)))

        self.reason = self._judge(settings)
        self.valid: Flags = self.flagged & (self.reason == 0)
        """Accepted by the model."""
        self.recorded = self._recorded_verdicts(len(settings.flag))
        self.accepted: Flags = self.valid & (self.recorded != DISCARDED)
        """Accepted by the model, and not discarded by the train's own account."""

    def _rows(self) -> tuple[Ints, Ints]:
        """The rows of each piece's first and last bits. Most pieces end just where the next one starts."""
        reel = self.reel
        first = reel.rows_at(self.start)
        last = np.roll(first, -1)
        last -= reel.offsets[last] == self.end
        apart = np.flatnonzero((np.roll(self.start, -1) != self.end) | (reel.offsets[last] == self.end))
        last[apart] = reel.rows_at(self.end[apart] - 1)
        return first, last

    def _judge(self, settings: TelegramSettings) -> NDArray[np.int8]:
        reason = np.zeros(len(self.length), np.int8)
        if settings.payload_bits is not None:
            reason[self.length < settings.payload_bits] = SHORT
            reason[self.length > settings.payload_bits] = LONG
        if crc := settings.crc:
            whole = self.flagged & (reason == 0)
            distinct = self.bits.filter(whole & ~self.repeats[:-1]).unique()
            if failing := [payload for payload in distinct if not crc_holds(payload, crc)]:
                reason[whole & self.bits.is_in(failing).to_numpy()] = BAD_CRC
        return reason

    def _closing_rows(self, flag_bits: int) -> Ints:
        """The row in which the train learns that each piece is over."""
        known = np.minimum(self.end + self.joined[1:] * flag_bits, self.reel.offsets[-1])
        return self.reel.rows_at(known - 1)

    def _recorded_verdicts(self, flag_bits: int) -> NDArray[np.int8]:
        """A row's verdict is about a frame that ends in it, or failing that, one whose closing flag does."""
        if not self.reel.has_values("verdict"):
            return np.zeros(len(self.length), np.int8)
        by_row = (
            (self.reel.column("verdict").to_physical().cast(pl.Int8) + 1).fill_null(UNRECORDED).to_numpy()
        )
        closing_row = self._closing_rows(flag_bits)
        # A row that begins with the closing flag is the next frame's own.
        late = (by_row[self.last_row] == UNRECORDED) & (self.reel.offsets[closing_row] != self.end)
        row = np.where(late, closing_row, self.last_row)
        recorded = np.where(self.flagged, by_row[row], UNRECORDED).astype(np.int8)
        # Of several frames in one row, the verdict is about those that it fits, if it fits any.
        fits = recorded == np.where(self.valid, ACCEPTED, DISCARDED)
        row_fits = np.zeros(len(by_row), bool)
        row_fits[row[fits]] = True
        recorded[row_fits[row] & ~fits] = UNRECORDED
        return recorded


def _cut_at_rows(reel: Reel, settings: TelegramSettings) -> tuple[pl.Series, Flags, Ints]:
    return reel.column("bits").str.slice(len(settings.flag)), np.ones(len(reel.times), bool), reel.offsets[1:]


def _cut_at_flags(
    reel: Reel, settings: TelegramSettings, firsts: Ints, skipped: Ints
) -> tuple[pl.Series, Flags, Ints]:
    """The bits of each piece, whether a flag opens it, and its end."""
    edges = reel.offsets[reel.burst_rows]
    starts, ends = edges[:-1].copy(), edges[1:]
    starts[np.searchsorted(starts, firsts)] += skipped
    parts = reel.between(starts, ends).str.split(settings.flag)
    counts = parts.list.len().to_numpy().astype(np.int64)
    bits = parts.explode()
    length = bits.str.len_bytes().to_numpy().astype(np.int64)
    leads = np.cumsum(counts) - counts
    flagged = np.ones(len(length), bool)
    flagged[leads] = False
    steps = length + flagged * len(settings.flag)
    steps[leads] += starts - np.append(0, ends[:-1])
    end = np.cumsum(steps)

    # An empty lead is no piece, and an overlong piece becomes several.
    longest = longest_piece(settings)
    if length.max(initial=0) <= longest:
        kept = flagged | (length > 0)
        return bits.filter(kept), flagged[kept], end[kept]
    copies = np.maximum(-(-length // longest), flagged)
    source = np.repeat(np.arange(len(length)), copies)
    into = spread(np.zeros_like(copies), copies) * longest
    left_over = np.maximum(length[source] - into - longest, 0)
    chopped = bits.gather(source).str.slice(pl.Series(into), longest)
    return chopped, flagged[source] & (into == 0), end[source] - left_over
