"""The `frames` table: traced stretches spread out again to a row for each frame."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ..arrays import Array
from .framing import REASONS, VERDICTS, Pieces
from .reel import spread
from .tracing import Stretch


class Origins:
    """The stretches that one batch settled, in the order of their pieces."""

    def __init__(self, pieces: Pieces) -> None:
        self.pieces = pieces
        self.stretches: list[Stretch] = []

    def extend(self, stretches: list[Stretch]) -> None:
        self.stretches += stretches

    def last_circuit(self, piece: int) -> str | None:
        """The circuit that sent a piece's last bit."""
        stretch = self.stretches[bisect_right(self.stretches, piece, key=lambda stretch: stretch.first) - 1]
        return stretch.splice.entered if stretch.splice else stretch.circuit

    def unsure_frames(self) -> int:
        unsure = self.pieces.flagged & ~self.pieces.sure
        return sum(int(unsure[each.first : each.end].sum()) for each in self.stretches) if unsure.any() else 0

    def frames(self, suspected: Mapping[int, int], flag_bits: int) -> pl.DataFrame:
        if not self.stretches:
            return pl.DataFrame()
        pieces, reel = self.pieces, self.pieces.reel
        firsts, ends, circuits, splices = zip(*self.stretches, strict=True)
        counts = np.array(ends) - np.array(firsts)
        piece = spread(np.array(firsts), counts)
        keep = (pieces.flagged & pieces.sure)[piece]
        stretch, piece = np.repeat(np.arange(len(counts), dtype=np.uint32), counts)[keep], piece[keep]

        splice_at = dict(suspected)
        for first, splice in zip(firsts, splices, strict=True):
            if splice and pieces.sure[first]:
                splice_at[first] = splice.at - int(pieces.start[first]) - flag_bits
        splice_column = pl.repeat(None, len(piece), dtype=pl.Int64, eager=True)
        splice_column.scatter(np.searchsorted(piece, list(splice_at)), list(splice_at.values()))
        return pl.DataFrame(
            {
                "train": _pick(reel.assets, np.searchsorted(pieces.by_train, firsts, "right")[stretch] - 1),
                "start_time": pieces.start_time[piece],
                "end_time": pieces.end_time[piece],
                "bits": pieces.bits[piece],
                "verdict": _pick(("discarded", "accepted"), pieces.valid[piece]),
                "reason": _pick(REASONS, pieces.reason[piece]),
                "recorded_verdict": _pick(VERDICTS, pieces.recorded[piece]),
                "circuit": _pick(circuits, stretch),
                "circuit_entered": _pick([splice and splice.entered for splice in splices], stretch),
                "splice": splice_column,
                "first_ref": reel.refs(pieces.first_row[piece]),
                "last_ref": reel.refs(pieces.last_row[piece]),
            }
        )


def _pick(texts: Sequence[str | None], indices: Array) -> pl.Series:
    return pl.Series(texts, dtype=pl.Categorical)[indices.astype(np.uint32, copy=False)]
