"""What the layout says about loops: where they join, and where a train may leave."""

from itertools import pairwise

from ..layout import Layout
from ..site import Site


class Area(Layout):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.exit_zone_m = site.loop.exit_zone_m
        self.portals = set(site.detection.portals)
        self.joints = {joint for track in site.track for joint in pairwise(track.sections)}
        """Pairs of loops, of which the first ends where the second starts."""
        self.continued = {before for before, _ in self.joints}

    def measured_joints(self) -> list[tuple[str, str, float]]:
        """Joints across which positions can be compared, with the length of the first loop."""
        return [
            (before, after, self.lengths_m[before])
            for before, after in sorted(self.joints)
            if before in self.lengths_m and (after, before) not in self.joints
        ]

    def may_exit(self, loop: str, position_m: float | None) -> bool:
        if loop not in self.exits:
            return False
        if loop in self.portals or not self.neighbours[loop]:
            return self.near_an_end(loop, position_m)
        if position_m is None or loop not in self.lengths_m:
            return True
        return (
            position_m if loop in self.continued else self.lengths_m[loop] - position_m
        ) <= self.exit_zone_m

    def near_an_end(self, loop: str, position_m: float | None) -> bool:
        if position_m is None or loop not in self.lengths_m:
            return True
        return min(position_m, self.lengths_m[loop] - position_m) <= self.exit_zone_m

    def between(self, start: str, end: str) -> list[str] | None:
        """The loops on the shortest way between two others, in either direction. None if there is no way."""
        way = self.way(start, end) or self.way(end, start)
        return way[:-1] if way else None
