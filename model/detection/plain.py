"""Finds how far a stretch of events holds nothing but ordinary moves, all at once.

An ordinary move is one of four, and needs no judgement:

    a train enters, with no other heading towards it
    its head moves on, with no other train heading into the same section
    its tail clears
    it goes out at an end of the layout

This file decides nothing else. It stops before the first event that is not plainly one of these,
and leaves that to arrivals.py and departures.py.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..layout import Layout
from .line import NEAR

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

NONE = -1
_GUESSES = 3


class Grid:
    """The layout as arrays, with sections numbered in its order."""

    def __init__(self, layout: Layout) -> None:
        self.names = list(layout.neighbours)
        self.codes = {name: code for code, name in enumerate(self.names)}
        self.entry = np.array([name in layout.entries for name in self.names])
        self.end = np.array(
            [name in layout.exits and len(layout.neighbours[name]) == 1 for name in self.names]
        )

        watched = [self._watched(layout, name) for name in self.names]
        table = np.full((max(map(len, watched)), 4, len(watched)), NONE)
        for code, rows in enumerate(watched):
            table[: len(rows), :, code] = np.reshape(rows, (-1, 4))
        self.watched = table
        """For each section, the others in which a train has a bearing on its being occupied."""

    def _watched(self, layout: Layout, section: str) -> list[tuple[int, int, bool, bool]]:
        """Each is a section, and the rest of a `_Sight` of it."""
        here, inward = self.codes[section], layout.inward[section]
        rows = [(self.codes[near], here, True, False) for near in inward]
        ahead = (near for near in layout.onward[section] if near in layout.entries and near not in inward)
        rows += [(self.codes[near], here, False, False) for near in ahead]
        ways = [(near, section) for near in inward if section in layout.entries]
        for _ in range(NEAR - 1):
            ways = [(far, near) for near, towards in ways for far in layout.inward[near] if far != towards]
            rows += [(self.codes[far], self.codes[towards], False, True) for far, towards in ways]
        return rows


grid_of = lru_cache(maxsize=1)(Grid)


class _Sight(NamedTuple):
    """Stays that were under way in a watched section when others began."""

    began: Integers
    seen: Integers
    towards: Integers
    """The section after the watched one, on the way to the new stay."""
    leads_in: Mask
    far: Mask
    """Whether it matters only to a train that enters."""


@dataclass(frozen=True)
class Moves:
    """Events by number. A stay goes by the number of the event that began it."""

    plain: int
    """How many of the events are ordinary moves. The arrays mean nothing beyond that."""
    before: Integers
    """For a stay, the same train's stay before it."""
    back: Integers
    """For a stay, the section that its train came from."""
    cleared: Integers
    """For a stay, the event that ends it, which may be past the last."""
    sights: list[_Sight]

    def rivals(self, stays: Integers) -> dict[int, list[int]]:
        """For these stays, other trains' in the neighbours that lead into them."""
        rivals: dict[int, list[int]] = {}
        for began, seen, _, leads_in, _ in self.sights:
            rival = leads_in & (self.before[began] != NONE) & (self.before[began] != seen)
            rival[rival] = np.isin(began[rival], stays)
            for stay, other in zip(began[rival].tolist(), seen[rival].tolist(), strict=True):
                rivals.setdefault(stay, []).append(other)
        return rivals


def find_moves(
    grid: Grid, code: Integers, occupies: Mask, known: Integers, back: Integers, unusual: Mask
) -> Moves:
    """The first events stand for the stays under way: `known` and `back` say what came before each."""
    count, start = len(code), len(known)
    stays = _Stays(code, occupies)
    new = start + np.flatnonzero(occupies[start:])
    sights = [stays.sight(start, watched) for watched in grid.watched]
    before, back = _guess_origins(code, sights, known, back)

    # Now hold every event against the guess.
    odd = unusual[code]
    origin = before[new]
    after = np.full(count, count)
    linked = np.flatnonzero(before != NONE)
    np.minimum.at(after, before[linked], linked)
    follows_on = (back[origin] != code[new]) & (after[origin] == new)
    odd[new] |= ~np.where(origin == NONE, grid.entry[code[new]], follows_on)
    for began, seen, towards, _, far in sights:
        odd[began] |= (seen != before[began]) & (back[seen] != towards) & (~far | (before[began] == NONE))

    ended = np.flatnonzero(stays.cleared < count)
    at = stays.cleared[ended]
    is_tail = (before[ended] == NONE) | (stays.cleared[before[ended]] < at)
    goes_out = grid.end[code[ended]] & (back[ended] != NONE)
    odd[at] |= ~(is_tail & ((after[ended] < at) | goes_out))
    plain = start + int(np.append(odd[start:], True).argmax())
    return Moves(plain, before, back, stays.cleared, sights)


def _guess_origins(
    code: Integers, sights: list[_Sight], known: Integers, known_back: Integers
) -> tuple[Integers, Integers]:
    """Each train comes from the neighbour occupied longest, leaving out those seen to be moving away."""
    count, start = len(code), len(known)
    before = back = np.append(known_back, np.full(count - start, NONE))
    for _ in range(_GUESSES):
        before = np.full(count, count)
        for began, seen, towards, leads_in, _ in sights:
            before[began] = np.minimum(
                before[began], np.where(leads_in & (back[seen] != towards), seen, count)
            )
        before[before == count], before[:start] = NONE, known
        earlier, back = back, np.where(before == NONE, NONE, code[before])
        back[:start] = known_back
        if len(sights) < 2 or np.array_equal(earlier, back):
            break
    return before, back


class _Stays:
    """Looks up which stay a section had at an event. Each section's events occupy and clear it by turns."""

    def __init__(self, code: Integers, occupies: Mask) -> None:
        self.code, count = code, len(code)
        order = np.argsort(code.astype(np.min_scalar_type(code.max())), kind="stable")
        self.begun = order[occupies[order]]
        """The stays, section by section."""
        self.keys = code[self.begun] * count + self.begun
        self.cleared = np.full(count, count)
        ends = np.flatnonzero(~occupies[order])
        self.cleared[order[ends - 1]] = order[ends]

    def sight(self, first_new: int, watched: Integers) -> _Sight:
        origin, towards, leads_in, far = watched
        began = self.begun[(self.begun >= first_new) & (origin[self.code[self.begun]] != NONE)]
        near = origin[self.code[began]]
        seen = self.begun[np.searchsorted(self.keys, near * len(self.code) + began) - 1]
        held = (self.code[seen] == near) & (seen < began) & (self.cleared[seen] > began)
        section = self.code[began[held]]
        return _Sight(began[held], seen[held], towards[section], leads_in[section] == 1, far[section] == 1)
