"""Takes the line through a stretch of ordinary moves in one step, just as one at a time would."""

import numpy as np
import polars as pl

from .grid import NONE, Grid, Integers, Mask, Stays, numbers
from .line import NEAR, Line
from .occupancy import Event
from .plain import Moves, Start
from .tables import Passage
from .trains import Mark, Stay, Train

_ARRIVALS = pl.Series(["moved", "entered", "reversed"], dtype=pl.Categorical)

Held = list[tuple[Stay, Train]]


def stride(line: Line, grid: Grid, events: pl.DataFrame) -> int:
    """Act on the leading events that are ordinary moves. Returns how many those were."""
    others = numbers(events["event"]) > Event.VACATE.value
    if events["train"].null_count() < events.height:
        others |= events["train"].is_not_null().to_numpy()
    events = events.head(int(others.argmax())) if others.any() else events
    if line.undecided or events.is_empty():
        return 0
    trains = list(dict.fromkeys(line.holders.values()))
    held = [(line.stays[section], train) for train in trains for section in train.sections]
    code = _joined([grid.codes[stay.section] for stay, _ in held], grid.codes_of(events["section"]))
    occupies = np.concatenate(
        [np.ones(len(held), np.bool_), events["event"].to_numpy() == Event.OCCUPY.value]
    )
    time = _joined([stay.since for stay, _ in held], events["time"])
    grace = _joined([stay.grace for stay, _ in held], events["grace"])
    start = _start(line, grid, trains, held, since=int(time[len(held)] - grace.max()))
    moves = Moves(grid, Stays(code, occupies, len(held)), time, grace, start)
    if moves.plain > len(held):
        _Stride(line, held, moves, _joined([stay.ref for stay, _ in held], events["ref"])).take()
    return moves.plain - len(held)


def _joined(first: list[int], rest: pl.Series | Integers) -> Integers:
    return np.concatenate([np.array(first, np.int64), np.asarray(rest)], dtype=np.int64)


def _start(line: Line, grid: Grid, trains: list[Train], held: Held, since: int) -> Start:
    before = [NONE if stay.section == train.sections[0] else n - 1 for n, (stay, train) in enumerate(held)]
    back = [
        grid.codes.get(near or "", NONE) for train in trains for near in (train.behind, *train.sections[:-1])
    ]
    unusual = _unusual(line, trains)
    near_unusual = _within(line, unusual, NEAR - 1)
    may_turn_into = {
        section
        for section in grid.approaches
        if section not in near_unusual and not line.excused(line.layout.inward[section], since)
    }
    return Start(
        np.array(before, np.int64),
        np.array(back, np.int64),
        _mask(grid, unusual),
        _mask(grid, may_turn_into),
        {train.single for train in trains},
    )


def _unusual(line: Line, trains: list[Train]) -> set[str]:
    """The sections in which a move may settle some open question."""
    sections = _within(line, set(line.lost), NEAR - 1)
    for train in trains:
        stays = (line.stays[section] for section in train.sections)
        in_question = any(
            s.left_behind or s.name or s.arrival not in ("moved", "entered", "found") for s in stays
        )
        if in_question or train.doubt or train.unsure or train.name or train.dropped or train.leap:
            sections.update(train.sections)
    joined = (section for section, absence in line.gone.items() if absence.kind == "joined")
    return _within(line, sections, 1).union(line.blind, joined)


def _within(line: Line, sections: set[str], steps: int) -> set[str]:
    for _ in range(steps):
        sections = sections.union(*[line.layout.neighbours[section] for section in sections])
    return sections


def _mask(grid: Grid, sections: set[str]) -> Mask:
    mask = np.zeros(len(grid.names), np.bool_)
    mask[[grid.codes[section] for section in sections]] = True
    return mask


