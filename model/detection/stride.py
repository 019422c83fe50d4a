"""Takes the line through a stretch of ordinary moves in one step, just as one at a time would."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .line import NEAR, Line
from .occupancy import Event
from .plain import NONE, Grid, Integers, Mask, Moves, find_moves
from .tables import Passage
from .trains import Absence, Mark, Stay, Train


def stride(line: Line, grid: Grid, events: pl.DataFrame) -> int:
    """Act on the leading events that are ordinary moves. Returns how many those were."""
    others = (events["event"] > Event.VACATE) | events["train"].is_not_null()
    events = events.head(others.arg_max() or 0) if others.any() else events
    if line.undecided or events.is_empty():
        return 0
    trains = list(dict.fromkeys(line.holders.values()))
    held = [(line.stays[section], train) for train in trains for section in train.sections]
    code = _joined([grid.codes[stay.section] for stay, _ in held], events["code"])
    occupies = _joined([Event.OCCUPY] * len(held), events["event"]) == Event.OCCUPY
    known = [NONE if stay.section == train.sections[0] else n - 1 for n, (stay, train) in enumerate(held)]
    back = [
        grid.codes.get(near or "", NONE) for train in trains for near in (train.behind, *train.sections[:-1])
    ]
    unusual = _unusual(line, grid, trains)
    moves = find_moves(grid, code, occupies, np.array(known, np.int64), np.array(back, np.int64), unusual)
    if moves.plain > len(held):
        time = _joined([stay.since for stay, _ in held], events["time"])
        ref = _joined([stay.ref for stay, _ in held], events["ref"])
        grace = _joined([stay.grace for stay, _ in held], events["grace"])
        _Stride(line, grid, held, moves, code, time, ref, grace).take(np.flatnonzero(occupies[: moves.plain]))
    return moves.plain - len(held)


def _joined(first: list[int], rest: pl.Series) -> Integers:
    return np.concatenate([np.array(first, np.int64), rest.to_numpy()], dtype=np.int64)


def _unusual(line: Line, grid: Grid, trains: list[Train]) -> Mask:
    """The sections in which a move may settle some open question."""
    sections = set(line.lost)
    for _ in range(NEAR - 1):
        sections.update(*[line.layout.neighbours[section] for section in sections])
    for train in trains:
        stays = (line.stays[section] for section in train.sections)
        in_question = any(
            s.left_behind or s.name or s.arrival not in ("moved", "entered", "found") for s in stays
        )
        if in_question or train.doubt or train.unsure or train.name or train.dropped or train.leap:
            sections.update(train.sections)
    sections.update(*[line.layout.neighbours[section] for section in sections], line.blind)
    sections.update(section for section, absence in line.gone.items() if absence.kind == "joined")
    unusual = np.zeros(len(grid.names), np.bool_)
    unusual[[grid.codes[section] for section in sections]] = True
    return unusual


@dataclass(frozen=True)
class _Stride:
    line: Line
    grid: Grid
    held: list[tuple[Stay, Train]]
    moves: Moves
    code: Integers
    time: Integers
    ref: Integers
    grace: Integers

    def take(self, stays: Integers) -> None:
        first = self._first_stays()
        enters = stays[(first[stays] == stays) & (stays >= len(self.held))]
        labels = [train.label for _, train in self.held]
        labels += [f"#{self.line.labels + n}" for n in range(1, len(enters) + 1)]
        self.line.labels += len(enters)
        label_of = np.arange(len(first))
        label_of[enters] = len(self.held) + np.arange(len(enters))
        label_of = label_of[first]

        over = self.moves.cleared[stays] < self.moves.plain
        self._write_passages(stays[over], pl.Series(labels).gather(label_of[stays[over]]))
        self._note_exits(stays, labels, label_of)
        self._place_trains(stays[~over], labels, label_of)

    def _first_stays(self) -> Integers:
        """For each stay, its train's earliest."""
        before = self.moves.before[: self.moves.plain]
        first = np.where(before == NONE, np.arange(len(before)), before)
        while ((further := first[first]) != first).any():
            first = further
        return first

    def _write_passages(self, stays: Integers, labels: pl.Series) -> None:
        ends = self.time[self.moves.cleared[stays]]
        old = int(np.searchsorted(stays, len(self.held)))
        for number, end in zip(stays[:old].tolist(), ends[:old].tolist(), strict=True):
            self.line.release(self.held[number][0].section, end)
        stays, names = stays[old:], pl.Series([*self.grid.names, None])
        back = self.moves.back[stays]
        columns = {
            "train": labels[old:],
            "section": names.gather(self.code[stays]),
            "start_time": self.time[stays],
            "end_time": ends[old:],
            "came_from": names.gather(back),
            "arrival": pl.Series(["moved", "entered"]).gather((back == NONE).astype(np.uint8)),
            "ref": self.ref[stays],
        }
        self.line.out.extend(Passage, pl.DataFrame(columns))

    def _note_exits(self, stays: Integers, labels: list[str], label_of: Integers) -> None:
        names, gone, moves = self.grid.names, self.line.gone, self.moves
        latest = np.full(len(names), NONE)
        np.maximum.at(latest, self.code[stays], stays)
        for section in [section for section in gone if latest[self.grid.codes[section]] >= len(self.held)]:
            del gone[section]
        last = latest[self.grid.end & (latest != NONE)]
        last = last[(moves.cleared[last] < moves.plain) & ~np.isin(last, moves.before[stays])]
        for stay in last.tolist():
            section, end = names[self.code[stay]], moves.cleared[stay]
            cleared = Mark(section, int(self.time[end]), int(self.ref[end]))
            label, grace = labels[label_of[stay]], int(self.grace[stay])
            gone[section] = Absence("left", cleared, names[moves.back[stay]], label, None, grace)

    def _place_trains(self, stays: Integers, labels: list[str], label_of: Integers) -> None:
        trains: dict[int, Train] = {}
        rivals = self.moves.rivals(stays)
        for number in stays.tolist():
            section, which = self.grid.names[self.code[number]], int(label_of[number])
            back = None if self.moves.back[number] == NONE else self.grid.names[self.moves.back[number]]
            if which not in trains:
                train = self.held[which][1] if which < len(self.held) else Train(labels[which], single=True)
                trains[which], train.sections, train.behind = train, [], back
            self.line.hold(trains[which], [section])
            if number >= len(self.held):
                self.line.stays[section] = self._stay(number, section, back, rivals.get(number, []))

    def _stay(self, number: int, section: str, back: str | None, rivals: list[int]) -> Stay:
        stay = Stay(section, int(self.time[number]), int(self.ref[number]), int(self.grace[number]))
        stay.arrival, stay.came_from = "moved" if back else "entered", back
        stay.rivals = tuple(self.grid.names[self.code[other]] for other in rivals)
        return stay
