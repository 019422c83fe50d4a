"""Whose is a section that has just turned occupied?

Each explanation below takes the stay and returns True, or leaves all as it was. The first that fits
wins. Those in `_AT_ONCE` are tried straight away. The rest wait out the grace time, because the row
for the section before this one may be later in the recorder's batch.
"""

from collections.abc import Iterator

from .line import NEAR, Line
from .tables import Arrival
from .trains import Absence, Leap, Return, Stay, Train, may_be_same

_PHANTOM_DOUBT = 2
"""One failed joint can occupy two sections and clear them in turn, so one move proves nothing."""


def occupy(line: Line, stay: Stay) -> None:
    section = stay.section
    line.stays[section] = stay
    if section in line.blind:
        _come_into_view(line, stay)
    elif not any(explain(line, stay) for explain in _AT_ONCE):
        line.undecided[section] = stay


def decide(line: Line, stay: Stay) -> None:
    """Settle an undecided stay. Of several in a row, the one with the best explanation goes first."""
    while stay.section in line.undecided:
        row = _undecided_row(line, stay)
        any(explain(line, other) for explain in _AFTER_GRACE for other in row)


def _undecided_row(line: Line, stay: Stay) -> list[Stay]:
    row = [stay]
    for member in row:
        near = (line.undecided.get(section) for section in line.layout.neighbours[member.section])
        row += [other for other in near if other and other not in row]
    return row


def _come_into_view(line: Line, stay: Stay) -> None:
    """Nothing is known of how this began, so it is a train in good order."""
    first_row = stay.section in line.unseen
    line.blind.remove(stay.section)
    line.unseen.discard(stay.section)
    earlier = stay.since - stay.grace
    trains = [train for train in _heading_in(line, stay) if line.stays[train.head].since < earlier]
    if trains:
        _advance(line, trains[0], stay, "moved" if first_row else "found")
    else:
        _advance(line, line.new_train(unsure=True), stay, "found")


def _advance(line: Line, train: Train, stay: Stay, arrival: Arrival) -> bool:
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
            waiting.returning = _instead(line, waiting)
            _advance(line, train, waiting, "moved")
        elif (other := line.holders.get(section)) and _has_just_entered(line, other, stay):
            entry = line.stays[section]
            entry.arrival, entry.came_from = "moved", stay.section
            line.absorb(train, other)


def _has_just_entered(line: Line, train: Train, stay: Stay) -> bool:
    head = line.stays[train.head]
    return len(train.sections) == 1 and head.arrival == "entered" and stay.since - head.since <= stay.grace


def _neighbours(line: Line, stay: Stay) -> Iterator[tuple[str, Train]]:
    """The occupied sections from which a train could run into this one."""
    for section in line.layout.inward[stay.section]:
        if train := line.holders.get(section):
            yield section, train


def _heading_in(line: Line, stay: Stay) -> list[Train]:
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

    near = _neighbours(line, stay)
    trains = [train for section, train in near if section == train.head and train.back != stay.section]
    return sorted(trains, key=likelihood, reverse=True) if len(trains) > 1 else trains


def _absent(line: Line, stay: Stay, absences: dict[str, Absence], longest: int) -> Iterator[Return]:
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


def _come_back(line: Line, stay: Stay, returning: Return | None) -> bool:
    if returning is None:
        return False
    train = Train(returning.absence.label)
    line.take_back(stay, returning, train)
    return _advance(line, train, stay, "returned")


def _wrongly_gone(line: Line, stay: Stay) -> Return | None:
    for returning in filter(_forward, _absent(line, stay, line.gone, 2)):
        absence, way = returning
        # A train that entered and was gone again without a move is the least likely to have left.
        if absence.kind != "merged" and (len(way) < 2 or absence.back is None):
            return returning
    return None


def _lost_within(line: Line, stay: Stay, longest: int) -> Return | None:
    return next(filter(_forward, _absent(line, stay, line.lost, longest)), None)


def _instead(line: Line, stay: Stay) -> Return | None:
    """The absent train that this is, should the train heading into it turn out not to have moved."""
    absence = line.gone.get(stay.section)
    return (
        _wrongly_gone(line, stay) if absence and absence.kind == "joined" else _lost_within(line, stay, NEAR)
    )


def _note_leap(line: Line, stay: Stay) -> bool:
    """Tell a train that this may be its front, beyond sections that did not show it."""
    for origin, way in line.ways_into(stay.section, NEAR):
        train = line.holders.get(origin)
        if not train or len(way) < 2 or (train.unsure and stay.section in line.layout.entries):
            continue
        if train.head == origin and way[0] != train.back:
            train.leap = Leap(way, stay)
            return True
    return False


def _named(line: Line, stay: Stay) -> bool:
    if stay.name is None:
        return False
    for section, train in _neighbours(line, stay):
        if train.name == stay.name and section in (train.head, train.sections[0]):
            ahead = section == train.head and stay.section != train.back
            if not ahead:
                train.turn()
            return _advance(line, train, stay, "moved" if ahead else "reversed")
    for absence in line.lost.values():
        if absence.name == stay.name and (way := line.layout.way(absence.section, stay.section)) is not None:
            return _come_back(line, stay, Return(absence, way))
    return False


def _lost_here(line: Line, stay: Stay) -> bool:
    returning = _lost_within(line, stay, 1)
    if returning and stay.name is None:
        stay.rivals = tuple(train.head for train in _heading_in(line, stay))
    return _come_back(line, stay, returning)


