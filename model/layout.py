"""The layout as a graph: which section follows which, and where trains may come and go."""

from itertools import pairwise

from .site import Site


class Layout:
    def __init__(self, site: Site) -> None:
        self.onward: dict[str, list[str]] = {section: [] for section in site.sections}
        """Where a train may go next: both ways on two-way track."""
        self.neighbours: dict[str, list[str]] = {section: [] for section in site.sections}
        self.inward: dict[str, list[str]] = {section: [] for section in site.sections}
        """Where a train may come from."""
        self.straight: set[tuple[str, str, str]] = set()
        """Three sections in a row on one track, in either order."""
        self.lengths_m: dict[str, float] = {}
        for track in site.track:
            self.lengths_m.update(zip(track.sections, track.lengths_m or (), strict=False))
            for before, after in pairwise(track.sections):
                _link(self.neighbours, before, after)
                _link(self.neighbours, after, before)
                self._allow(before, after)
                if not track.one_way:
                    self._allow(after, before)
            for order in (track.sections, track.sections[::-1]):
                self.straight.update(zip(order, order[1:], order[2:], strict=False))

        # A track's end that lies on another track is a junction, not an end of the layout.
        ends = {section for section, near in self.neighbours.items() if len(near) <= 1}
        reached = {after for onward in self.onward.values() for after in onward}
        starts = {section for section in self.onward if section not in reached}
        buffers = {section for section, onward in self.onward.items() if not onward}
        two_way_ends = (ends & reached) - buffers
        self.entries: set[str] = starts | two_way_ends | set(site.detection.portals)
        self.exits: set[str] = buffers | two_way_ends | set(site.detection.portals)

    def way(self, start: str, end: str) -> list[str] | None:
        """The fewest sections that take a train from one to the other, without the first."""
        ways: dict[str, list[str]] = {start: []}
        reached = [start]
        for section in reached:
            for after in self.onward[section]:
                if after not in ways:
                    ways[after] = [*ways[section], after]
                    reached.append(after)
        return ways.get(end)

    def _allow(self, before: str, after: str) -> None:
        _link(self.onward, before, after)
        _link(self.inward, after, before)

    def __contains__(self, section: str) -> bool:
        return section in self.neighbours

    def __bool__(self) -> bool:
        return bool(self.neighbours)


def _link(graph: dict[str, list[str]], start: str, end: str) -> None:
    if end not in graph[start]:
        graph[start].append(end)
