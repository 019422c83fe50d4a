"""Was a section that has cleared properly left? Asked once the grace time has passed."""

from .arrivals import decide
from .line import Line
from .trains import Absence, Mark, Stay, Train, may_be_same


def vacate(line: Line, cleared: Mark, *, holds_on: bool) -> None:
    """`holds_on`: the row names a train that is known to hold another section, and so is not lost."""
    section = cleared.section
    if line.undecided:
        for near in (section, *line.layout.onward[section]):
            if waiting := line.undecided.get(near):
                decide(line, waiting)
    train = line.holders[section]
    if len(train.sections) == 1:
        _leave_last(line, train, cleared, holds_on)
        return
    at = train.sections.index(section)
    if 0 < at < len(train.sections) - 1 and (rival := _rival_backed_through(line, line.stays[section])):
        _hand_over(line, train, at, rival, cleared)
        return
    stay = _release(line, cleared)
    del train.sections[at]
    if at == 0:
        train.behind = section
        train.doubt = max(train.doubt - 1, 0)
        if train.unsure:
            train.unsure = any(
                line.holders.get(near, train) is not train for near in line.layout.onward[section]
            )
    elif at == len(train.sections):
        _drop_head(line, train, stay, cleared)
    else:
        _part(line, train, at, stay, cleared)


def go_blind(line: Line, section: str, time: int) -> None:
    """A section turns failed or unknown. Any train in it or lost next to it passes out of sight."""
    line.blind.add(section)
    line.unseen.discard(section)
    line.gone.pop(section, None)
    if line.undecided.pop(section, None):
        del line.stays[section]
    elif train := line.holders.get(section):
        _settle_open_questions(line, line.stays[section], train)
        at = train.sections.index(section)
        line.release(section, time)
        line.part(train, at + 1, train.front_part(section))
        train.sections.pop()
    for near in (section, *line.layout.inward[section]):
        line.give_up(near, time)


def _settle_open_questions(line: Line, stay: Stay, train: Train) -> None:
    """No hindsight will come, so a train that was lost or skipped a section is preferred to a phantom."""
    if len(train.sections) == 1:
        line.confirm_return(stay)
    for runner in list(line.holders.values()) if stay.arrival == "phantom" else [train]:
        front = runner.leap.stay if runner.leap else None
        if (
            front
            and front.arrival == "phantom"
            and (runner is train or front is stay)
            and _has_leapt(line, runner)
        ):
            head = line.stays[runner.head]
            _confirm_leap(line, runner, Mark(head.section, head.since, head.ref))


def _release(line: Line, cleared: Mark) -> Stay:
    stay = line.release(cleared.section, cleared.time, cleared.ref)
    if stay.arrival == "entered" and line.lost:
        # No second train followed the one lost next door, so it was that one backing out.
        for near in line.layout.inward[stay.section]:
            absence = line.lost.get(near)
            if absence and near not in line.stays and absence.cleared.time >= stay.since - stay.grace:
                del line.lost[near]
    return stay


def _drop_head(line: Line, train: Train, stay: Stay, cleared: Mark) -> None:
    train.leap = None
    if not train.dropped or train.front or cleared.time - train.dropped.time > stay.grace:
        train.dropped, train.front = cleared, None
    if train.head in line.layout.onward[cleared.section]:
        train.turn(behind=cleared.section)
    elif cleared.section in line.layout.exits and not train.doubt:
        line.gone[cleared.section] = train.absence("left", cleared, train.head, stay.grace)
        train.dropped = None
        if line.stabling.isdisjoint(train.sections):
            _leave_behind(train, line.stays[train.head], cleared)


def _part(line: Line, rear: Train, at: int, stay: Stay, cleared: Mark) -> None:
    """A section has cleared between two that one train holds."""
    front = rear.front_part(cleared.section)
    line.part(rear, at, front)
    rear.label, rear.dropped, rear.front = line.new_train().label, None, None
    end = line.stays[rear.head]
    moved_apart = end.since > stay.since
    if moved_apart:
        rear.turn(behind=cleared.section)
    if rear.unsure:
        return
    if not line.stabling.isdisjoint(rear.sections) or (moved_apart and cleared.section in line.stabling):
        return
    if moved_apart and end.arrival == "reversed":
        # The train has gone on, so it never reversed into this section.
        end.arrival, rear.doubt, rear.behind = "phantom", 1, None
        if end.returning:
            line.take_back(end, end.returning, rear)
        return
    first = line.stays[front.sections[0]]
    if moved_apart and first.arrival == "reversed" and first.returning:
        rear.label = front.label
        line.take_back(first, first.returning, front)
        return
    if stay.arrival == "moved" and stay.returning:
        end.mistaken = stay
    elif rear.single and not moved_apart and not stay.rivals:
        rear.dropped, rear.front = cleared, front.sections[0]
    _leave_behind(rear, end, cleared)


def _leave_behind(rear: Train, end: Stay, cleared: Mark) -> None:
    rear.doubt, end.left_behind = 1, end.left_behind or cleared


def _rival_backed_through(line: Line, stay: Stay) -> Absence | None:
    """A neighbour that has gone since this stay began, and so must have reversed over the junction."""
    for near in stay.rivals:
        for absence in (line.lost.get(near), line.gone.get(near)):
            if absence and absence.cleared.time >= stay.since - stay.grace:
                return absence
    return None


