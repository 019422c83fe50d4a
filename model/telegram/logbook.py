"""When each transmitter's recorder was logging. A step-on transmitter's own silence does not tell."""

from collections.abc import Iterable

import polars as pl

from .reel import Reel


class Logbook:
    def __init__(self) -> None:
        self.spans: dict[tuple[int, int], tuple[int, int]] = {}
        """The first and last bit of each recorder, by its number and how many outages it has had."""
        self.recorders: dict[str, set[int]] = {}
        """Of each circuit."""

    def note(self, reel: Reel) -> None:
        firsts, lasts = reel.burst_rows[:-1], reel.burst_rows[1:] - 1
        bursts = reel.pick(firsts).select("asset", "recorder", "pauses", "time", end=reel.end_times[lasts])
        for circuit, recorder in bursts.select("asset", "recorder").unique().rows():
            self.recorders.setdefault(circuit, set()).add(recorder)
        for *key, start, end in (
            bursts.group_by("recorder", "pauses").agg(pl.min("time"), pl.max("end")).rows()
        ):
            first, last = self.spans.get((key[0], key[1]), (start, end))
            self.spans[key[0], key[1]] = min(first, start), max(last, end)

    def logging(self, start: int, end: int) -> set[int]:
        """The recorders that were logging all that time."""
        return {
            recorder for (recorder, _), (first, last) in self.spans.items() if first <= start and end <= last
        }

    def covers(self, circuits: Iterable[str], start: int, end: int) -> bool:
        logging = self.logging(start, end)
        return all(logging & self.recorders.get(circuit, set()) for circuit in circuits)
