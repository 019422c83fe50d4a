"""Who holds which section of the layout, and the bookkeeping that goes with it."""

from collections import deque
from collections.abc import Iterable, Iterator

from ..layout import Layout
from ..site import Site
from ..tables import Output, Ref, microseconds
from .tables import Loss, Outcome, Passage, Skip, Stray
from .trains import Absence, Mark, Return, Stay, Train

NEAR = 3
"""How many sections away a train may be, and still be taken at its word to have come here unseen."""


class Line:
    def __init__(self, site: Site, layout: Layout, out: Output) -> None:
        self.layout = layout
        self.stabling = set(site.detection.stabling)
        self.grace = microseconds(site.detection.grace_ms)
        self.stuck = microseconds(site.detection.stuck_ms)
        self.run_gap = microseconds(site.run_gap_ms)
        self.out = out

        self.stays: dict[str, Stay] = {}
        self.holders: dict[str, Train] = {}
        self.undecided: dict[str, Stay] = {}
        """Stays that have no holder yet, as a row within the grace time may still explain them."""
        self.lost: dict[str, Absence] = {}
        self.gone: dict[str, Absence] = {}
        """Every other kind of absence. Like `lost`, by the section that cleared."""
        self.blind = set(layout.neighbours)
        """Sections that are failed or unknown."""
        self.unseen = set(layout.neighbours)
        """Those of them that have had no row at all."""
        self.recovered: dict[str, int] = {}
        self.labels = 0

    def new_train(self, *, doubt: int = 0, unsure: bool = False, single: bool = False) -> Train:
        self.labels += 1
        return Train(f"#{self.labels}", doubt=doubt, unsure=unsure, single=single)

    def heads_into(self, train: Train, section: str) -> bool:
        return section != train.back and section in self.layout.onward[train.head]

    def excused(self, neighbours: Iterable[str], since: int) -> bool:
        """Whether any of these sections has been failed or unknown since this time."""
        return any(near in self.blind or self.recovered.get(near, since - 1) >= since for near in neighbours)

    def ways_into(self, section: str, longest: int) -> Iterator[tuple[str, list[str]]]:
        """Nearest first, each section from which a train could get here over clear ones, and its way."""
        seen, ways = {section}, deque([[section]])
        while ways:
            way = ways.popleft()
            for origin in self.layout.inward[way[0]]:
                if origin not in seen:
                    seen.add(origin)
                    yield origin, way
                    if len(way) < longest and origin not in self.stays and origin not in self.blind:
                        ways.append([origin, *way])

    def hold(self, train: Train, sections: list[str]) -> None:
        """Add sections at a train's head."""
        train.sections += sections
        for section in sections:
            self.holders[section] = train

    def part(self, train: Train, at: int, taker: Train) -> Train:
        """Give another train this one's sections from an index up to its head."""
        self.hold(taker, train.sections[at:])
        del train.sections[at:]
        return taker

    def absorb(self, train: Train, front: Train) -> None:
        """What looked like another train is this one's front."""
        self.part(front, 0, train)
        train.leap, train.dropped, train.front = front.leap, front.dropped, front.front

    def give_to_rival(self, stay: Stay, rival: Train) -> None:
        """Of two trains that could have run into a section, it was the other one."""
        holder = self.holders[stay.section]
        stay.came_from, stay.rivals = rival.head if rival.sections else None, ()
        self.part(holder, holder.sections.index(stay.section), rival)
        rival.leap, holder.leap = holder.leap, None

    def is_missing(self, absence: Absence) -> bool:
        """Whether an absence has still not been accounted for."""
        return absence.kind != "lost" or self.lost.get(absence.section) is absence

    def forget(self, absence: Absence) -> None:
        for absences in (self.lost, self.gone):
            if absences.get(absence.section) is absence:
                del absences[absence.section]

    def confirm_return(self, stay: Stay) -> None:
        """If a train was lost some way back and is still missing, this seeming newcomer is that train."""
        if stay.arrival in ("phantom", "entered") and stay.returning:
            absence = stay.returning.absence
            if absence.kind == "lost" and self.is_missing(absence):
                self.take_back(stay, stay.returning, self.holders[stay.section])

    def take_back(self, stay: Stay, returning: Return, train: Train) -> None:
        """This stay is an absent train's return."""
        absence, way = returning
        self.forget(absence)
        stay.arrival, stay.returning = "returned", returning
        stay.came_from = [absence.section, *way][-2] if way else absence.back
        train.label, train.name, train.doubt = absence.label, train.name or absence.name, 0
        if not train.sections or train.sections[0] == stay.section:
            train.behind = stay.came_from

    def take_over(self, stay: Stay, follower: Train) -> None:
        """What was taken for a lost train's return was the next train, so the lost one is still missing."""
        assert stay.returning
        absence, way = stay.returning
        self.give_to_rival(stay, follower)
        stay.arrival, stay.returning = "moved" if stay.came_from else "entered", None
        if way and stay.came_from == absence.section:
            absence.back, absence.passed = absence.section, (*absence.passed, stay.section)
        self.lose(absence, stay.since)
        if len(absence.passed) >= NEAR or absence.section in self.layout.exits:
            self.give_up(absence.section, stay.since)

    def lose(self, absence: Absence, time: int) -> None:
        self.give_up(absence.section, time)
        self.lost[absence.section] = absence

    def give_up(self, section: str, time: int) -> None:
        """Stop looking for the train that was lost here."""
        absence = self.lost.pop(section, None)
        if absence and time - absence.cleared.time > absence.grace:
            self._write_loss(absence, absence.cleared.section, time, "never", None)

    def release(self, section: str, time: int, *cleared: Ref) -> Stay:
        """End a stay, and write what it turned out to be."""
        stay, train = self.stays.pop(section), self.holders.pop(section)
        if stay.arrival == "phantom":
            self._write_stray(stay, None, time, cleared)
            return stay
        label = stay.name or train.name or train.label
        self.out.add(Passage(label, section, stay.since, time, stay.came_from, stay.arrival, stay.ref))
        if stay.arrival == "returned" and stay.returning:
            self._write_return(stay, *stay.returning)
        if stay.left_behind and time - stay.left_behind.time > stay.grace and not self.clear_up(stay):
            self._write_stray(stay, stay.left_behind, time, cleared)
        return stay

    def clear_up(self, stay: Stay) -> bool:
        """A train has outstayed the section that was taken for its front, so that was an absent train."""
        other, stay.mistaken = stay.mistaken, None
        if not other or not other.returning or not self.is_missing(other.returning.absence):
            return False
        self.forget(other.returning.absence)
        stay.left_behind = None
        self._write_return(other, *other.returning)
        return True

    def write_skips(self, name: str | None, left: Mark, way: list[str], stay: Stay) -> None:
        for section in way[:-1]:
            self.out.add(
                Skip(section, stay.name or name, stay.since, stay.section, False, [left.ref, stay.ref])
            )

    def write_partial_loss(self, train: Train, dropped: Mark, stay: Stay) -> None:
        section, evidence = dropped.section, [dropped.ref, stay.ref]
        span = (dropped.time, stay.since, section, stay.section)
        self.out.add(Loss(section, train.name, *span, "partial", "lost", None, False, evidence))

    def _write_return(self, stay: Stay, absence: Absence, way: list[str]) -> None:
        way = [*absence.passed, *way]
        if stay.since - absence.cleared.time <= absence.grace:
            self.write_skips(absence.name, absence.cleared, way, stay)
        elif way:
            self._write_loss(absence, way[0], stay.since, "moved_on", stay)
        else:
            self._write_loss(absence, stay.section, stay.since, "returned", stay)

    def _write_loss(
        self, absence: Absence, section: str, end: int, outcome: Outcome, stay: Stay | None
    ) -> None:
        cleared = absence.cleared
        self.out.add(
            Loss(
                section,
                absence.name,
                cleared.time,
                end,
                cleared.section,
                stay.section if stay else None,
                outcome,
                absence.kind if absence.kind in ("left", "joined") else "lost",
                absence.occupied_behind,
                False,
                [cleared.ref, stay.ref] if stay else [cleared.ref],
            )
        )

    def _write_stray(self, stay: Stay, left: Mark | None, end: int, cleared: tuple[Ref, ...]) -> None:
        slack_ms = (stay.grace - self.grace) / 1000
        if left and stay.name:
            # Its run knows better, as a second named train may have come into the section.
            return
        if left:
            facts = ("left_behind", None, left.time, end, left.section, slack_ms)
            self.out.add(Stray(stay.section, *facts, [stay.ref, left.ref, *cleared]))
        else:
            self.out.add(
                Stray(
                    stay.section, "phantom", stay.name, stay.since, end, None, slack_ms, [stay.ref, *cleared]
                )
            )
