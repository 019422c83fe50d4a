"""The layout and its sections' stays as arrays, for looking at many events at once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..layout import Layout
from .line import NEAR

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

NONE = -1


def numbers(column: pl.Series) -> Integers:
    return column.to_physical().to_numpy()


def sorted_by_section(codes: Integers) -> Integers:
    """The rows of each section in turn. Narrow integers get numpy's radix sort."""
    return np.argsort(codes.astype(np.min_scalar_type(codes.max(initial=0))), kind="stable")


class Grid:
    """Sections are numbered in the layout's order."""

    def __init__(self, layout: Layout) -> None:
        self.names = list(layout.neighbours)
        self.categories = pl.Series([*self.names, None], dtype=pl.Categorical)
        """The names by code, of which NONE has none."""
        places = numbers(self.categories[:-1])
        self._by_category = np.full(int(places.max()) + 1, NONE)
        self._by_category[places] = np.arange(len(places))
        self.codes = {name: code for code, name in enumerate(self.names)}
        self.entry = np.array([name in layout.entries for name in self.names])
        self.end = np.array(
            [name in layout.exits and len(layout.neighbours[name]) == 1 for name in self.names]
        )
        self.approaches = [
            name
            for name, inward in layout.inward.items()
            if name not in layout.entries | layout.exits
            and any(self.end[self.codes[near]] for near in inward)
        ]
        """The sections into which a train may turn back from an end."""

        widest = max(map(len, layout.neighbours.values()))
        self.neighbours = np.array(
            [np.resize([self.codes[near] for near in layout.neighbours[name]], widest) for name in self.names]
        )
        """A row for each section, filled up by repeating."""
        rows = [(self.codes[name], *row) for name in self.names for row in self._watched(layout, name)]
        self.watched = np.array(rows, np.int64).reshape(-1, 6).T
        """Pairs of a section and another in which a train has a bearing on its being occupied."""

    def codes_of(self, sections: pl.Series) -> Integers:
        """Of a categorical column that holds only the layout's sections."""
        return self._by_category.take(numbers(sections))

    def _watched(self, layout: Layout, section: str) -> list[tuple[int, int, bool, bool, bool]]:
        """Each is a section, and the rest of the `Sights` of it."""
        here, inward, onward = self.codes[section], layout.inward[section], layout.onward[section]
        rows = [(self.codes[near], here, True, near in onward, False) for near in inward]
        ahead = (near for near in onward if near in layout.entries and near not in inward)
        rows += [(self.codes[near], here, False, False, False) for near in ahead]
        ways = [(near, section) for near in inward if section in layout.entries]
        for _ in range(NEAR - 1):
            ways = [(far, near) for near, towards in ways for far in layout.inward[near] if far != towards]
            rows += [(self.codes[far], self.codes[towards], False, False, True) for far, towards in ways]
        return rows


grid_of = lru_cache(maxsize=1)(Grid)


class Sights(NamedTuple):
    """Stays that were under way in a watched section when others began."""

    began: Integers
    seen: Integers
    towards: Integers
    """The section after the watched one, on the way to the new stay."""
    leads_in: Mask
    two_way: Mask
    far: Mask
    """Whether it matters only to a train that enters."""

    def where(self, mask: Mask) -> "Sights":
        rows = np.flatnonzero(mask)
        return Sights(*(column[rows] for column in self))  # pyright: ignore[reportArgumentType]


class Stays:
    """Events by number. A stay goes by the number of the event that began it.

    Each section's events occupy and clear it by turns. The first few stand for the stays under way.
    """

    def __init__(self, code: Integers, occupies: Mask, under_way: int) -> None:
        self.code, self.count, self.under_way = code, len(code), under_way
        self.all = np.flatnonzero(occupies)
        order = sorted_by_section(code)
        places = np.flatnonzero(occupies[order])
        self._by_section = order[places]
        sections = code[self._by_section]
        self._keys = sections * self.count + self._by_section
        ends = order.take(places + 1, mode="clip")
        ends[(code[ends] != sections) | (ends == self._by_section)] = self.count
        self.cleared = np.full(self.count, self.count)
        """For a stay, the event that ends it, which may be past the last."""
        self.cleared[self._by_section] = ends

    @property
    def new(self) -> Integers:
        return self.all[self.under_way :]

    def latest(self, section: Integers, event: Integers | int) -> Integers:
        """The last stay that began in each section before each event, or NONE."""
        first_key = section * self.count
        place = np.searchsorted(self._keys, first_key + event) - 1
        stay = self._keys[place] - first_key
        stay[(stay < 0) | (place < 0)] = NONE
        return stay

    def sights(self, grid: Grid) -> Sights:
        section, origin, towards, leads_in, two_way, far = grid.watched
        first = np.searchsorted(self._keys, section * self.count + self.under_way)
        sizes = np.searchsorted(self._keys, (section + 1) * self.count) - first
        pair = np.repeat(np.arange(len(section)), sizes)
        began = self._by_section[np.arange(len(pair)) + (first + sizes - sizes.cumsum())[pair]]
        seen = self.latest(origin[pair], began)
        held = np.flatnonzero((seen != NONE) & (self.cleared[seen] > began))
        pair = pair[held]
        flags = ((flag == 1)[pair] for flag in (leads_in, two_way, far))
        return Sights(began[held], seen[held], towards[pair], *flags)
