"""What is known of each train while it is followed."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from ..tables import Ref
from .tables import Arrival

AbsenceKind = Literal["lost", "left", "joined", "merged"]


class Mark(NamedTuple):
    """A section changing state, and the line that says so."""

    section: str
    time: int
    ref: Ref


@dataclass(slots=True, eq=False)
class Train:
    """A run of neighbouring sections with a heading."""

    label: str
    sections: list[str] = field(default_factory=list[str])
    """From tail to head."""
    behind: str | None = None
    """The section that its tail last left. With none and one section, it may head any way."""
    name: str | None = None
    doubt: int = 0
    """How many sections it must yet leave properly to count as a train. Until then it may vanish."""
    unsure: bool = False
    """Whether it was found under way, and no move has yet shown its heading and its extent."""
    single: bool = False
    """Whether it was seen to enter, and has not joined another since."""
    dropped: Mark | None = None
    """A section that cleared at its head, or that parted it from its front."""
    front: str | None = None
    """After such a parting, the section on the far side."""
    leap: "Leap | None" = None

    @property
    def head(self) -> str:
        return self.sections[-1]

    @property
    def back(self) -> str | None:
        """The section that its head came from."""
        return self.sections[-2] if len(self.sections) > 1 else self.behind

    def front_part(self, behind: str) -> "Train":
        """A train to carry on as this one, beyond a section where it parts."""
        front = replace(self, sections=[], behind=behind, dropped=None, front=None)
        self.leap = None
        return front

    def absence(self, kind: AbsenceKind, cleared: Mark, back: str | None, grace: int) -> "Absence":
        return Absence(kind, cleared, back, self.label, self.name, grace)

    def turn(self, behind: str | None = None) -> None:
        self.sections.reverse()
        self.behind = behind


@dataclass(slots=True, eq=False)
class Absence:
    """A train that holds no section any more.

    `lost`: it cannot have gone anywhere. `left` and `joined`: so it seemed, but it may yet turn up.
    `merged`: it was most likely part of its neighbour from the start.
    """

    kind: AbsenceKind
    cleared: Mark
    back: str | None
    label: str
    name: str | None
    grace: int
    occupied_behind: str | None = None
    passed: tuple[str, ...] = ()
    """Sections that it must have gone on to, because the next train has come up behind it."""

    @property
    def section(self) -> str:
        """Where it is looked for from."""
        return self.passed[-1] if self.passed else self.cleared.section


class Return(NamedTuple):
    absence: Absence
    way: list[str]
    """The sections after the absence's own, up to the one where it turned up."""


@dataclass(slots=True, eq=False)
class Stay:
    """An occupied section. What it amounts to is written when it ends, with hindsight."""

    section: str
    since: int
    ref: Ref
    grace: int
    name: str | None = None
    arrival: Arrival = "moved"
    came_from: str | None = None
    rivals: tuple[str, ...] = ()
    """Neighbours from which another train could have come in instead."""
    returning: Return | None = None
    """The absent train that this is, or would be if the better explanation fell through."""
    left_behind: Mark | None = None
    """The next section clearing behind the train that should have left this one."""
    mistaken: "Stay | None" = None
    """That next section's stay, if it may have been an absent train's and not this one's at all."""


class Leap(NamedTuple):
    """The way, over clear sections, to an occupied one that may be a train's own front."""

    way: list[str]
    stay: Stay


def may_be_same(name: str | None, other: str | None) -> bool:
    return name is None or other is None or name == other