def _heading(line: Line, stay: Stay) -> bool:
    trains = _heading_in(line, stay)
    if not trains or (trains[0].doubt and stay.section in line.layout.entries):
        return False
    stay.rivals = tuple(section for section, train in _neighbours(line, stay) if train is not trains[0])
    stay.returning = _instead(line, stay)
    return _advance(line, trains[0], stay, "moved")


def _other_branch(line: Line, stay: Stay) -> bool:
    """A train takes this branch of a junction, so what it was given on another was not its own."""
    for section, train in _neighbours(line, stay):
        at = train.sections.index(section) + 1
        if at == len(train.sections):
            continue
        wrong = line.stays[train.sections[at]]
        rivals = (line.holders.get(near) for near in wrong.rivals)
        rival = next((r for r in rivals if r and r is not train and line.heads_into(r, wrong.section)), None)
        if rival:
            line.give_to_rival(wrong, rival)
        elif wrong.arrival == "moved" and wrong.returning and line.is_missing(wrong.returning.absence):
            line.take_back(wrong, wrong.returning, line.part(train, at, line.new_train()))
        elif at > 1 and wrong.arrival == "moved":
            wrong.arrival = "phantom"
            line.part(train, at, line.new_train(doubt=_PHANTOM_DOUBT))
        else:
            continue
        return _advance(line, train, stay, "moved")
    return False


def _entering(line: Line, stay: Stay) -> bool:
    if stay.section not in line.layout.entries:
        return False
    if len(line.layout.neighbours[stay.section]) > 1 and _lost_near(line, stay):
        return True
    # At an end of the layout it may be a lost train going out. If so, it will not move inwards.
    stay.returning = _lost_within(line, stay, NEAR)
    _note_leap(line, stay)
    return _advance(line, line.new_train(single=True), stay, "entered")


def _lost_near(line: Line, stay: Stay) -> bool:
    return _come_back(line, stay, _lost_within(line, stay, NEAR))


def _beside_unsure(line: Line, stay: Stay) -> bool:
    """Next to trains whose extent is not known yet, this could be part of any of them."""
    if not any(train.unsure for _, train in _neighbours(line, stay)):
        return False
    return _advance(line, line.new_train(unsure=True), stay, "found")


def _tail(line: Line, stay: Stay) -> bool:
    """The rear of a train whose front has only just turned up."""
    for section in line.layout.onward[stay.section]:
        train = line.holders.get(section)
        if train and train.sections[0] == section:
            front = line.stays[section]
            together = abs(front.since - stay.since) <= stay.grace and front.arrival != "moved"
            if together or (front.arrival == "returned" and front.came_from == stay.section):
                del line.undecided[stay.section]
                line.gone.pop(stay.section, None)
                stay.arrival, train.behind = "found", None
                train.sections.insert(0, stay.section)
                line.holders[stay.section] = train
                return True
    return False


def _out_of_the_unknown(line: Line, stay: Stay) -> bool:
    since = stay.since - stay.grace
    origins = [near for near in line.layout.inward[stay.section] if line.excused([near], since)]
    if not origins:
        return False
    train = line.new_train(unsure=len(origins) > 1 or origins[0] in line.unseen)
    train.behind = None if train.unsure else origins[0]
    return _advance(line, train, stay, "found")


def _reversing(line: Line, stay: Stay) -> bool:
    trains = [train for section, train in _neighbours(line, stay) if section == train.sections[0]]
    if not trains:
        return _come_back(line, stay, next(_absent(line, stay, line.lost, NEAR), None))
    # One that has only just seemed to reverse may be going on as it was.
    train = max(trains, key=lambda train: line.stays[train.head].arrival == "reversed")
    stay.rivals = tuple(other.head for other in trains if other is not train)
    stay.returning = _wrongly_gone(line, stay)
    train.turn()
    return _advance(line, train, stay, "reversed")


def _ahead_of_follower(line: Line, stay: Stay) -> bool:
    """The lost train itself, so what was taken for its return just behind was the next train."""
    for origin, way in line.ways_into(stay.section, NEAR):
        other, holder = line.stays.get(origin), line.holders.get(origin)
        if not other or not holder or other.arrival != "returned" or not other.returning:
            continue
        if len(way) < 2 or holder.sections != [origin] or way[0] == holder.back:
            continue
        if followers := [line.holders[near] for near in other.rivals if near in line.holders]:
            line.take_over(other, followers[0])
        elif origin in line.layout.entries:
            line.take_over(other, line.new_train(single=True))
        return _lost_near(line, stay)
    return False


def _unexplained(line: Line, stay: Stay) -> bool:
    """A train that skipped a section, one wrongly taken to have gone, or a phantom. Time will tell which."""
    _note_leap(line, stay)
    if _come_back(line, stay, _wrongly_gone(line, stay)):
        return True
    stay.returning = _lost_within(line, stay, len(line.layout.onward))
    return _advance(line, line.new_train(doubt=_PHANTOM_DOUBT), stay, "phantom")


def _first_unexplained(line: Line, stay: Stay) -> bool:
    """Of several in a row, begin with one that a train could have leapt to."""
    return _note_leap(line, stay) and _unexplained(line, stay)


_AT_ONCE = (_named, _lost_here, _heading, _entering)
_AFTER_GRACE = (
    _lost_near,
    _beside_unsure,
    _other_branch,
    _tail,
    _out_of_the_unknown,
    _ahead_of_follower,
    _reversing,
    _first_unexplained,
    _unexplained,
)
