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

from ..settings.cab import CabSettings
from ..tables import Output, Ref, microseconds
from .ledger import Ledger
from .tables import Doubt, Dropout

NEVER = 1 << 62
BLANK = -1
UNKNOWN = -2


Step = tuple[int, int, Ref]
"""A time, the aspect from then on, and the last row that changed the codes."""


@dataclass(slots=True, eq=False)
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

    def __init__(
        self, train: str, settings: CabSettings, out: Output, ledger: Ledger, start: int, grain: int
    ) -> None:
        self.train = train
        self.out = out
        self.ledger = ledger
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
        self.steps: list[Step] = [(start, UNKNOWN, 0)]

    def receive(self, time: int, codes: tuple[int, ...], in_service: bool, ref: Ref) -> None:
        """From `time` on, these codes are detected."""
        if self.due <= time:
            self.run_until(time)
        self.ref = ref
        self.in_service = in_service
        if not in_service:
            self._end_loss(time, ref)
        for code in tuple(self.detected):
            if code not in codes:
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
            self._write_aspect(step, following[0])
        return steps

    def close(self, time: int, ref: Ref, hold_until: int) -> None:
        """The run's last row was at `time`. Its codes are taken to last until `hold_until`."""
        self._end_loss(time, ref)
        self.run_until(hold_until)
        self._write_aspect(self.take_steps()[-1], hold_until)
        for detection in [*self.fading, *self.detected.values()]:
            self._retire(detection, hold_until)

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
            self._retire(detection, time)
            return
        detection.recovery_end = time + self.recovery
        detection.mask_end = detection.recovery_end + self.mask
        self.fading.append(detection)
        self.last_qualified_end[detection.code] = time
        if self.in_service:
            self.loss = Loss(detection.code, time, self.ref)

    def _settle(self, now: int) -> None:
        """Work out the aspect at `now`, and when it may next change by itself."""
        lowest = due = NEVER  # Both are kept without min(), whose calls would take most of the time.
        for detection in self.detected.values():
            if now < detection.qualifies:
                due = detection.qualifies if detection.qualifies < due else due
            else:
                lowest = detection.code if detection.code < lowest else lowest
                if self.loss:
                    self._end_loss(now, detection.ref, back=detection.start)
        if fading := self.fading:
            # They are in the order of their ends, so if any is in recovery, the last is.
            masks_count = lowest == NEVER and now >= fading[-1].recovery_end
            self.fading = []
            for detection in fading:
                end = detection.mask_end if masks_count else detection.recovery_end
                if now < end:
                    self.fading.append(detection)
                    lowest = detection.code if detection.code < lowest else lowest
                    due = end if end < due else due
                else:
                    self._retire(detection, now)

        if now < self.known_from:
            due = min(due, self.known_from)
        elif lowest != self.steps[-1][1]:
            self._show(now, BLANK if lowest == NEVER else lowest)
        self.due = due

    def _show(self, now: int, aspect: int) -> None:
        if aspect == BLANK and self.loss and self.loss.blank_start is None:
            self.loss.blank_start = now
        steps = self.steps
        if aspect != steps[-1][1] and steps[-1][0] == now and len(steps) > 1:
            steps.pop()  # It lasted no time.
        if aspect != steps[-1][1]:
            steps.append((now, aspect, self.ref))

    def _end_loss(self, now: int, ref: Ref, back: int | None = None) -> None:
        """`back` is when the code that has now qualified came in."""
        loss, self.loss = self.loss, None
        if loss is None or now < self.known_from:
            return
        end = now if back is None else max(back, loss.start)
        held = loss.blank_start in (None, now)
        if end > loss.start or not held:
            dropout = Dropout(
                train=self.train,
                code_kmh=loss.code,
                start_time=loss.start,
                end_time=end,
                length_ms=(end - loss.start) / 1000,
                held=held,
                returned=back is not None,
                blank_start=None if held else loss.blank_start,
                blank_end=None if held else now,
                grain_ms=self.grain / 1000,
                evidence=[loss.ref, ref],
            )
            self.out.add(dropout)

    def _write_aspect(self, step: Step, end: int) -> None:
        start, aspect, ref = step
        if aspect != UNKNOWN and end > start:
            self.ledger.aspects.add(self.train, aspect, start, end, ref)

    def _retire(self, it: Detection, now: int) -> None:
        self.ledger.detections.add(
            self.train, it.code, it.start, it.qualifies, it.end, it.recovery_end, it.mask_end, now
        )
