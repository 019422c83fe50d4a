"""Sums up a circuit's levels by the minute, for trends."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf, isinf

import numpy as np

from ..tables import Output
from .slots import Integers, Mask, Slots
from .tables import ScanLevel

_MINUTE = 60_000_000
_STEPS_PER_DB = 1000
"""Levels are summed as whole numbers, so that a mean does not depend on where batches are cut."""


@dataclass(slots=True)
class _Minute:
    detect_slots: int = 0
    check_slots: int = 0
    clear_slots: int = 0
    measured: int = 0
    steps: float = 0
    # A NaN, for no level, never wins as the second argument of min or max.
    clear_min: float = inf
    residual: float = -inf
    check_max: float = -inf


class Levels:
    """The minutes that are not over yet, by circuit and start."""

    def __init__(self) -> None:
        self.minutes: defaultdict[tuple[str, int], _Minute] = defaultdict(_Minute)

    def note_detect(self, circuit: str, slots: Slots, clear: Mask, shunted: Mask) -> None:
        times, starts = _minutes(slots)
        measured = clear & np.isfinite(slots.level)
        figures = (
            times,
            np.diff(starts, append=len(slots)),
            np.add.reduceat(clear, starts, dtype=np.int32),
            np.add.reduceat(measured, starts, dtype=np.int32),
            np.add.reduceat(np.rint(np.where(measured, slots.level, 0) * _STEPS_PER_DB), starts),
            np.fmin.reduceat(np.where(clear, slots.level, inf), starts),
            np.fmax.reduceat(np.where(shunted, slots.level, -inf), starts),
        )
        for time, count, clears, levels, steps, lowest, residual in zip(
            *(f.tolist() for f in figures), strict=True
        ):
            minute = self.minutes[circuit, time]
            minute.detect_slots += count
            minute.clear_slots += clears
            minute.measured += levels
            minute.steps += steps
            minute.clear_min = min(minute.clear_min, lowest)
            minute.residual = max(minute.residual, residual)

    def note_check(self, circuit: str, slots: Slots) -> None:
        times, starts = _minutes(slots)
        figures = (times, np.diff(starts, append=len(slots)), np.fmax.reduceat(slots.level, starts))
        for time, count, highest in zip(*(figure.tolist() for figure in figures), strict=True):
            minute = self.minutes[circuit, time]
            minute.check_slots += count
            minute.check_max = max(minute.check_max, highest)

    def write(self, out: Output, until: float = inf) -> None:
        """Write the minutes that are over by then."""
        for key in [key for key in self.minutes if key[1] + _MINUTE <= until]:
            minute = self.minutes.pop(key)
            counts = (minute.detect_slots, minute.check_slots, minute.clear_slots)
            mean = minute.steps / minute.measured / _STEPS_PER_DB if minute.measured else None
            extremes = (minute.clear_min, minute.residual, minute.check_max)
            lowest, residual, check = (None if isinf(level) else level for level in extremes)
            out.add(ScanLevel(*key, *counts, lowest, mean, residual, check))


def _minutes(slots: Slots) -> tuple[Integers, Integers]:
    """Each minute that has slots, and the first of them."""
    times = np.arange(slots.time[0] // _MINUTE, slots.time[-1] // _MINUTE + 1) * _MINUTE
    starts = np.searchsorted(slots.time, times)
    has_slots = np.diff(starts, append=len(slots)) > 0
    return times[has_slots], starts[has_slots]
