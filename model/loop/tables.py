"""The loop model's state tables."""

from typing import Literal, NamedTuple

from ..tables import Ref, Time

Outcome = Literal["reply", "hand-over", "dropped", "exit", "unseen", "unchecked", "open"]
Breach = Literal["stale", "skipped", "answered-poll", "answered-roll-call", "double-entry"]


class Held(NamedTuple):
    """A time in which a loop's ID table held a train."""

    loop: str
    train: str
    start_time: Time
    end_time: Time
    evidence: list[Ref]


class Silence(NamedTuple):
    """A run of unanswered polls while the ID was kept, or the dropping of an ID, and how that ended."""

    loop: str
    train: str
    start_time: Time
    end_time: Time
    outcome: Outcome
    polls: int
    span_ms: float
    position_m: float | None
    standing: bool
    next_loop: str | None
    same_place: bool
    slack_ms: float
    evidence: list[Ref]


class Irregularity(NamedTuple):
    """A departure from the cycle of polls and roll calls. `other` is the second train concerned."""

    loop: str
    train: str
    kind: Breach
    start_time: Time
    end_time: Time
    repeats: int
    other: str | None
    slack_ms: float
    evidence: list[Ref]


class Outage(NamedTuple):
    """A time of over `max_silence_ms` with no ground telegram on a loop."""

    loop: str
    start_time: Time
    end_time: Time
    resumed: bool
    slack_ms: float
    evidence: list[Ref]


class Jump(NamedTuple):
    """A move that a train cannot have made: to a loop that is no neighbour, or over `distance_m` too fast."""

    loop: str
    train: str
    time: Time
    from_loop: str
    from_time: Time
    distance_m: float | None
    passed: list[str]
    evidence: list[Ref]


class Encounter(NamedTuple):
    """Two trains that changed order, or were nearer than `min_separation_m`. `gap_m` is the least gap."""

    loop: str
    train: str
    other: str
    kind: Literal["order", "near"]
    start_time: Time
    end_time: Time
    gap_m: float
    began_at_rest: bool
    ended_at_rest: bool
    evidence: list[Ref]


class Polls(NamedTuple):
    """The polls on one loop in the minute from `time`. Each hand-over and exit leaves one unanswered."""

    loop: str
    time: Time
    polls: int
    unanswered: int