class _Stride:
    def __init__(self, line: Line, held: Held, moves: Moves, ref: Integers) -> None:
        self.line, self.held, self.moves, self.ref = line, held, moves, ref
        self.grid, self.time = moves.grid, moves.time
        self.code, self.cleared = moves.stays.code, moves.stays.cleared

    def take(self) -> None:
        stays = self.moves.stays.all[: np.searchsorted(self.moves.stays.all, self.moves.plain)]
        labels, train_of = self._follow_trains(stays)
        is_over = self.cleared[stays] < self.moves.plain
        over = stays[is_over]
        self._write_passages(over, labels[train_of[over]])
        self._note_exits(labels, train_of)
        self._place_trains(stays[~is_over], labels, train_of)

    def _follow_trains(self, stays: Integers) -> tuple[pl.Series, Integers]:
        """Labels, and for each stay the place of its train's. Those of the held stays come first."""
        line, held, before = self.line, len(self.held), self.moves.before[stays]
        place = np.empty(self.moves.plain, np.int64)
        place[stays] = np.arange(len(stays))
        starts = np.flatnonzero(before == NONE)
        before[starts] = stays[starts]
        first = place[before]
        while not np.array_equal(further := first[first], first):
            first = further

        enters = starts[starts >= held]
        serials = pl.Series(line.labels + 1 + np.arange(len(enters)))
        line.labels += len(enters)
        labels = pl.Series([train.label for _, train in self.held], dtype=pl.String)
        label_of = np.arange(len(stays))
        label_of[enters] = held + np.arange(len(enters))
        place[stays] = label_of[first]
        return labels.append("#" + serials.cast(pl.String)).rechunk(), place

    def _write_passages(self, stays: Integers, labels: pl.Series) -> None:
        ends = self.time[self.cleared[stays]]
        old = int(np.searchsorted(stays, len(self.held)))
        for number, end in zip(stays[:old].tolist(), ends[:old].tolist(), strict=True):
            self.line.release(self.held[number][0].section, end)
        stays, names = stays[old:], self.grid.categories
        back = self.moves.back[stays]
        columns = {
            "train": labels[old:],
            "section": names[self.code[stays]],
            "start_time": self.time[stays],
            "end_time": ends[old:],
            "came_from": names[back],
            "arrival": _ARRIVALS[(back == NONE) + self.moves.turned[stays] * np.uint32(2)],
            "ref": self.ref[stays],
        }
        self.line.out.extend(Passage, pl.DataFrame(columns))

    def _note_exits(self, labels: pl.Series, train_of: Integers) -> None:
        names, gone, moves = self.grid.names, self.line.gone, self.moves
        latest = moves.stays.latest(np.arange(len(names)), moves.plain)
        for section in [section for section in gone if latest[self.grid.codes[section]] >= len(self.held)]:
            del gone[section]
        last = latest[self.grid.end & (latest != NONE)]
        for stay in last[(self.cleared[last] < moves.plain) & (moves.after[last] >= moves.plain)].tolist():
            section, end, which = names[self.code[stay]], self.cleared[stay], int(train_of[stay])
            cleared = Mark(section, int(self.time[end]), int(self.ref[end]))
            train, grace = self._train(which, labels), int(moves.grace[stay])
            gone[section] = train.absence("left", cleared, names[moves.back[stay]], grace)

    def _place_trains(self, stays: Integers, labels: pl.Series, train_of: Integers) -> None:
        trains: dict[int, Train] = {}
        rivals = self.moves.rivals(stays)
        for number in stays.tolist():
            section, which = self.grid.names[self.code[number]], int(train_of[number])
            back = None if self.moves.back[number] == NONE else self.grid.names[self.moves.back[number]]
            if which not in trains:
                train = self._train(which, labels)
                trains[which], train.sections, train.behind = train, [], back
            self.line.hold(trains[which], [section])
            if number >= len(self.held):
                self.line.stays[section] = self._stay(number, section, back, rivals.get(number, []))

    def _train(self, which: int, labels: pl.Series) -> Train:
        return self.held[which][1] if which < len(self.held) else Train(labels[which], single=True)

    def _stay(self, number: int, section: str, back: str | None, rivals: list[int]) -> Stay:
        stay = Stay(section, int(self.time[number]), int(self.ref[number]), int(self.moves.grace[number]))
        stay.arrival, stay.came_from = "moved" if back else "entered", back
        stay.rivals = tuple(self.grid.names[self.code[other]] for other in rivals)
        return stay