def _hand_over(line: Line, rear: Train, at: int, rival: Absence, cleared: Mark) -> None:
    """The rear never moved: this section and all beyond it have been the rival's."""
    stay = line.stays[cleared.section]
    line.forget(rival)
    front = line.part(rear, at, rear.front_part(cleared.section))
    front.label, front.name = rival.label, rival.name
    if stay.arrival != "returned":
        stay.arrival, stay.came_from = "reversed" if rival.back == stay.section else "moved", rival.section
    _release(line, cleared)
    del front.sections[0]
    rear.dropped = rear.front = None
    if line.stays[rear.head].since > stay.since:
        rear.turn(behind=cleared.section)


def _leave_last(line: Line, train: Train, cleared: Mark, holds_on: bool) -> None:
    section = cleared.section
    stay = line.stays[section]
    if section in line.layout.exits and train.behind is None:
        line.confirm_return(stay)
    if _has_leapt(line, train):
        _confirm_leap(line, train, cleared)
    elif train.doubt or holds_on:
        pass
    elif returned := _taken_for_lost(line, train):
        line.take_over(returned, train)
    elif contested := _contested(line, train):
        line.give_to_rival(contested, train)
        kind = "merged" if train.unsure else "joined"
        line.gone[section] = train.absence(kind, cleared, train.behind, stay.grace)
    else:
        _vanish(line, train, stay, cleared)
    _release(line, cleared)
    train.behind = train.sections.pop(0)


def _vanish(line: Line, train: Train, stay: Stay, cleared: Mark) -> None:
    """A train holds nothing any more. It has joined another, left, passed out of sight, or is lost."""
    back, since = train.behind, cleared.time - stay.grace
    if (
        train.dropped
        and not train.front
        and train.dropped.time >= since
        and train.dropped.section not in line.stays
    ):
        # The order of two clearings within the grace time is no evidence, so its head is where it was.
        back, cleared = cleared.section, cleared._replace(section=train.dropped.section)
    section, onward = cleared.section, line.layout.onward[cleared.section]
    ahead = [near for near in onward if near != stay.section and (near != back or train.unsure)]
    absence = train.absence("lost", cleared, back, stay.grace)
    if joined := next((line.holders[near] for near in ahead if near in line.holders), None):
        absence.kind = "merged" if train.unsure else "joined"
        _stuck_before_exit(line, joined)
        _join(train, joined, section)
    elif section in line.layout.exits:
        absence.kind = "left"
    elif line.excused(onward, since):
        return
    elif train.unsure and any(_has_just_gone(line, near, since) for near in ahead):
        absence.kind = "merged"
    elif _stuck_before_exit(line, train):
        absence.kind = "left"
    elif back in line.holders and back != stay.section:
        absence.occupied_behind = back
    if absence.kind == "lost":
        line.lose(absence, cleared.time)
    else:
        line.gone[section] = absence


def _stuck_before_exit(line: Line, train: Train) -> bool:
    """A train that seemed to withdraw from an exit has not moved since: it went out and left this."""
    if not train.dropped or train.front or train.dropped.section not in line.layout.exits:
        return False
    end = line.stays[train.sections[0]]
    if end.section in line.stabling:
        return False
    _leave_behind(train, end, train.dropped)
    return True


def _has_just_gone(line: Line, section: str, since: int) -> bool:
    absence = line.gone.get(section) or line.lost.get(section)
    return absence is not None and absence.cleared.time >= since


def _join(train: Train, joined: Train, section: str) -> None:
    if len(joined.sections) == 1 and (joined.doubt or joined.behind is None) and not train.unsure:
        joined.behind = section
    if joined.doubt:
        joined.label, joined.name = train.label, train.name
    elif train.unsure:
        train.label = joined.label
    joined.doubt, joined.single, joined.dropped, joined.front = 0, False, None, None


def _taken_for_lost(line: Line, train: Train) -> Stay | None:
    for near in line.layout.onward[train.head]:
        stay = line.stays.get(near)
        if stay and stay.arrival == "returned" and train.head in stay.rivals:
            return stay
    return None


def _contested(line: Line, train: Train) -> Stay | None:
    """A section ahead that another train was given, although that one has not left its own since."""
    for near in line.layout.onward[train.head]:
        stay, holder = line.stays.get(near), line.holders.get(near)
        if not stay or not holder or train.head not in stay.rivals or near == holder.sections[0]:
            continue
        if near != train.back or train.unsure or holder.doubt or stay.arrival == "reversed":
            return stay
    return None


def _has_leapt(line: Line, train: Train) -> bool:
    """Whether a seeming train beyond a gap can still be this one's front."""
    if not train.leap or train.doubt:
        return False
    way, stay = train.leap
    return (
        line.stays.get(stay.section) is stay
        and line.holders[stay.section].sections[0] == stay.section
        and not any(section in line.stays for section in way[:-1])
        and may_be_same(stay.name, train.name)
    )


def _confirm_leap(line: Line, train: Train, left: Mark) -> None:
    assert train.leap
    (way, stay), train.leap = train.leap, None
    if train.dropped and train.dropped.section == way[0] and train.behind != way[0]:
        line.write_partial_loss(train, train.dropped, stay)
    else:
        line.write_skips(train.name, left, way, stay)
    stay.arrival, stay.came_from, stay.returning = "moved", way[-2], None
    front = line.holders[stay.section]
    front.label, front.behind, front.doubt, front.single = train.label, way[-2], 0, train.single
    front.name = front.name or train.name
