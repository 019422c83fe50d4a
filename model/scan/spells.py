"""Gathers the slots in which a condition holds into spells, so that a lasting fault is one row."""

from dataclasses import dataclass
from math import isnan

import numpy as np

from ..site import Site
from ..tables import Output, Ref, microseconds
from .slots import Mask, Slots
from .tables import Condition, ScanSpell

_LASTING: frozenset[Condition] = frozenset({"low_level", "poor_shunt", "one_ended"})
"""These hold until a slot shows otherwise, and every passing train causes short ones, which are dropped.

The other conditions are events, and are gathered across short breaks.
"""


@dataclass(slots=True)
class _Spell:
    start: int
    first: Ref
    end: int = 0
    last: Ref = 0
    slots: int = 0
    lowest: float = np.nan
    highest: float = np.nan
    running: bool = True
    """Whether the latest slot that could have shown the condition did."""


class Spells:
    """One circuit's open spells."""

    def __init__(self, circuit: str, site: Site, slack: int) -> None:
        self.circuit = circuit
        self.slack = slack
        self.bridged = microseconds(site.episode_gap_ms)
        self.shortest = microseconds(site.scan.marginal_ms)
        self.open: dict[Condition, _Spell] = {}

    def note(
        self, out: Output, condition: Condition, slots: Slots, holds: Mask, since: Slots | None = None
    ) -> None:
        """`slots` are all that could show the condition. `since` dates each from an earlier slot."""
        if not len(slots):
            return
        if not holds[0]:
            self._interrupt(condition, int(slots.time[0]))
        if not holds.any():
            return
        origin = slots if since is None else since
        runs = np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)
        if condition in _LASTING:
            starts, ends = slots.time.take(runs.T, mode="clip")
            runs = runs[(ends - starts >= self.shortest) | (runs[:, 0] == 0) | (runs[:, 1] == len(slots))]
        for first, after in runs.tolist():
            spell = self._reach(out, condition, int(origin.time[first]), int(origin.ref[first]))
            spell.end, spell.last = int(slots.time[after - 1]), int(slots.ref[after - 1])
            spell.slots += after - first
            spell.lowest = float(np.fmin.reduce(slots.level[first:after], initial=spell.lowest))
            spell.highest = float(np.fmax.reduce(slots.level[first:after], initial=spell.highest))
            if after < len(slots):
                self._interrupt(condition, int(slots.time[after]))

    def close(self, out: Output) -> None:
        for condition in list(self.open):
            self._write(out, condition)

    def _interrupt(self, condition: Condition, time: int) -> None:
        spell = self.open.get(condition)
        if spell and spell.running:
            spell.running = False
            if condition in _LASTING:
                spell.end = time

    def _reach(self, out: Output, condition: Condition, time: int, ref: Ref) -> _Spell:
        """The spell that a slot at this time belongs to."""
        if spell := self.open.get(condition):
            if spell.running or (condition not in _LASTING and time - spell.end <= self.bridged):
                spell.running = True
                return spell
            self._write(out, condition)
        spell = self.open[condition] = _Spell(time, ref)
        return spell

    def _write(self, out: Output, condition: Condition) -> None:
        spell = self.open.pop(condition)
        if condition in _LASTING and spell.end - spell.start < self.shortest:
            return
        lowest, highest = (None if isnan(level) else level for level in (spell.lowest, spell.highest))
        span = (spell.start, spell.end, spell.slots, lowest, highest, self.slack / 1000)
        out.add(ScanSpell(self.circuit, condition, *span, [spell.first, spell.last]))
