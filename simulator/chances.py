"""When a cause can strike. Each function gets one train's visit to one section, and the fault's length.

It returns the time within which the fault must fit, or None if the fault would not show there.
"""

from dataclasses import dataclass

from .motion import BRAKING, KMH, REACTION_S
from .traffic import Run, Span, Stay, Visit
from .world import Day

_MARGIN_S = 3


@dataclass(frozen=True)
class Spot:
    day: Day
    run: Run
    visit: Visit
    seconds: float

    @property
    def section(self) -> str:
        return self.visit.section

    @property
    def stay(self) -> Stay:
        return self.run.stay_of(self.visit)

    @property
    def is_plain_line(self) -> bool:
        """At an exit, and on two-way track, a lost train looks like a legal move."""
        return self.run.after(self.visit) is not None and self.section not in self.day.line.two_way

    def beginning(self, time: float) -> Span:
        return time, time + self.seconds


def any_time(spot: Spot) -> Span:
    return spot.visit.entered - 20, spot.visit.left + 20


def while_occupied(spot: Spot) -> Span:
    return spot.visit.entered + _MARGIN_S, spot.visit.left - _MARGIN_S


def while_clear(spot: Spot) -> Span | None:
    if spot.visit.left == spot.visit.passed:
        return None
    return spot.visit.left + _MARGIN_S, spot.day.next_entry(spot.section, spot.visit.left) - _MARGIN_S


def while_wholly_inside(spot: Spot) -> Span | None:
    before = spot.run.before(spot.visit)
    inside_from = before.left if before else spot.visit.entered
    return (inside_from + 2, spot.visit.passed - 2) if spot.is_plain_line else None


def whole_passage(spot: Spot) -> Span | None:
    if spot.is_plain_line and spot.run.before(spot.visit):
        return spot.visit.entered, spot.visit.left
    return None


def while_no_train_is_near(spot: Spot) -> Span | None:
    after = spot.run.after(spot.visit)
    near = {spot.section, *spot.day.line.neighbours[spot.section]}
    if after is None or len(near) < 3:
        return None
    spans = [span for section in near for span in spot.day.occupations[section] if span[1] > after.left]
    return after.left + _MARGIN_S, min((start for start, _ in spans), default=spot.day.seconds) - _MARGIN_S


def until_well_after_leaving(spot: Spot) -> Span | None:
    after = spot.run.after(spot.visit)
    if after is None or not spot.is_plain_line:
        return None
    end = after.left + spot.seconds
    is_free = end + _MARGIN_S < spot.day.next_entry(spot.section, spot.visit.left)
    return (spot.visit.left, end) if is_free else None


def approaching_a_signal(spot: Spot) -> Span | None:
    guarded = spot.section in spot.day.line.signals and not spot.visit.turned
    return spot.beginning(spot.visit.entered - spot.seconds) if guarded else None


def within_a_loop(spot: Spot) -> Span:
    start, end = max(spot.stay.start + 4, spot.visit.entered), min(spot.stay.end - 4, spot.visit.passed)
    return start, end


def far_from_an_exit(spot: Spot) -> Span | None:
    return within_a_loop(spot) if spot.run.after(spot.visit) else None


def leaving_a_loop(spot: Spot) -> Span | None:
    return spot.beginning(spot.stay.end) if spot.stay != spot.run.stays[-1] else None


def entering_a_loop_with_a_follower(spot: Spot) -> Span | None:
    index = spot.run.stays.index(spot.stay)
    if index and follower(spot.day, spot.run, spot.run.stays[index - 1].loop, spot.stay.start):
        return spot.beginning(spot.stay.start)
    return None


def follower(day: Day, run: Run, loop: str, time: float) -> Run | None:
    """The next train after this one that is well inside the loop at this time."""
    for other in day.runs[run.serial + 1 : run.serial + 4]:
        if any(stay.loop == loop and stay.start + 4 < time < stay.end - 4 for stay in other.stays):
            return other
    return None


def between_hand_overs(spot: Spot) -> Span:
    stays = (stay for run in spot.day.runs for stay in run.stays if stay.loop == spot.stay.loop)
    moves = [time for stay in stays for time in (stay.start, stay.end)]
    now = spot.visit.entered + 1
    last = max((time for time in moves if time <= now), default=0)
    return last + 4, min((time for time in moves if time > now), default=spot.day.seconds) - 4


def until_the_follower_is_there(spot: Spot) -> Span | None:
    """From a train's entering a section until the next train, on the same loop, enters it too."""
    start = spot.visit.entered
    end = spot.day.next_entry(spot.section, start)
    on_one_loop = not spot.visit.turned and spot.stay.start + 4 < start and end + 4 < spot.stay.end
    return (start, end) if on_one_loop and follower(spot.day, spot.run, spot.stay.loop, end) else None


def under_a_steady_code(spot: Spot) -> Span | None:
    if spot.section in spot.day.line.two_way and (spot.visit.stop or spot.visit.turned):
        return None
    changes = [time for time, _ in spot.visit.codes if time < spot.visit.passed]
    return changes[-1] + _MARGIN_S, spot.visit.passed - _MARGIN_S


def _overspeed_ends(visit: Visit) -> float:
    excess = visit.speed(visit.entered + REACTION_S) - visit.codes[0][1]
    return visit.entered + REACTION_S + excess * KMH / BRAKING


def _first_code_ends(visit: Visit) -> float:
    return min([visit.passed, *(time for time, _ in visit.codes[1:])])


def as_the_code_falls(spot: Spot) -> Span | None:
    """Entering a section so fast that the ATC brake is needed throughout the fault."""
    start, end = spot.beginning(spot.visit.entered)
    needed_until = min(_overspeed_ends(spot.visit), _first_code_ends(spot.visit))
    return (start, end) if end + 0.5 < needed_until else None


def as_the_brake_should_release(spot: Spot) -> Span | None:
    start, end = spot.beginning(_overspeed_ends(spot.visit))
    was_braking = start > spot.visit.entered + 2 and start < _first_code_ends(spot.visit)
    keeps_moving = spot.visit.codes[0][1] > 0 and spot.visit.speed(end) > 5
    return (start, end) if was_braking and keeps_moving and end < spot.visit.passed else None


def crossing_a_logic_boundary(spot: Spot) -> Span | None:
    before = spot.run.before(spot.visit)
    if before and {before.section, spot.section} in map(set, spot.day.line.logic_boundaries):
        return spot.beginning(spot.visit.entered)
    return None


def nearing_a_logic_boundary(spot: Spot) -> Span | None:
    start = spot.visit.entered - spot.seconds
    was_clear = all(
        not start - _MARGIN_S < end < spot.visit.left for _, end in spot.day.occupations[spot.section]
    )
    return spot.beginning(start) if was_clear and crossing_a_logic_boundary(spot) else None


def leaving_a_section(spot: Spot) -> Span | None:
    return spot.beginning(spot.visit.passed - spot.seconds / 2) if spot.run.after(spot.visit) else None


def at_a_station(spot: Spot) -> Span | None:
    if spot.visit.stop and spot.section in spot.day.line.station_at:
        return spot.visit.entered, spot.visit.stop[1]
    return None


def at_a_station_after_another_train(spot: Spot) -> Span | None:
    """The train before must still be on its way, under the number that it got here."""
    span = at_a_station(spot)
    ahead = spot.day.runs[spot.run.serial - 1] if spot.run.serial else None
    if span is None or ahead is None or any(visit.turned for visit in ahead.visits):
        return None
    called_here = any(visit.stop and visit.section == spot.section for visit in ahead.visits)
    return span if called_here and ahead.end > span[1] else None
