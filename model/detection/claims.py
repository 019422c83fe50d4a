"""Which trains could claim a newly occupied section, and what follows when one does."""

from collections.abc import Iterator

from .line import NEAR, Line
from .tables import Arrival
from .trains import Absence, Leap, Return, Stay, Train, may_be_same


def advance(line: Line, train: Train, stay: Stay, arrival: Arrival) -> bool:
    """Put a train's head in this section, and in those after it whose rows came first."""
    stay.arrival = arrival
    line.undecided.pop(stay.section, None)
    line.gone.pop(stay.section, None)
    if arrival != "returned":
        stay.came_from = train.head if train.sections else None
    if train.sections:
        _moving_proves(line, train, stay)
    line.hold(train, [stay.section])
    train.name = stay.name or train.name
    train.leap = None
    if train.dropped:
        _regain(line, train, stay)
    _take_batched(line, train, stay)
    return True


def _moving_proves(line: Line, train: Train, stay: Stay) -> None:
    head = line.stays[train.head]
    if head.left_behind and not line.clear_up(head) and stay.since - head.left_behind.time <= line.stuck:
        head.left_behind = None
    if head.arrival == "phantom":
        line.confirm_return(head)


def _regain(line: Line, train: Train, stay: Stay) -> None:
    """A section that cleared under part of a train shows it again."""
    dropped, beyond = train.dropped, train.front
    train.dropped = train.front = None
    if not dropped or dropped.section != stay.section or stay.came_from is None:
        return
    if beyond is None:
        if stay.came_from not in line.layout.onward[stay.section] and not train.doubt:
            line.write_partial_loss(train, dropped, stay)
        return
    front = line.holders.get(beyond)
    if (
        front
        and front is not train
        and front.sections[0] == beyond
        and line.stays[beyond].since <= dropped.time
    ):
        line.write_partial_loss(front, dropped, stay)
        line.stays[stay.came_from].left_behind = None
        train.label, train.doubt, train.single = front.label, front.doubt, front.single
        line.absorb(train, front)


def _take_batched(line: Line, train: Train, stay: Stay) -> None:
    for section in line.layout.onward[stay.section]:
        if train.head != stay.section or section == train.back:
            continue
        if waiting := line.undecided.get(section):
            waiting.rivals = tuple(near for near, other in trains_beside(line, waiting) if other is not train)
            waiting.returning = absent_instead(line, waiting)
            advance(line, train, waiting, "moved")
        elif (other := line.holders.get(section)) and _has_just_entered(line, other, stay):
            entry = line.stays[section]
            entry.arrival, entry.came_from = "moved", stay.section
            line.absorb(train, other)


def _has_just_entered(line: Line, train: Train, stay: Stay) -> bool:
    head = line.stays[train.head]
    return len(train.sections) == 1 and head.arrival == "entered" and stay.since - head.since <= stay.grace


def trains_beside(line: Line, stay: Stay) -> Iterator[tuple[str, Train]]:
    """The occupied sections from which a train could run into this one."""
    for section in line.layout.inward[stay.section]:
        if train := line.holders.get(section):
            yield section, train


def heading_in(line: Line, stay: Stay) -> list[Train]:
    """The trains that head into this section, likeliest first."""

    def likelihood(train: Train) -> tuple[int, ...]:
        head = line.stays[train.head]
        return (
            not train.doubt,
            not _has_just_entered(line, train, stay),
            not train.unsure,
            train.back is None or (train.back, train.head, stay.section) in line.layout.straight,
            head.since,
        )

    near = trains_beside(line, stay)
    trains = [train for section, train in near if section == train.head and train.back != stay.section]
    return sorted(trains, key=likelihood, reverse=True) if len(trains) > 1 else trains


def absent_near(line: Line, stay: Stay, absences: dict[str, Absence], longest: int) -> Iterator[Return]:
    """Nearest first, the absent trains that could have come here."""
    if not absences:
        return
    for origin, way in ((stay.section, []), *line.ways_into(stay.section, longest)):
        absence = absences.get(origin)
        renumbered = absence and not way and stay.since - absence.cleared.time <= absence.grace
        if absence and (renumbered or may_be_same(absence.name, stay.name)):
            standing = absence.kind == "lost" and len(way) < 2
            if standing or stay.since - absence.cleared.time <= line.run_gap:
                yield Return(absence, way)


def _forward(returning: Return) -> bool:
    return not returning.way or returning.way[0] != returning.absence.back


def come_back(line: Line, stay: Stay, returning: Return | None) -> bool:
    if returning is None:
        return False
    train = Train(returning.absence.label)
    line.take_back(stay, returning, train)
    return advance(line, train, stay, "returned")


def wrongly_gone(line: Line, stay: Stay) -> Return | None:
    for returning in filter(_forward, absent_near(line, stay, line.gone, 2)):
        absence, way = returning
        # A train that entered and was gone again without a move is the least likely to have left.
        if absence.kind != "merged" and (len(way) < 2 or absence.back is None):
            return returning
    return None


def lost_within(line: Line, stay: Stay, longest: int) -> Return | None:
    return next(filter(_forward, absent_near(line, stay, line.lost, longest)), None)


def absent_instead(line: Line, stay: Stay) -> Return | None:
    """The absent train that this is, should the train heading into it turn out not to have moved."""
    absence = line.gone.get(stay.section)
    return wrongly_gone(line, stay) if absence and absence.kind == "joined" else lost_within(line, stay, NEAR)


def note_leap(line: Line, stay: Stay) -> bool:
    """Tell a train that this may be its front, beyond sections that did not show it."""
    for origin, way in line.ways_into(stay.section, NEAR):
        train = line.holders.get(origin)
        if not train or len(way) < 2 or (train.unsure and stay.section in line.layout.entries):
            continue
        if train.head == origin and way[0] != train.back:
            train.leap = Leap(way, stay)
            return True
    return False
