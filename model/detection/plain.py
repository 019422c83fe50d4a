"""Finds how far a stretch of events holds nothing but ordinary moves, all at once.

An ordinary move is one of five, and needs no judgement:

    a train enters, with no other heading towards it
    its head moves on, with no other train heading into the same section
    its tail clears
    it goes out at an end of the layout
    it turns back at an end and runs through the next section, while any other train just waits for it

This file decides nothing else. It stops before the first event that is not plainly one of these,
and leaves that to arrivals.py and departures.py.
"""

from typing import NamedTuple

import numpy as np

from .grid import NONE, Grid, Integers, Mask, Sights, Stays

_GUESSES = 3


class Start(NamedTuple):
    """What is known before the first event."""

    before: Integers
    back: Integers
    """As in `Moves`, for the stays under way."""
    unusual: Mask
    """The sections in which a move may settle some open question."""
    may_turn_into: Mask
    """The sections next to an end that have no such question anywhere near."""
    single: set[bool]
    """What the trains under way have for `Train.single`."""


class Moves:
    """Guesses where each stay's train came from, and then holds every event against the guess."""

    def __init__(self, grid: Grid, stays: Stays, time: Integers, grace: Integers, start: Start) -> None:
        self.grid, self.stays, self.time, self.grace = grid, stays, time, grace
        self.sights = stays.sights(grid)
        self.before = np.full(stays.count, NONE)
        """For a stay, the same train's stay before it."""
        self.back = np.full(stays.count, NONE)
        """For a stay, the section that its train came from."""
        self.turned = np.zeros(stays.count, np.bool_)
        """For a stay, whether its train turned back into it."""
        self._guess_origins(start)

        self.after = np.full(stays.count + 1, stays.count)
        """For a stay, the same train's next. The spare last place is that of NONE."""
        np.minimum.at(self.after, self.before[stays.all], stays.all)
        self.plain = self._count_plain(start)
        """How many of the events are ordinary moves. The arrays mean nothing beyond that."""

    def rivals(self, stays: Integers) -> dict[int, list[int]]:
        """For these stays, other trains' in the neighbours that lead into them."""
        wanted = np.zeros(self.stays.count, np.bool_)
        wanted[stays] = True
        sights = self.sights.where(self.sights.leads_in & wanted[self.sights.began])
        rivals: dict[int, list[int]] = {}
        for stay, other in zip(sights.began.tolist(), sights.seen.tolist(), strict=True):
            if self.before[stay] not in (NONE, other):
                rivals.setdefault(stay, []).append(other)
        return rivals

    def _guess_origins(self, start: Start) -> None:
        """Each train comes from the neighbour occupied longest, leaving out those seen to be moving away."""
        sights, code, cleared = self.sights, self.stays.code, self.stays.cleared
        self.before[: len(start.before)], self.back[: len(start.back)] = start.before, start.back
        one_way = np.flatnonzero(sights.leads_in & ~sights.two_way)
        self._come_from(sights.began[one_way], sights.seen[one_way])

        # Over two-way track the guess rests on the guesses before it, so it is made again.
        began, seen, towards, *_ = sights.where(sights.two_way)
        first_guess = self.before[began]
        at_end = self.grid.end[code[seen]] & start.may_turn_into[towards]
        for _ in range(_GUESSES):
            back = self.back[seen]
            away = back == towards
            self.before[began], self.back[began], self.turned[began] = first_guess, NONE, False
            self._come_from(began[first_guess != NONE], first_guess[first_guess != NONE])
            self._come_from(began[~away], seen[~away])
            stay, end = began[away & at_end], seen[away & at_end]
            # A train that heads in but outstays the new stay has only been waiting.
            turns = (self.before[stay] == NONE) | (cleared[self.before[stay]] > cleared[stay])
            stay, end = stay[turns], end[turns]
            self.before[stay], self.back[stay], self.turned[stay] = end, code[end], True
            if np.array_equal(back, self.back[seen]):
                break

    def _come_from(self, stays: Integers, origins: Integers) -> None:
        """Take these origins, except where an earlier one is known."""
        # Without its sign, NONE is later than any stay.
        np.minimum.at(self.before.view(np.uint64), stays, origins.view(np.uint64))
        self.back[stays] = self.stays.code[self.before[stays]]

    def _count_plain(self, start: Start) -> int:
        stays = self.stays
        others = self.sights.where(self.sights.seen != self.before[self.sights.began])
        turns = np.flatnonzero(self.turned)
        beside_turns = others.where(self.turned[others.began])
        odd = (
            np.flatnonzero(start.unusual[stays.code[stays.under_way :]]) + stays.under_way,
            self._odd_arrivals(),
            self._contested(others),
            self._odd_clearings(),
            self._odd_turns(turns, beside_turns),
            beside_turns.began[beside_turns.began >= self._mixed_from(start.single)],
        )
        plain = min(int(events.min(initial=stays.count)) for events in odd)
        # Until its section has cleared again, a turn-back is only one explanation among others.
        while (unfinished := turns[(turns < plain) & (stays.cleared[turns] >= plain)]).size:
            plain = int(unfinished[0])
        return plain

    def _odd_arrivals(self) -> Integers:
        new = self.stays.new
        section, origin = self.stays.code[new], self.before[new]
        follows_on = ((self.back[origin] != section) | self.turned[new]) & (self.after[origin] == new)
        return new[~np.where(origin == NONE, self.grid.entry[section], follows_on)]

    def _contested(self, others: Sights) -> Integers:
        began = others.began
        matters = ~others.far | (self.before[began] == NONE)
        return began[matters & (self.back[others.seen] != others.towards) & ~self.turned[began]]

    def _odd_clearings(self) -> Integers:
        stays, cleared = self.stays.all, self.stays.cleared
        at, before = cleared[stays], self.before[stays]
        is_tail = (before == NONE) | (cleared[before] < at)
        is_last = np.flatnonzero(self.after[stays] >= at)
        goes_out = self.grid.end[self.stays.code[stays[is_last]]] & (self.back[stays[is_last]] != NONE)
        return np.concatenate([at[~is_tail], at[is_last[~goes_out]]])

    def _odd_turns(self, turns: Integers, others: Sights) -> Integers:
        stays = self.stays
        began, seen, towards, leads_in, *_ = others
        moves_on = np.minimum(stays.cleared[seen], self.after[seen])
        waits = leads_in & (self.back[seen] != towards) & (moves_on > stays.cleared[began])

        alone = np.setdiff1d(turns, began, assume_unique=True)
        return np.concatenate([began[~waits], self._in_one_batch(alone)])

    def _mixed_from(self, single: set[bool]) -> int:
        """From when trains differ in `single`, which one that turns back takes over from one that waits."""
        if False not in single:
            return self.stays.count
        new = self.stays.new
        return 0 if True in single else int(new[self.before[new] == NONE].min(initial=self.stays.count))

    def _in_one_batch(self, turns: Integers) -> Integers:
        """Those with a neighbour that turned occupied within the grace time, before or after."""
        stays, time, grace = self.stays, self.time[turns], self.grace[turns]
        later = np.searchsorted(self.time[stays.new], time + grace, "right")
        neighbours = self.grid.neighbours[stays.code[turns]]
        near = stays.latest(neighbours, stays.new[later - 1, None] + 1)
        return turns[((near != NONE) & (self.time[near] >= (time - grace)[:, None])).any(axis=1)]
