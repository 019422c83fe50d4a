"""Whose is a section that has just turned occupied?

Each explanation below takes the stay and returns True, or leaves all as it was. The first that fits
wins. Those in `_AT_ONCE` are tried straight away. The rest wait out the grace time, because the row
for the section before this one may be later in the recorder's batch.
"""

from .claims import (
    absent_instead,
    absent_near,
    advance,
    come_back,
    heading_in,
    lost_within,
    note_leap,
    trains_beside,
    wrongly_gone,
)
from .line import NEAR, Line
from .trains import Return, Stay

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
    trains = [train for train in heading_in(line, stay) if line.stays[train.head].since < earlier]
    if trains:
        advance(line, trains[0], stay, "moved" if first_row else "found")
    else:
        advance(line, line.new_train(unsure=True), stay, "found")


def _named(line: Line, stay: Stay) -> bool:
    if stay.name is None:
        return False
    for section, train in trains_beside(line, stay):
        if train.name == stay.name and section in (train.head, train.sections[0]):
            ahead = section == train.head and stay.section != train.back
            if not ahead:
                train.turn()
            return advance(line, train, stay, "moved" if ahead else "reversed")
    for absence in line.lost.values():
        if absence.name == stay.name and (way := line.layout.way(absence.section, stay.section)) is not None:
            return come_back(line, stay, Return(absence, way))
    return False


def _lost_here(line: Line, stay: Stay) -> bool:
    returning = lost_within(line, stay, 1)
    if returning and stay.name is None:
        stay.rivals = tuple(train.head for train in heading_in(line, stay))
    return come_back(line, stay, returning)


def _heading(line: Line, stay: Stay) -> bool:
    trains = heading_in(line, stay)
    if not trains or (trains[0].doubt and stay.section in line.layout.entries):
        return False
    stay.rivals = tuple(section for section, train in trains_beside(line, stay) if train is not trains[0])
    stay.returning = absent_instead(line, stay)
    return advance(line, trains[0], stay, "moved")


def _other_branch(line: Line, stay: Stay) -> bool:
    """A train takes this branch of a junction, so what it was given on another was not its own."""
    for section, train in trains_beside(line, stay):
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
        return advance(line, train, stay, "moved")
    return False


def _entering(line: Line, stay: Stay) -> bool:
    if stay.section not in line.layout.entries:
        return False
    if len(line.layout.neighbours[stay.section]) > 1 and _lost_near(line, stay):
        return True
    # At an end of the layout it may be a lost train going out. If so, it will not move inwards.
    stay.returning = lost_within(line, stay, NEAR)
    note_leap(line, stay)
    return advance(line, line.new_train(single=True), stay, "entered")


def _lost_near(line: Line, stay: Stay) -> bool:
    return come_back(line, stay, lost_within(line, stay, NEAR))


def _beside_unsure(line: Line, stay: Stay) -> bool:
    """Next to trains whose extent is not known yet, this could be part of any of them."""
    if not any(train.unsure for _, train in trains_beside(line, stay)):
        return False
    return advance(line, line.new_train(unsure=True), stay, "found")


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
    return advance(line, train, stay, "found")


def _reversing(line: Line, stay: Stay) -> bool:
    trains = [train for section, train in trains_beside(line, stay) if section == train.sections[0]]
    if not trains:
        return come_back(line, stay, next(absent_near(line, stay, line.lost, NEAR), None))
    # One that has only just seemed to reverse may be going on as it was.
    train = max(trains, key=lambda train: line.stays[train.head].arrival == "reversed")
    stay.rivals = tuple(other.head for other in trains if other is not train)
    stay.returning = wrongly_gone(line, stay)
    train.turn()
    return advance(line, train, stay, "reversed")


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
    note_leap(line, stay)
    if come_back(line, stay, wrongly_gone(line, stay)):
        return True
    stay.returning = lost_within(line, stay, len(line.layout.onward))
    return advance(line, line.new_train(doubt=_PHANTOM_DOUBT), stay, "phantom")


def _first_unexplained(line: Line, stay: Stay) -> bool:
    """Of several in a row, begin with one that a train could have leapt to."""
    return note_leap(line, stay) and _unexplained(line, stay)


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
