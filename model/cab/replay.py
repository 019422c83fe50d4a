"""Cuts a cab log into runs, and takes each through the timers and the supervision."""

from typing import Any

import numpy as np
import polars as pl

from ..replay import Batch, Model, Recorder
from ..site import Site
from ..tables import Output, microseconds
from .rows import Rows, by_train, changes
from .supervision import Supervision
from .tables import Aspect, Doubt, Dropout, Service, Spell, TimerPhase
from .timers import Timers

Codes = dict[int, tuple[int, ...]]


class Run:
    """One train's rows, for as long as they follow one another without a gap."""

    def __init__(self, train: str, site: Site, out: Output, recorder: Recorder, start: int) -> None:
        self.train = train
        self.out = out
        self.timers = Timers(train, site.cab, out, start, _grain(recorder))
        self.supervision = Supervision(train, site.cab, out, recorder)
        self.last_row: tuple[Any, ...] = ()
        self.received: tuple[tuple[int, ...], bool] | None = None
        self.in_service_since: int | None = None

    @property
    def last_time(self) -> int:
        return self.last_row[0]

    def feed(self, rows: Rows, codes: Codes) -> None:
        changed = rows.part(changes(rows.received, rows.in_service))
        columns = (changed.time, changed.received, changed.in_service, changed.ref)
        for time, received, in_service, ref in zip(*(column.tolist() for column in columns), strict=True):
            state = (codes.get(received, ()), in_service)
            if state != self.received:
                self.received = state
                self.timers.receive(time, state[0], in_service, ref)
                self._note_service(time, in_service)
        self.timers.run_until(int(rows.time[-1]))
        self.supervision.compare(
            rows.after(self.last_row) if self.last_row else rows, self.timers.take_steps()
        )
        self.last_row = rows.last()

    def close(self, hold_until: int | None = None) -> None:
        """Nothing is judged after the last row, though the aspect may be held for longer."""
        time, ref = self.last_row[:2]
        self.timers.close(time, hold_until or time, ref)
        self.supervision.close(time, ref)
        self._note_service(time, False)

    def _note_service(self, time: int, in_service: bool) -> None:
        since = self.in_service_since
        if since is None:
            self.in_service_since = time if in_service else None
        elif not in_service:
            self.in_service_since = None
            if time > since:
                self.out.add(Service(self.train, since, time))


class CabModel(Model):
    name = "cab"
    reads = ("cab",)
    tables = {  # noqa: RUF012
        "aspects": Aspect,
        "cab_timers": TimerPhase,
        "cab_dropouts": Dropout,
        "cab_doubts": Doubt,
        "cab_spells": Spell,
        "cab_service": Service,
    }
    settings = ("cab",)
    independent = True

    def __init__(self, site: Site, present: frozenset[str]) -> None:
        super().__init__(site, present)
        self.runs: dict[int, dict[str, Run]] = {}
        """By recorder and train."""

    def feed(self, batch: Batch) -> None:
        frame = batch.frames["cab"]
        if frame.is_empty():
            return
        lists = frame["received"].unique().drop_nulls()
        codes = {
            key: tuple(map(int, text.split())) for key, text in zip(lists.to_physical(), lists, strict=True)
        }
        several = frame["recorder"].min() != frame["recorder"].max()
        for part in frame.partition_by("recorder") if several else [frame]:
            self._feed_recorder(part, batch.recorders[part["recorder"][0]], codes)

    def pause(self, recorder: Recorder, time: int) -> None:
        for run in self.runs.pop(recorder.number, {}).values():
            run.close()

    def finish(self, end: int) -> None:
        for runs in self.runs.values():
            last_row = max(run.last_time for run in runs.values())
            for run in runs.values():
                goes_on = last_row - run.last_time <= self._longest_gap(run.supervision.recorder)
                run.close(last_row if goes_on else None)
        self.runs = {}

    def _feed_recorder(self, frame: pl.DataFrame, recorder: Recorder, codes: Codes) -> None:
        self._note_limits(recorder)
        runs = self.runs.setdefault(recorder.number, {})
        longest_gap = self._longest_gap(recorder)
        for train, rows in by_train(frame):
            cuts = (np.flatnonzero(np.diff(rows.time) > longest_gap) + 1).tolist()
            for first, end in zip([0, *cuts], [*cuts, None], strict=True):
                start = int(rows.time[first])
                if train in runs and start - runs[train].last_time > longest_gap:
                    runs.pop(train).close()
                if train not in runs:
                    runs[train] = Run(train, self.site, self.out, recorder, start)
                runs[train].feed(rows.part(slice(first, end)), codes)

    def _longest_gap(self, recorder: Recorder) -> int:
        """In a steady log one train's rows may stop while the others' go on."""
        if recorder.step:
            return max(microseconds(self.site.recorder_gap_ms), 5 * recorder.step)
        return microseconds(self.site.run_gap_ms)

    def _note_limits(self, recorder: Recorder) -> None:
        if _grain(recorder) > microseconds(self.site.cab.operate_ms):
            reason = (
                f"The cab log's times are {_grain(recorder) / 1000:g} ms apart, so shorter losses of signal "
                "cannot be seen. Log on change, in milliseconds."
            )
            for rule in ("cab.blank", "cab.dropout"):
                self.out.not_checked(rule, reason, partly=True)


def _grain(recorder: Recorder) -> int:
    return max(recorder.resolution, recorder.period)
