"""A scanning detector: hands each circuit its slots, and notices when one is left out of the scan."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from types import MappingProxyType

import numpy as np
import polars as pl

from ..layout import Layout
from ..replay import Batch, Model, Recorder, SecondStep, nothing_more
from ..site import Site
from ..tables import Ref, microseconds
from .circuit import Circuit
from .frequencies import SAME_SLOT, Frequencies
from .levels import Levels
from .slots import Slots, previous, slots_by_circuit
from .tables import ScanChange, ScanLevel, ScanSpell

_COARSE = 250_000
"""With this much slack, in microseconds, a log may leave slots out or hold them in any order."""


@dataclass(slots=True)
class _Watch:
    """A circuit, and the last slot that told its state."""

    circuit: Circuit
    time: int
    ref: Ref


class ScanModel(Model):
    name = "scan"
    reads = ("scan",)
    tables = MappingProxyType(
        {"scan_changes": ScanChange, "scan_spells": ScanSpell, "scan_levels": ScanLevel}
    )
    settings = ("scan",)
    independent = True

    def __init__(self, site: Site, present: frozenset[str]) -> None:
        super().__init__(site, present)
        self.layout = Layout(site)
        self.watches: dict[str, _Watch] = {}
        self.frequencies = Frequencies(self.layout)
        self.levels = Levels()

    def begin(self, batch: Batch) -> SecondStep:
        rows = batch.frames["scan"]
        if rows.is_empty():
            return nothing_more
        return partial(self._take, batch, list(slots_by_circuit(rows, self.site.scan)))

    def _take(self, batch: Batch, circuits: list[tuple[str, int, Slots]]) -> None:
        rows = batch.frames["scan"]
        for name, number, slots in circuits:
            self._replay(name, batch.recorders[number], slots)
        if self.layout:
            coarse = [number for number, recorder in batch.recorders.items() if not _shows_one_slot(recorder)]
            self.frequencies.compare(
                rows.filter(~pl.col("recorder").is_in(coarse)) if coarse else rows, self.out
            )
        self.levels.write(self.out, batch.until)

    def pause(self, recorder: Recorder, time: int) -> None:
        for name, watch in list(self.watches.items()):
            if watch.circuit.recorder.number == recorder.number:
                self._close(name, time)

    def finish(self, end: int) -> None:
        for name in list(self.watches):
            self._close(name, end)
        self.levels.write(self.out)

    def _replay(self, name: str, recorder: Recorder, slots: Slots) -> None:
        # A circuit that has been cut off may be given check slots only.
        telling = np.flatnonzero(slots.detect | (slots.check & slots.received))
        times = slots.time[telling]
        watch = self.watches.get(name) or self._open(name, recorder, slots)
        late = telling[times - previous(times, watch.time) > self._longest_gap(recorder)].tolist()
        for part, (first, after) in enumerate(pairwise([0, *late, len(slots)])):
            if part:
                self._close(name, int(slots.time[first]), int(slots.ref[first]))
                watch = self._open(name, recorder, slots[first:])
            if first < after:
                watch.circuit.replay(slots[first:after], self.out, self.levels)
            if (told := np.searchsorted(telling, after)) > 0:
                last = telling[told - 1]
                watch.time, watch.ref = int(slots.time[last]), int(slots.ref[last])

    def _longest_gap(self, recorder: Recorder) -> int:
        return microseconds(self.site.scan.max_gap_ms) + recorder.slack

    def _open(self, name: str, recorder: Recorder, slots: Slots) -> _Watch:
        self._note_limits(name, recorder)
        circuit = Circuit(name, self.site, recorder, every_slot=recorder.slack < _COARSE)
        self.watches[name] = _Watch(circuit, int(slots.time[0]), int(slots.ref[0]))
        return self.watches[name]

    def _close(self, name: str, time: int, *resumed: Ref) -> None:
        watch = self.watches.pop(name)
        recorder = watch.circuit.recorder
        if time - watch.time > self._longest_gap(recorder):
            span = (watch.time, time, 1, None, None, recorder.slack / 1000)
            self.out.add(ScanSpell(name, "stalled", *span, [watch.ref, *resumed]))
            time = watch.time
        watch.circuit.close(time, watch.ref, self.out)

    def _note_limits(self, name: str, recorder: Recorder) -> None:
        cure = "Export every slot, with times in milliseconds."
        if recorder.slack >= _COARSE:
            for rule in ("scan.sequence", "scan.check-missing"):
                self.out.not_checked(rule, f"The times are too coarse to tell slots apart. {cure}")
            return
        unseen = "Neighbours' frequencies were not compared"
        if not _shows_one_slot(recorder):
            reason = f"{unseen}: the times are too coarse. {cure}"
        elif name not in self.layout:
            reason = f"{unseen} for circuits outside the layout. List them in a [[track]] of the site file."
        elif "feed" not in recorder.columns:
            reason = "Whether feed ends alternate was not checked. Export the feed column."
        else:
            return
        self.out.not_checked(
            "scan.sequence", reason, partly="feed" in recorder.columns or unseen not in reason
        )


def _shows_one_slot(recorder: Recorder) -> bool:
    return recorder.resolution <= SAME_SLOT and recorder.slack < _COARSE
