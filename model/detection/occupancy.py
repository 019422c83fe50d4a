"""From reports of sections' states to `occupancy`, and on to the events that trains are followed by."""

from enum import IntEnum

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..tables import Output
from .grid import NONE, Integers, Mask, numbers, sorted_by_section
from .tables import Flicker, Occupancy

STATE = pl.Enum(["occupied", "clear", "failed", "unknown"])

REPORT = pl.Schema(
    {
        "time": pl.Int64,
        "section": pl.Categorical(),
        "state": STATE,
        "train": pl.Categorical(),
        "slack": pl.Int64,
        "ref": pl.Int64,
        # Whether the named train of a clearing still holds some other section.
        "holds_on": pl.Boolean,
    }
)

_OCCUPIED = 0
"""Its place in STATE."""
_NEVER = np.iinfo(np.int64).max


class Event(IntEnum):
    OCCUPY = 0
    VACATE = 1
    BLIND = 2
    """The section turns failed or unknown."""
    RECOVER = 3
    """It turns clear after that."""


_EVENTS = np.array(
    [
        [Event.OCCUPY, Event.RECOVER, Event.BLIND, Event.BLIND],
        [Event.OCCUPY, Event.VACATE, Event.BLIND, Event.BLIND],
    ],
    np.uint8,
)
"""By whether the section was occupied before, and by its new state."""


class Changes:
    """Drops the reports that repeat a section's state."""

    def __init__(self) -> None:
        self.latest = pl.DataFrame(schema=REPORT)
        """The change that each section's present state began with."""

    def sift(self, reports: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The changes, each with its `event`; and those now over, each with its `end_time`."""
        rows = pl.concat([self.latest, reports], rechunk=True)
        section, state, time = (numbers(rows[name]) for name in ("section", "state", "time"))
        order = sorted_by_section(section)
        before = np.empty(rows.height, np.int8)
        before[order] = _along(section[order], state[order].astype(np.int8), 1, NONE)
        changed = state != before
        order = order[changed[order]]
        end_time = time.copy()
        end_time[order] = _along(section[order], time[order], -1, _NEVER)

        carried, self.latest = self.latest.height, rows[np.flatnonzero(end_time == _NEVER)]
        event = _EVENTS.take((before == _OCCUPIED) * np.uint8(_EVENTS.shape[1]) + state)
        changes = rows.with_columns(event=event)[carried:]
        if not changed[carried:].all():
            changes = changes.filter(changed[carried:])
        spells = (
            rows.drop("train", "holds_on")
            .with_columns(end_time=end_time)
            .filter((time < end_time) & (end_time < _NEVER))
        )
        return changes, spells


def _along(sections: Integers, values: NDArray[np.integer], shift: int, missing: int) -> NDArray[np.integer]:
    """Of rows sorted by section, the value in the same section's row before (1) or after (-1)."""
    shifted = np.roll(values, shift)
    shifted[sections != np.roll(sections, shift)] = missing
    shifted[slice(1) if shift > 0 else slice(-1, None)] = missing
    return shifted


def write_occupancy(spells: pl.DataFrame, out: Output) -> None:
    known = spells.filter(spells["state"] != "unknown")
    out.extend(Occupancy, known.with_columns(start_time=known["time"], slack_ms=known["slack"] / 1000))


class Events:
    """Closes short clear spells, and puts off every other clearing by the grace time.

    So whatever turns occupied within that time is already known when a section is vacated.
    """

    def __init__(self, grace: int) -> None:
        self.grace = grace
        self.waiting = pl.DataFrame(schema={**REPORT, "event": pl.UInt8})

    def release(self, changes: pl.DataFrame, until: int | None, out: Output) -> pl.DataFrame:
        """The events that are due by `until`, or all, in the order to act on them."""
        rows = pl.concat([self.waiting, changes], rechunk=True)
        time, grace = numbers(rows["time"]), numbers(rows["slack"]) + self.grace
        vacated = numbers(rows["event"]) == Event.VACATE.value
        short, ended_by = _cut_short(numbers(rows["section"]), time, grace, vacated)

        # In half microseconds, so that a clearing comes after all else at the end of its grace.
        due = time * 2 + (grace * 2 + 1) * vacated
        due[short] = time[ended_by] * 2
        due[_close_flickers(rows, short, ended_by, out)] = _NEVER
        last_due = _NEVER - 1 if until is None else until * 2 + 1
        self.waiting = rows[np.flatnonzero((last_due < due) & (due < _NEVER))]
        # They are nearly in order already, which numpy's sort makes use of.
        ready = np.argsort(due, kind="stable")[: np.count_nonzero(due <= last_due)]
        rows = rows.with_columns(due=due >> 1, grace=grace)
        return rows["due", "event", "section", "time", "ref", "grace", "train", "holds_on"][ready]


def _cut_short(
    section: Integers, time: Integers, grace: Integers, vacated: Mask
) -> tuple[Integers, Integers]:
    """The clearings whose section changed again within the grace time, and the rows of those changes."""
    order = sorted_by_section(section)
    soon = np.flatnonzero(np.diff(time[order]) <= grace.max(initial=0))
    row, after = order[soon], order[soon + 1]
    short = vacated[row] & (section[row] == section[after]) & (time[after] - time[row] <= grace[row])
    return row[short], after[short]


def _close_flickers(rows: pl.DataFrame, short: Integers, ended_by: Integers, out: Output) -> Integers:
    """Returns the rows that began and ended them."""
    if not short.size:
        return short
    cleared, after = rows[short], rows[ended_by]
    # One name giving way to another is the next train, or a train being renumbered.
    closed = (cleared["train"] == after["train"]).fill_null(True) & (after["state"] == "occupied")
    spells = cleared.with_columns(
        start_time="time", end_time=after["time"], evidence=pl.concat_list("ref", after["ref"])
    )
    out.extend(Flicker, spells.filter(closed))
    return np.stack([short, ended_by])[:, closed.to_numpy()]
