"""From speed codes to a cab aspect (JP3886280B2).

Each unbroken detection of a code runs through up to four phases:

    detected    |=====================|
    phase       |qualifying|qualified |recovery|mask|
    counts                 |===================|~~~~|

- Qualifying takes `operate_ms`, or `quick_operate_ms` if the code's last qualified detection ended no more
  than `brief_gap_ms` ago. A detection that breaks off sooner never counts.
- Recovery lasts `recovery_ms`. The mask lasts `mask_ms`, but is over for good as soon as any code is
  qualified or in recovery.
- A code that comes back is a new detection. The old one's recovery and mask run on beside it.

The aspect is the lowest code that counts, or blank.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ..settings.cab import CabSettings
from ..tables import Output, Ref, microseconds
from .tables import Aspect, Doubt, Dropout, TimerPhase

NEVER = 1 << 62
BLANK = -1
UNKNOWN = -2


class Step(NamedTuple):
    """The aspect from `time` on, and the last row that changed the codes."""

    time: int
    aspect: int
    ref: Ref


@dataclass(slots=True)
class Detection:
    code: int
    start: int
    ref: Ref
    qualifies: int
    end: int = NEVER
    recovery_end: int = NEVER
    mask_end: int = NEVER


@dataclass(slots=True)
class Loss:
    """A dropout under way."""

    code: int
    start: int
    ref: Ref
    blank_start: int | None = None


class Timers:
    """The timers of one train, through one run."""

    def __init__(self, train: str, settings: CabSettings, out: Output, start: int, grain: int) -> None:
        self.train = train
        self.out = out
        self.operate = microseconds(settings.operate_ms)
        self.quick_operate = min(self.operate, microseconds(settings.quick_operate_ms))
        self.brief_gap = microseconds(settings.brief_gap_ms)
        self.recovery = microseconds(settings.recovery_ms)
        self.mask = microseconds(settings.mask_ms)
        self.grain = grain
        """How far a logged length of time may be from the true one."""
        self.start = start
        self.known_from = start + self.operate + self.recovery + self.mask

        self.detected: dict[int, Detection] = {}
        self.fading: list[Detection] = []
        """Qualified detections that have ended, and still count."""
        self.last_qualified_end: dict[int, int] = {}
        self.due = self.known_from
        """When the next timer runs out."""
        self.in_service = True
        self.ref: Ref = 0
        self.loss: Loss | None = None
        self.steps = [Step(start, UNKNOWN, 0)]

    def receive(self, time: int, codes: tuple[int, ...], in_service: bool, ref: Ref) -> None:
        """From `time` on, these codes are detected."""
        self.run_until(time)
        self.ref = ref
        self.in_service = in_service
        if not in_service:
            self._end_loss(time, ref)
        for code in [code for code in self.detected if code not in codes]:
            self._lose(self.detected.pop(code), time)
        for code in codes:
            if code not in self.detected:
                self.detected[code] = Detection(code, time, ref, time + self._operate_time(code, time))
        self._settle(time)

    def run_until(self, time: int) -> None:
        while self.due <= time:
            self._settle(self.due)

    def take_steps(self) -> list[Step]:
        """The aspect at the last call, and its changes since."""
        steps, self.steps = self.steps, self.steps[-1:]
        for step, following in pairwise(steps):
            self._write_aspect(step, following.time)
        return steps

    def close(self, time: int, hold_until: int, ref: Ref) -> None:
        """The run's last row was at `time`. Its codes are taken to last until `hold_until`."""
        self._end_loss(time, ref)
        self.run_until(hold_until)
        self._write_aspect(self.take_steps()[-1], hold_until)
        for detection in [*self.fading, *self.detected.values()]:
            self._write_phases(detection, hold_until)

    def _operate_time(self, code: int, time: int) -> int:
        if time == self.start:
            return 0  # It was under way when the log began.
        gap = time - self.last_qualified_end.get(code, -NEVER)
        if abs(gap - self.brief_gap) <= self.grain:
            self.out.add(Doubt(self.train, time + self.quick_operate, time + self.operate))
        return self.quick_operate if gap <= self.brief_gap else self.operate

    def _lose(self, detection: Detection, time: int) -> None:
        detection.end = time
        if abs(time - detection.qualifies) <= self.grain:
            self.out.add(Doubt(self.train, time, time + self.recovery + self.mask))
        if time < detection.qualifies:
            self._write_phases(detection, time)
            return
        detection.recovery_end = time + self.recovery
        detection.mask_end = detection.recovery_end + self.mask
        self.fading.append(detection)
        self.last_qualified_end[detection.code] = time
        if self.in_service:
            self.loss = Loss(detection.code, time, self.ref)

    def _settle(self, now: int) -> None:
        """Work out the aspect at `now`, and when it may next change by itself."""
        due = self.known_from if now < self.known_from else NEVER
        lowest = NEVER
        for detection in self.detected.values():
            if now < detection.qualifies:
                due = min(due, detection.qualifies)
                continue
            lowest = min(lowest, detection.code)
            if self.loss:
                self._end_loss(now, detection.ref, back=detection.start)
        if self.fading:
            lowest, due = self._fade(now, lowest, due)
        self.due = due
        if lowest == NEVER and self.loss and self.loss.blank_start is None and now >= self.known_from:
            self.loss.blank_start = now
        if now >= self.known_from:
            self._show(now, BLANK if lowest == NEVER else lowest)

    def _fade(self, now: int, lowest: int, due: int) -> tuple[int, int]:
        """Take codes in recovery and masked ones into `lowest` and `due`, and retire the rest."""
        for detection in self.fading:
            if now < detection.recovery_end:
                lowest, due = min(lowest, detection.code), min(due, detection.recovery_end)
        masks_count = lowest == NEVER
        for detection in [detection for detection in self.fading if now >= detection.recovery_end]:
            if masks_count and now < detection.mask_end:
                lowest, due = min(lowest, detection.code), min(due, detection.mask_end)
            else:
                self.fading.remove(detection)
                self._write_phases(detection, now)
        return lowest, due

    def _show(self, now: int, aspect: int) -> None:
        if aspect == self.steps[-1].aspect:
            return
        if len(self.steps) > 1 and self.steps[-1].time == now:
            self.steps.pop()  # It lasted no time.
        if aspect != self.steps[-1].aspect:
            self.steps.append(Step(now, aspect, self.ref))

    def _end_loss(self, now: int, ref: Ref, back: int | None = None) -> None:
        """`back` is when the code that has now qualified came in."""
        loss, self.loss = self.loss, None
        if loss is None or now < self.known_from:
            return
        end = now if back is None else max(back, loss.start)
        held = loss.blank_start in (None, now)
        if end > loss.start or not held:
            blank = (None, None) if held else (loss.blank_start, now)
            outcome = ((end - loss.start) / 1000, held, back is not None, *blank, self.grain / 1000)
            self.out.add(Dropout(self.train, loss.code, loss.start, end, *outcome, [loss.ref, ref]))

    def _write_aspect(self, step: Step, end: int) -> None:
        if step.aspect != UNKNOWN and end > step.time:
            aspect = None if step.aspect == BLANK else step.aspect
            self.out.add(Aspect(self.train, aspect, step.time, end, step.ref))

    def _write_phases(self, detection: Detection, until: int) -> None:
        start = detection.start
        for phase, end in (
            ("qualifying", detection.qualifies),
            ("qualified", detection.end),
            ("recovery", detection.recovery_end),
            ("mask", detection.mask_end),
        ):
            end = min(end, until)
            if end > start:
                self.out.add(TimerPhase(self.train, detection.code, phase, start, end))
                start = end
