"""Accepted frames that are in no transmitter's log, and whether that proves that nobody sent them."""

from typing import NamedTuple

from ..layout import Layout
from ..tables import Output
from .logbook import Logbook
from .tables import Strays

_UNLOGGED = (
    "some accepted frames are in no transmitter's log, but may be from a circuit or a time that those logs "
    "do not cover. See the stray_frames table, and add the missing telegram_tx logs."
)


class Question(NamedTuple):
    strays: Strays
    senders: list[str]
    """The circuits whose logs must cover that time. Empty for all that have a log."""


class StrayJudge:
    def __init__(self, layout: Layout, leeway: int) -> None:
        self.neighbours, self.leeway = layout.neighbours, leeway
        self.logbook = Logbook()
        self.open: list[Question] = []
        """Those that a later row of a transmitter's log may yet answer."""

    def ask(self, strays: Strays, after: str | None) -> None:
        """`after` is the circuit that the train heard next."""
        before, neighbours = strays.circuit, self.neighbours
        known = [circuit for circuit in (before, after) if circuit is not None]
        enclosed = before is not None and after in (before, *neighbours.get(before, ()))
        if enclosed or (known and strays.frames == 1):
            senders = known
        elif known and all(circuit in neighbours for circuit in known):
            senders = [near for circuit in known for near in (circuit, *neighbours[circuit])]
        else:
            senders = list(neighbours)
        self.open.append(Question(strays, senders))

    def answer(self, out: Output, *, is_over: bool) -> None:
        questions, self.open = self.open, []
        for question in questions:
            strays, senders = question
            if is_over and not senders:
                senders = list(self.logbook.recorders)
            span = strays.start_time + self.leeway, strays.end_time - self.leeway
            if senders and self.logbook.covers(senders, *span):
                out.add(strays._replace(logged=True))
            elif is_over:
                out.add(strays)
                out.not_checked("telegram.corrupt-accepted", _UNLOGGED, partly=True)
            else:
                self.open.append(question)
