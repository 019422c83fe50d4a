"""What the ground does about an identity that is not in the timetable: it should ask again."""

from dataclasses import dataclass

from ..tables import Output, Ref
from .tables import Answer, EnquiryRow, Message


@dataclass(slots=True)
class Enquiry:
    first: Message
    last: Message
    vehicle: str
    asked_for: str | None
    """The vehicle named by the request that brought the unknown identity."""
    fruitless: int
    retries: int = 0

    @property
    def awaits_answer(self) -> bool:
        return self.last.step == "request"


class Enquiries:
    """Those of one link at one station. Two platforms may each have one."""

    def __init__(self, timeout: int, out: Output) -> None:
        self.timeout = timeout
        self.out = out
        self.open: list[Enquiry] = []

    def request(self, message: Message) -> None:
        for enquiry in self.open:
            if message.vehicle in (None, enquiry.vehicle, enquiry.asked_for):
                enquiry.fruitless += enquiry.awaits_answer
                enquiry.retries += 1
                enquiry.last = message

    def unknown(self, message: Message, vehicle: str, request: Message | None) -> None:
        enquiry = self._about(vehicle) or self._awaiting_answer()
        if enquiry is None:
            asked_for = request.vehicle if request else None
            self.open.append(
                Enquiry(message, message, vehicle, asked_for, fruitless=int(request is not None))
            )
        elif enquiry.awaits_answer:
            enquiry.fruitless += 1
            enquiry.vehicle, enquiry.last = vehicle, message

    def known(self, message: Message, vehicle: str) -> int:
        """Returns the number of retries that it took."""
        enquiry = self._about(vehicle) or self._awaiting_answer()
        if enquiry is None:
            return 0
        self._end(enquiry, "identified", message)
        return enquiry.retries

    def numbered(self, message: Message, vehicle: str) -> None:
        if enquiry := self._about(vehicle):
            self._end(enquiry, "numbered", message)

    def run_until(self, time: int) -> None:
        for enquiry in [enquiry for enquiry in self.open if time - enquiry.last.time > self.timeout]:
            enquiry.fruitless += enquiry.awaits_answer
            self._end(enquiry, "unanswered" if enquiry.awaits_answer else "ignored", enquiry.last)

    def close(self) -> None:
        for enquiry in list(self.open):
            self._end(enquiry, "cut-off", enquiry.last)

    def _about(self, vehicle: str) -> Enquiry | None:
        return next((enquiry for enquiry in self.open if enquiry.vehicle == vehicle), None)

    def _awaiting_answer(self) -> Enquiry | None:
        return next((enquiry for enquiry in self.open if enquiry.awaits_answer), None)

    def _end(self, enquiry: Enquiry, outcome: Answer, last: Message) -> None:
        self.open.remove(enquiry)
        first = enquiry.first
        evidence: list[Ref] = list(dict.fromkeys([first.ref, enquiry.last.ref, last.ref]))
        counts = (enquiry.retries, enquiry.fruitless)
        vehicle = first.vehicle or enquiry.vehicle
        self.out.add(
            EnquiryRow(first.station, first.link, vehicle, first.time, last.time, outcome, *counts, evidence)
        )
