"""One scanned track circuit.

The detector comes round to each circuit a few times a second, and gives it one of three slots:

    detect   a frequency is fed in at one end, the start and the end by turns, and listened for at the other
    check    the sender is on but both receiving switches are open, so nothing can arrive
    listen   nothing is sent

The circuit's state follows from them:

    any state        -- check slot receives something ------------------------->  failed
    failed           -- detect slot shows clear, and the last check was quiet -->  clear
    any other state  -- detect slot hears its own frequency, strongly enough --->  clear
    any other state  -- detect slot does not ----------------------------------->  occupied
    any state        -- not scanned for too long, or the recorder stops -------->  unknown

Each step below works on all of a batch's slots at once. The fields of `Circuit` are what the slots
before the batch left behind.
"""

from dataclasses import replace

import numpy as np

from ..replay import Recorder
from ..site import Site
from ..tables import Output, Ref, microseconds
from .levels import Levels
from .slots import END, START, UNLOGGED, Integers, Mask, Slots, latch, previous
from .spells import Spells
from .tables import ScanChange, State

_STATES: tuple[State, ...] = ("occupied", "clear", "failed", "unknown")
_FAILED, _UNKNOWN = 2, 3


class Circuit:
    """A circuit from one slot on, for as long as it is scanned without a break."""

    def __init__(self, name: str, site: Site, recorder: Recorder, *, every_slot: bool) -> None:
        self.name = name
        self.settings = site.scan
        self.recorder = recorder
        self.every_slot = every_slot
        """Whether the log is fine enough to show which slot followed which."""
        self.spells = Spells(name, site, recorder.slack)
        self.state = _UNKNOWN
        self.check_failed = False
        self.last_feed = UNLOGGED
        self.last_clear = True
        self.checks = 0
        """Check slots since the last detect slot."""
        self.last_detect: tuple[int, Ref] = (0, 0)
        self.last_check: tuple[int, Ref] | None = None

    def replay(self, slots: Slots, out: Output, levels: Levels) -> None:
        check_failed = latch(slots.check & slots.received, slots.check, self.check_failed)
        failed = latch(check_failed, slots.detect & slots.clear, self.state == _FAILED)
        self.check_failed = bool(check_failed[-1])
        self._write_changes(slots, failed, out)
        self.spells.note(
            out, "interference", slots, ~slots.check & slots.received & ~(slots.detect & slots.own)
        )

        if len(checks := slots.where(slots.check)):
            self.spells.note(out, "check_failed", checks, checks.received)
            levels.note_check(self.name, checks)
        rows = np.flatnonzero(slots.detect)
        detects = slots[rows]
        if self.every_slot:
            self._check_sequence(slots, rows, detects, out)
        if len(detects):
            self.spells.note(
                out, "not_isolated", detects, check_failed[rows] & detects.own & detects.received
            )
            self._weigh_levels(detects, ~failed[rows], out, levels)
            self.last_feed, self.last_clear = int(detects.feed[-1]), bool(detects.clear[-1])
            self.last_detect = (int(detects.time[-1]), int(detects.ref[-1]))

    def close(self, time: int, ref: Ref, out: Output) -> None:
        self.spells.close(out)
        if self.state != _UNKNOWN:
            out.add(ScanChange(time, self.name, "unknown", self._slack_ms, ref))

    @property
    def _slack_ms(self) -> float:
        """A change may have come at any time since the detector last came round."""
        return (self.recorder.resolution + max(self.recorder.period, self.recorder.step)) / 1000

    def _write_changes(self, slots: Slots, failed: Mask, out: Output) -> None:
        telling = np.flatnonzero(slots.detect | failed)
        states = np.where(failed, np.uint8(_FAILED), slots.clear)[telling]
        changed = states != previous(states, self.state)
        rows, slack_ms = telling[changed], self._slack_ms
        changes = (slots.time[rows].tolist(), states[changed].tolist(), slots.ref[rows].tolist())
        for time, state, ref in zip(*changes, strict=True):
            out.add(ScanChange(time, self.name, _STATES[state], slack_ms, ref))
            self.state = state

    def _weigh_levels(self, detects: Slots, working: Mask, out: Output, levels: Levels) -> None:
        threshold, margin = self.settings.clear_level_db, self.settings.margin_db
        # A foreign frequency's level says nothing of this circuit's own.
        usable = working & (detects.own | ~detects.received)
        clear, occupied = usable & detects.clear, usable & ~detects.clear
        nearly_clear = (detects.level > threshold - margin) & (detects.level < threshold)
        self.spells.note(out, "low_level", detects, clear & (detects.level < threshold + margin))
        self.spells.note(out, "poor_shunt", detects, occupied & nearly_clear)

        was_clear = previous(detects.clear, self.last_clear)
        other_end = detects.feed + previous(detects.feed, self.last_feed) == START + END
        self.spells.note(out, "one_ended", detects, working & other_end & (detects.clear != was_clear))
        # The slot in which a train arrives catches the level on its way down.
        levels.note_detect(self.name, detects, clear, occupied & ~was_clear)

    def _check_sequence(self, slots: Slots, rows: Integers, detects: Slots, out: Output) -> None:
        if "feed" not in self.recorder.columns:
            self._check_intervals(slots, rows, detects, out)
            return
        checks = np.cumsum(slots.check) + self.checks
        self.checks = int(checks[-1] - (checks[rows[-1]] if len(rows) else 0))
        unchecked = np.diff(checks[rows], prepend=0) == 0
        last_feed = previous(detects.feed, self.last_feed)
        time, ref = self.last_detect
        before = replace(detects, time=previous(detects.time, time), ref=previous(detects.ref, ref))
        # A circuit that was cut off for a while may be taken up again at either end.
        in_turn = detects.time - before.time <= microseconds(self.settings.max_gap_ms)
        same_end = in_turn & (detects.feed == last_feed) & (last_feed != UNLOGGED)
        self.spells.note(out, "same_end", detects, same_end, before)
        missing = (last_feed == START) & (detects.feed == END) & unchecked
        self.spells.note(out, "check_missing", detects, missing, before)

    def _check_intervals(self, slots: Slots, rows: Integers, detects: Slots, out: Output) -> None:
        """With no feed end logged, all that can be asked is that check slots keep coming."""
        time, ref = self.last_check or (int(slots.time[0]), int(slots.ref[0]))
        times, refs = np.append(time, slots.time[slots.check]), np.append(ref, slots.ref[slots.check])
        self.last_check = (int(times[-1]), int(refs[-1]))
        latest = np.cumsum(slots.check)[rows]
        since = replace(detects, time=times[latest], ref=refs[latest])
        overdue = detects.time - since.time > microseconds(self.settings.max_gap_ms) + self.recorder.slack
        self.spells.note(out, "check_missing", detects, overdue, since)
