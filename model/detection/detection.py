"""Takes relay rows and scanned states to `occupancy`, and has trains followed by layout and by name."""

from types import MappingProxyType

import polars as pl

from ..arrays import by_recorder
from ..layout import Layout
from ..replay import Batch, Model, Recorder, SecondStep, nothing_more
from ..site import Site
from ..tables import Output, microseconds
from .following import follow, stop_following
from .line import Line
from .occupancy import REPORT, STATE, Changes, Events, write_occupancy
from .runs import Runs
from .tables import Flicker, Loss, Occupancy, Passage, Skip, Stray
from .witnesses import Witnesses

_PIECE_ROWS = 220_000
"""Few enough for their columns to stay in the processor's cache."""


class DetectionModel(Model):
    name = "detection"
    reads = ("relay", "scan_changes")
    tables = MappingProxyType(
        {
            "occupancy": Occupancy,
            "passages": Passage,
            "flickers": Flicker,
            "losses": Loss,
            "skips": Skip,
            "strays": Stray,
        }
    )
    settings = ("detection", "scan")

    def __init__(self, site: Site, present: frozenset[str]) -> None:
        super().__init__(site, present)
        self.layout = Layout(site)
        self.witnesses, self.changes = Witnesses(), Changes()
        self.events = Events(microseconds(site.detection.grace_ms))
        self.line = Line(site, self.layout, self.out)
        self.early = Output()
        """What a batch's first step writes."""
        self.runs = Runs(site, self.layout, self.early)
        self.sections: dict[int, set[str]] = {}
        """What each relay recorder has reported on."""
        self.unplaced: set[str] = set()
        """Sections outside the layout that were occupied by no named train."""
        self.names_trains = self.names_previous = False

    def begin(self, batch: Batch) -> SecondStep:
        relay, scanned = (batch.frames[name] for name in self.reads)
        if times := [rows["time"][-1] for rows in (relay, scanned) if rows.height]:
            return self._sift(
                self._merged(_scan_reports(scanned), self._relay_reports(relay, batch)), max(times)
            )
        return nothing_more

    def pause(self, recorder: Recorder, time: int) -> None:
        if sections := self.sections.pop(recorder.number, None):
            self.runs.stop(time, sections)
            self._sift(self._merged(pl.DataFrame(schema=REPORT), _unknown(sorted(sections), time)), time)()

    def finish(self, end: int) -> None:
        self.runs.stop(end)
        self._sift(pl.DataFrame(schema=REPORT), None)()
        stop_following(self.line, end)
        write_occupancy(self.changes.latest.with_columns(end_time=end).filter(pl.col("time") < end), self.out)
        self._note_limits()

    def _relay_reports(self, rows: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        slacks = {number: recorder.slack for number, recorder in batch.recorders.items()}
        rows = rows.with_columns(slack=by_recorder(rows["recorder"], slacks))
        for number, sections in rows.group_by("recorder").agg(pl.col("section").unique()).iter_rows():
            self.sections.setdefault(number, set()).update(sections)
        if self.runs.holders or rows["train"].null_count() < rows.height:
            self.names_trains = True
            self.names_previous |= rows["previous"].null_count() < rows.height
            return _as_reports(self.runs.follow(rows))
        return _as_reports(rows.with_columns(holds_on=False))

    def _merged(self, scanned: pl.DataFrame, relay: pl.DataFrame) -> pl.DataFrame:
        if len(self.present) > 1:
            return self.witnesses.merge(scanned, relay)
        return relay if "relay" in self.present else scanned

    def _sift(self, reports: pl.DataFrame, until: int | None) -> SecondStep:
        """Turn reports into events. The second step follows trains through them."""
        pieces: list[pl.DataFrame] = []
        while reports.height > _PIECE_ROWS:
            piece, reports = reports[:_PIECE_ROWS], reports[_PIECE_ROWS:]
            pieces.append(self._events(piece, reports["time"][0] - 1))
        pieces.append(self._events(reports, until))
        written = self.early.take()

        def second_step() -> None:
            self.out.absorb(written)
            for events in pieces:
                follow(self.line, events)

        return second_step

    def _events(self, reports: pl.DataFrame, until: int | None) -> pl.DataFrame:
        changes, spells = self.changes.sift(reports)
        write_occupancy(spells, self.early)
        events = self.events.release(changes, until, self.early)
        if not all(section in self.layout for section in self.changes.latest["section"]):
            unnamed = (pl.col("state") == "occupied") & pl.col("train").is_null()
            self.unplaced.update(
                s for s in changes.filter(unnamed)["section"].unique() if s not in self.layout
            )
            events = events.filter(events["section"].is_in(list(self.layout.neighbours)))
        return events

    def _note_limits(self) -> None:
        cure = "List the sections in running order in a [[track]] of the site file."
        missed, skipped, phantom, stuck = (
            f"detection.{rule}" for rule in ("missed", "skipped", "phantom", "stuck")
        )
        if not self.layout:
            if not self.names_trains:
                for rule in (missed, skipped, stuck):
                    self.out.not_checked(rule, f"There is no layout, and no row names a train. {cure}")
                return
            for rule in () if self.names_previous else (skipped, stuck):
                self.out.not_checked(
                    rule, f"There is no layout, and no row names the previous section. {cure}"
                )
        reported = set(self.changes.latest["section"])
        if self.unplaced:
            reason = f"No train was followed over {_some(self.unplaced)}, outside the layout. {cure}"
            partly = self.names_trains or not reported.isdisjoint(self.layout.neighbours)
            for rule in (missed, skipped, phantom, stuck):
                self.out.not_checked(rule, reason, partly=partly)
        # A track that no row tells of at all is some other equipment's, such as a run of loops.
        watched = (
            set(track.sections) for track in self.site.track if not reported.isdisjoint(track.sections)
        )
        if silent := set[str]().union(*watched) - reported:
            reason = (
                f"No row tells of {_some(silent)}, so trains may come and go unseen there. "
                "Add a log that gives every section's state."
            )
            for rule in (missed, skipped, phantom):
                self.out.not_checked(rule, reason, partly=True)


def _as_reports(rows: pl.DataFrame) -> pl.DataFrame:
    if isinstance(states := rows.schema["state"], pl.Enum):
        # A plain cast would go through each row's text.
        rows = rows.with_columns(state=states.categories.cast(STATE)[rows["state"].to_physical()])
    return rows.select(pl.col(name).cast(dtype) for name, dtype in REPORT.items())


def _scan_reports(changes: pl.DataFrame) -> pl.DataFrame:
    rows = changes.with_columns(train=None, holds_on=False, slack=(pl.col("slack_ms") * 1000).round())
    # A circuit goes unknown at the time of its last slot, and after whatever that slot showed.
    return _as_reports(rows).sort("time", pl.col("state") == "unknown", "ref")


def _unknown(sections: list[str], time: int) -> pl.DataFrame:
    return pl.DataFrame(
        [(time, section, "unknown", None, 0, None, False) for section in sections], REPORT, orient="row"
    )


def _some(sections: set[str]) -> str:
    first = ", ".join(sorted(sections)[:3])
    return f"{first} and {len(sections) - 3} more" if len(sections) > 3 else first
