"""The ground equipment of loop ATC/TD (JP5281466B2).

Each loop has a table of the trains on it, and works in cycles: one poll for each train in the table, which
that train alone answers, and then a roll call that lists the table, which only a newcomer answers.

    event                                       the loop's table
    first roll call                             becomes the list
    reply from a train that it lacks            gains the ID
    unanswered poll, ID in another table        loses the ID: the train has moved on
    unanswered poll, ID in no other table       keeps the ID, and a silence begins or goes on
    roll call that leaves an ID out             loses the ID
    roll call that lists an ID it lacks         stays as it is: the ID is stale

A poll is unanswered once `reply_timeout_ms` has passed or the loop's next ground telegram is sent.
What a silence means depends on how it ends, which is for `whereabouts` to say.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..replay import Recorder
from ..site import Site
from ..tables import Output, Ref, microseconds
from .tables import Breach, Held, Irregularity, Outage
from .tally import Tally
from .whereabouts import Sighting, Whereabouts

NEVER = 1 << 62


class Telegram(NamedTuple):
    """A poll to `train`, or a roll call of `ids`."""

    time: int
    ref: Ref
    train: str | None
    ids: list[str] | None


@dataclass(slots=True)
class Entry:
    since: int
    ref: Ref
    poll_owed: bool = False
    """It was held at the last roll call, and has not been polled since."""
    collided: bool = False
    """It came in with another train, so the ground may not have heard it."""


@dataclass(slots=True)
class Loop:
    name: str
    recorder: Recorder
    seeded: bool = False
    table: dict[str, Entry] = field(default_factory=dict)
    last: Telegram | None = None
    roll_call_ref: Ref = 0
    newcomer: tuple[str, Ref] | None = None
    """The first new train to answer the last roll call."""
    overdue: Telegram | None = None
    """The last unanswered poll."""
    streaks: dict[tuple[Breach, str], Irregularity] = field(default_factory=dict)
    """Stale and skipped IDs, for as long as each roll call shows them again."""


class Ground:
    def __init__(self, site: Site, out: Output, tally: Tally) -> None:
        self.out = out
        self.tally = tally
        self.timeout = microseconds(site.loop.reply_timeout_ms)
        self.max_silence = microseconds(site.loop.max_silence_ms)
        self.whereabouts = Whereabouts(site, out)
        self.loops: dict[str, Loop] = {}
        self.holders: dict[str, list[str]] = {}
        """For each train, the loops whose tables hold it."""
        self.awaited: dict[str, tuple[int, Telegram]] = {}
        """For each loop with a poll out, its deadline and the poll."""
        self.due = NEVER
        """No deadline is earlier than this."""

    def loop(self, name: str, recorder: Recorder) -> Loop:
        loop = self.loops.get(name) or self.loops.setdefault(name, Loop(name, recorder))
        loop.recorder = recorder
        return loop

    def run_until(self, time: int) -> None:
        """Give up on the polls whose deadline is before `time`."""
        if time > self.due:
            overdue = [(deadline, name) for name, (deadline, _) in self.awaited.items() if deadline < time]
            for deadline, name in sorted(overdue):
                self._give_up(self.loops[name], deadline)
            self.due = min((deadline for deadline, _ in self.awaited.values()), default=NEVER)

    def poll(self, loop: Loop, poll: Telegram) -> None:
        self._send(loop, poll)
        deadline = poll.time + self.timeout + loop.recorder.slack
        self.awaited[loop.name] = (deadline, poll)
        self.due = min(self.due, deadline)
        if poll.train in loop.table:
            loop.table[poll.train].poll_owed = False

    def roll_call(self, loop: Loop, call: Telegram, ids: list[str]) -> None:
        self._send(loop, call)
        for train in [train for train in loop.table if train not in ids]:
            entry = self._delete(loop, train, call.time, call.ref)
            if train not in self.holders and loop.seeded and not entry.collided:
                self.whereabouts.dropped(loop.name, train, call.time, call.ref, loop.recorder)
            else:
                self.whereabouts.forget_silence(loop.name, train)
        if not loop.seeded:
            self._seed(loop, call, ids)
        breaches: list[tuple[Breach, str]] = [("stale", train) for train in ids if train not in loop.table]
        for train, entry in loop.table.items():
            if entry.poll_owed:
                breaches.append(("skipped", train))
            entry.poll_owed, entry.collided = True, False
        if breaches or loop.streaks:
            self._extend_streaks(loop, call, breaches)
        loop.roll_call_ref = call.ref

    def reply(self, loop: Loop, train: str, sighting: Sighting) -> None:
        is_new = train not in loop.table
        origins = self.holders.get(train, []) if is_new and loop.seeded else None
        self.whereabouts.heard(train, sighting, origins)
        if is_new:
            self._add(loop, train, sighting.time, sighting.ref)
        last = loop.last
        if last is None or sighting.time - last.time > self.max_silence:
            return
        if last.train == train:
            self.awaited.pop(loop.name, None)
        elif self._is_late(loop, train, sighting.time):
            loop.overdue = None
        elif last.ids is None:
            self._note(loop, train, "answered-poll", last.train, last, [sighting.ref])
        elif train in last.ids:
            self._note(loop, train, "answered-roll-call", None, last, [sighting.ref])
        elif is_new:
            self._enter(loop, train, last, sighting.ref)

    def close(self, recorder: int, time: int) -> None:
        """This recorder's loops are unknown from `time` on."""
        self.run_until(time)
        loops = [loop for loop in self.loops.values() if loop.recorder.number == recorder]
        for loop in loops:
            self.awaited.pop(loop.name, None)
            self._note_outage(loop, time, None)
            for streak in loop.streaks.values():
                self.out.add(streak)
            for train in list(loop.table):
                self._delete(loop, train, time, None)
            del self.loops[loop.name]
        self.whereabouts.close({loop.name for loop in loops})

    def _send(self, loop: Loop, telegram: Telegram) -> None:
        if loop.name in self.awaited:
            self._give_up(loop, telegram.time)
        self._note_outage(loop, telegram.time, telegram.ref)
        loop.last, loop.newcomer = telegram, None

    def _give_up(self, loop: Loop, time: int) -> None:
        _, poll = self.awaited.pop(loop.name)
        loop.overdue = poll
        self.tally.add_unanswered(loop.name, poll.time)
        if poll.train not in loop.table:
            return
        if len(self.holders[poll.train]) > 1:
            self._delete(loop, poll.train, time, poll.ref)
        else:
            self.whereabouts.unanswered(loop.name, poll.train, poll.time, poll.ref, loop.recorder)

    def _is_late(self, loop: Loop, train: str, time: int) -> bool:
        """Whether a reply belongs to the train's own poll, which the next telegram has overtaken."""
        poll = loop.overdue
        return (
            poll is not None
            and poll.train == train
            and time - poll.time <= self.timeout + loop.recorder.slack
        )

    def _seed(self, loop: Loop, call: Telegram, ids: list[str]) -> None:
        loop.seeded = True
        self.whereabouts.known_since[loop.name] = call.time
        for train in ids:
            if train not in loop.table:
                self.whereabouts.listed(train, loop.name, call.time, call.ref)
                self._add(loop, train, call.time, call.ref)

    def _enter(self, loop: Loop, train: str, call: Telegram, ref: Ref) -> None:
        if loop.newcomer is None:
            loop.newcomer = (train, ref)
            return
        first, first_ref = loop.newcomer
        loop.table[first].collided = loop.table[train].collided = True
        self._note(loop, train, "double-entry", first, call, [first_ref, ref])

    def _add(self, loop: Loop, train: str, time: int, ref: Ref) -> None:
        loop.table[train] = Entry(time, ref)
        self.holders.setdefault(train, []).append(loop.name)

    def _delete(self, loop: Loop, train: str, time: int, ref: Ref | None) -> Entry:
        entry = loop.table.pop(train)
        self.holders[train].remove(loop.name)
        if not self.holders[train]:
            del self.holders[train]
        self.out.add(
            Held(loop.name, train, entry.since, time, [entry.ref] if ref is None else [entry.ref, ref])
        )
        return entry

    def _extend_streaks(self, loop: Loop, call: Telegram, breaches: list[tuple[Breach, str]]) -> None:
        before, loop.streaks = loop.streaks, {}
        for kind, train in dict.fromkeys(breaches):
            if streak := before.pop((kind, train), None):
                evidence = [*streak.evidence[:2], call.ref]
                streak = streak._replace(end_time=call.time, repeats=streak.repeats + 1, evidence=evidence)
            else:
                streak = _irregularity(loop, train, kind, None, call, [loop.roll_call_ref])
            loop.streaks[kind, train] = streak
        for streak in before.values():
            self.out.add(streak)

    def _note(
        self, loop: Loop, train: str, kind: Breach, other: str | None, cause: Telegram, refs: list[Ref]
    ) -> None:
        self.out.add(_irregularity(loop, train, kind, other, cause, refs))

    def _note_outage(self, loop: Loop, time: int, ref: Ref | None) -> None:
        last = loop.last
        if last is not None and time - last.time > self.max_silence:
            evidence = [last.ref] if ref is None else [last.ref, ref]
            self.out.add(
                Outage(loop.name, last.time, time, ref is not None, loop.recorder.slack / 1000, evidence)
            )


def _irregularity(
    loop: Loop, train: str, kind: Breach, other: str | None, cause: Telegram, refs: list[Ref]
) -> Irregularity:
    slack_ms = loop.recorder.slack / 1000
    return Irregularity(
        loop.name, train, kind, cause.time, cause.time, 1, other, slack_ms, [cause.ref, *refs]
    )
