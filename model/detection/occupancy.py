"""From reports of sections' states to `occupancy`, and on to the events that trains are followed by."""

from enum import IntEnum

import numpy as np
import polars as pl

from ..tables import Output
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

_time, _state = pl.col("time"), pl.col("state")


class Event(IntEnum):
    OCCUPY = 0
    VACATE = 1
    BLIND = 2
    """The section turns failed or unknown."""
    RECOVER = 3
    """It turns clear after that."""


class Changes:
    """Drops the reports that repeat a section's state."""

    def __init__(self) -> None:
        self.latest = pl.DataFrame(schema=REPORT)
        """The change that each section's present state began with."""

    def sift(self, reports: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The changes, each with the state `before` it; and those now over, each with its `end_time`."""
        rows = pl.concat([self.latest, reports], rechunk=True)
        before, after = _linked(rows["section"])
        rows = rows.with_columns(before=_state.gather(before))
        changed = rows["state"].ne_missing(rows["before"])
        if not changed.all():
            rows = rows.filter(changed)
            _, after = _linked(rows["section"])
        changes = rows.slice(self.latest.height)
        spells = rows.select(*REPORT, end_time=_time.gather(after))
        self.latest = spells.filter(after.is_null()).drop("end_time")
        return changes, spells.filter(pl.col("end_time") > _time)


def _linked(sections: pl.Series) -> tuple[pl.Series, pl.Series]:
    """For each row, its section's row before and its row after. Several times faster than a window."""
    codes = sections.to_physical().shrink_dtype().to_numpy()
    order = np.argsort(codes, kind="stable").astype(np.uint32)
    by_section = codes[order]
    last_of_each = np.append(np.flatnonzero(by_section[1:] != by_section[:-1]), len(order) - 1)[: len(order)]
    before, after = np.empty_like(order), np.empty_like(order)
    before[order], after[order] = np.roll(order, 1), np.roll(order, -1)
    lasts = order[last_of_each]
    return pl.Series(before).scatter(after[lasts], None), pl.Series(after).scatter(lasts, None)


def write_occupancy(spells: pl.DataFrame, out: Output) -> None:
    known = spells.filter(_state != "unknown")
    out.extend(Occupancy, known.with_columns(start_time="time", slack_ms=pl.col("slack") / 1000))


class Events:
    """Closes short clear spells, and puts off every other clearing by the grace time.

    So whatever turns occupied within that time is already known when a section is vacated.
    """

    def __init__(self, grace: int) -> None:
        self.grace = grace
        self.waiting = pl.DataFrame(schema={**REPORT, "before": STATE})

    def release(self, changes: pl.DataFrame, until: int | None, out: Output) -> pl.DataFrame:
        """The events that are due by `until`, or all, in the order to act on them."""
        vacated = (_state == "clear") & pl.col("before").eq_missing("occupied")
        rows = pl.concat([self.waiting, changes], rechunk=True).with_row_index("row")
        rows = rows.with_columns(next_row=_linked(rows["section"])[1], grace=pl.col("slack") + self.grace)
        rows = rows.with_columns(next_time=_time.gather("next_row"), deadline=_time + pl.col("grace"))
        cut_short = (vacated & (pl.col("next_time") <= pl.col("deadline"))).fill_null(False)
        rows = _close_flickers(rows.with_columns(cut_short=cut_short), out)

        # In half microseconds, so that a clearing comes after all else at the end of its grace.
        due = (
            pl.when("cut_short").then(pl.col("next_time") * 2).when(vacated).then(pl.col("deadline") * 2 + 1)
        )
        rows = rows.with_columns(due=due.otherwise(_time * 2), event=_event(vacated))
        ready = pl.lit(True) if until is None else pl.col("due") <= until * 2 + 1
        self.waiting = rows.filter(~ready).select(self.waiting.columns)
        events = rows.select("due", "event", "section", "time", "ref", "grace", "train", "holds_on").filter(
            ready
        )
        # They are nearly in order already, which numpy's sort makes use of.
        return events[np.argsort(events["due"].to_numpy(), kind="stable")].with_columns(pl.col("due") // 2)


def _event(vacated: pl.Expr) -> pl.Expr:
    event = pl.when(_state == "occupied").then(Event.OCCUPY.value).when(vacated).then(Event.VACATE.value)
    return event.when(_state == "clear").then(Event.RECOVER.value).otherwise(Event.BLIND.value).cast(pl.UInt8)


def _close_flickers(rows: pl.DataFrame, out: Output) -> pl.DataFrame:
    short = rows.filter("cut_short")
    after = rows[short["next_row"]].select(pl.col("state", "train", "ref").name.prefix("next_"))
    # One name giving way to another is the next train, or a train being renumbered.
    same_train = (pl.col("train") == pl.col("next_train")).fill_null(True)
    flickers = short.hstack(after).filter(same_train, pl.col("next_state") == "occupied")
    if flickers.is_empty():
        return rows
    out.extend(
        Flicker,
        flickers.with_columns(
            start_time="time", end_time="next_time", evidence=pl.concat_list("ref", "next_ref")
        ),
    )
    return rows.filter(~pl.col("row").is_in(pl.concat([flickers["row"], flickers["next_row"]]).implode()))
