"""Counts polls by loop and minute."""

import polars as pl

from ..tables import Output
from .tables import Polls

MINUTE = 60_000_000


class Tally:
    def __init__(self, out: Output) -> None:
        self.out = out
        self.polls: dict[tuple[str, int], int] = {}
        self.unanswered: dict[tuple[str, int], int] = {}

    def add_polls(self, frame: pl.DataFrame) -> None:
        polls = frame.lazy().filter(pl.col("kind") == "poll")
        for loop, minute, count in (
            polls.group_by("loop", pl.col("time") // MINUTE).len().collect().iter_rows()
        ):
            self.polls[loop, minute] = self.polls.get((loop, minute), 0) + count

    def add_unanswered(self, loop: str, time: int) -> None:
        key = (loop, time // MINUTE)
        self.unanswered[key] = self.unanswered.get(key, 0) + 1

    def write_before(self, time: int) -> None:
        for key in sorted(key for key in self.polls if key[1] < time // MINUTE):
            self.out.add(Polls(key[0], key[1] * MINUTE, self.polls.pop(key), self.unanswered.pop(key, 0)))
