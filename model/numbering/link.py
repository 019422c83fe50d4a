"""Train-number setting over one link at one station (JP4748866B2).

    telemeter, train standing       request    identity                      number   complete   ack
    transponder, train approaching  [approach] identity   response  confirm  number   complete

The ground looks the identity up in the timetable. If it is not there, the ground asks again (`enquiries`).
Otherwise it sends the timetable's number, which the vehicle holds from `complete` on (`register`).

Each vehicle has an exchange of its own, so exchanges may interleave. A step that is skipped, repeated or late
is noted once, and the exchange goes on from the furthest step seen. A transponder sends its identity all the
time, so that alone begins an exchange only when the train has been away or is due another number.
"""

from dataclasses import dataclass, field
from typing import Any

from ..site import Site
from ..tables import Output, Ref, microseconds
from .channels import Channels
from .enquiries import Enquiries
from .register import Booking, Register
from .tables import ExchangeRow, Lapse, Message, Outcome

STEPS = {
    "telemeter": ("identity", "number", "complete", "ack"),
    "transponder": ("identity", "response", "confirm", "number", "complete"),
}
MOST_EVIDENCE = 12


@dataclass(slots=True)
class Exchange:
    vehicle: str
    start: int
    last: Message
    """Its latest step."""
    bookings: list[Booking]
    selected: Message | None
    """The choice of channel in force when it began."""
    refs: list[Ref]
    reached: int = 0
    """The furthest of the link's steps."""
    retries: int = 0
    identified: bool = True
    """Whether it began with an identity, or may have before the log did."""
    may_be_further: bool = False
    """Its only step so far opens the log and may be a transponder's repeat, from any point of an exchange."""
    number: Message | None = None
    completion: Message | None = None
    repeat: Message | None = None
    """A transponder's latest identity since the last step."""
    lapses: set[str] = field(default_factory=set)


class Link:
    def __init__(
        self,
        name: str,
        site: Site,
        out: Output,
        register: Register,
        channels: Channels,
        since: int,
        slack: int,
    ) -> None:
        self.name = name
        self.steps = STEPS[name]
        self.out = out
        self.register = register
        self.channels = channels
        self.slack = slack
        self.timeout = microseconds(site.numbering.timeout_ms) + slack
        self.run_gap = max(microseconds(site.run_gap_ms), self.timeout)
        self.unsure_until = since + self.timeout
        """Until then, an exchange may have begun before the station's first row."""
        self.exchanges: dict[str, Exchange] = {}
        self.enquiries = Enquiries(self.timeout, out)
        self.openers: dict[str | None, Message] = {}
        """The latest request or approach, by the vehicle that it names."""

    def receive(self, message: Message) -> None:
        self.run_until(message.time)
        if message.step in ("request", "approach"):
            self.openers[message.vehicle] = message
            if message.step == "request":
                self.enquiries.request(message)
        elif message.vehicle and message.step == "identity":
            self._identity(message, message.vehicle)
        elif message.vehicle:
            self._step(message, message.vehicle)

    def run_until(self, time: int) -> None:
        self.enquiries.run_until(time)
        for exchange in list(self.exchanges.values()):
            if time - (exchange.repeat or exchange.last).time > self.run_gap:
                self._end(exchange, time, "incomplete")

    def close(self, time: int) -> None:
        self.run_until(time)
        self.enquiries.close()
        for exchange in list(self.exchanges.values()):
            self._end(exchange, time, "cut-off")

    def _identity(self, message: Message, vehicle: str) -> None:
        exchange, opener = self.exchanges.get(vehicle), self._opener(message, vehicle)
        bookings = self.register.look_up(message.station, vehicle, message.time)
        if exchange and self.name == "transponder" and self._is_repeat(exchange, message, opener, bookings):
            exchange.repeat = message
            return
        if exchange and self.name == "telemeter" and self._is_recent(exchange, message.time):
            if not _since(opener, exchange.last):
                self._step(message, vehicle)
                return
            if exchange.reached == 0 and exchange.bookings:
                return  # It answered a request that was meant for the other platform.
        exchange = self._begin(message, vehicle, opener)
        if self.name == "telemeter" and opener is None and message.time > self.unsure_until:
            self._lapse(exchange, "step", message, "identity", "request")
        exchange.may_be_further = self.name == "transponder" and message.opens_log
        if bookings:
            exchange.retries = self.enquiries.known(message, vehicle)
        elif self.register.has_timetable:
            self.enquiries.unknown(message, vehicle, opener if opener and opener.step == "request" else None)

    def _is_repeat(
        self, exchange: Exchange, message: Message, opener: Message | None, bookings: list[Booking]
    ) -> bool:
        heard = exchange.repeat or exchange.last
        under_way = self._is_recent(exchange, message.time) and not self._is_finished(exchange)
        if opener and _since(opener, heard) and not (under_way and exchange.bookings):
            asked_again = opener.step == "request" and not exchange.bookings and not exchange.number
            if asked_again or opener.vehicle == exchange.vehicle:
                return False
        return message.time - heard.time <= self.timeout or all(
            each in exchange.bookings for each in bookings
        )

    def _step(self, message: Message, vehicle: str) -> None:
        exchange = self._exchange_for(message, vehicle)
        self._note_stall(exchange, message.time)
        if exchange.last is not message:
            due = self.steps[exchange.reached + 1] if not self._is_finished(exchange) else None
            if message.step != due and not exchange.may_be_further:
                self._lapse(exchange, "step", message, message.step, due)
            self._cite(exchange, message)
        if message.step in self.steps:
            exchange.reached = max(exchange.reached, self.steps.index(message.step))
        exchange.last, exchange.repeat, exchange.may_be_further = message, None, False
        if message.step == "number":
            self._number(exchange, message)
        elif message.step == "complete":
            exchange.completion = message
        if message.step in ("number", "complete"):
            self._hold(exchange, message)

    def _exchange_for(self, message: Message, vehicle: str) -> Exchange:
        exchange = self.exchanges.get(vehicle)
        if exchange:
            recent, repeat = self._is_recent(exchange, message.time), exchange.repeat
            is_over = self._is_finished(exchange) or not recent
            if (
                repeat
                and is_over
                and message.step == "response"
                and message.time - repeat.time <= self.timeout
            ):
                return self._begin(repeat, vehicle, None)
            if recent or not self._is_finished(exchange):
                return exchange
        exchange = self._begin(message, vehicle, None)
        if message.time > self.unsure_until:
            exchange.identified = False
            self._lapse(exchange, "step", message, message.step, "identity")
        return exchange

    def _begin(self, message: Message, vehicle: str, opener: Message | None) -> Exchange:
        if earlier := self.exchanges.get(vehicle):
            self._end(earlier, message.time, "restarted")
        bookings = self.register.look_up(message.station, vehicle, message.time)
        exchange = Exchange(vehicle, (opener or message).time, message, bookings, self.channels.selected, [])
        self.exchanges[vehicle] = exchange
        for each in (opener, message) if opener else (message,):
            self._cite(exchange, each)
        return exchange

    def _cite(self, exchange: Exchange, message: Message) -> None:
        if len(exchange.refs) < MOST_EVIDENCE:
            exchange.refs.append(message.ref)
        # A train learns the channel from the response.
        if message.channel is None or (
            self.name == "transponder" and message.step in ("approach", "identity")
        ):
            return
        self.channels.note_use(message)
        then, now = exchange.selected, self.channels.selected
        if now and message.time >= now.time and message.channel not in (now.channel, (then or now).channel):
            self._lapse(exchange, "channel", message, message.channel, now.channel, [now.ref])

    def _number(self, exchange: Exchange, message: Message) -> None:
        self.enquiries.numbered(message, exchange.vehicle)
        exchange.number = message
        current = self.register.look_up(message.station, exchange.vehicle, message.time)
        exchange.bookings = list(dict.fromkeys(exchange.bookings + current))
        numbers = list(dict.fromkeys(booking.number for booking in exchange.bookings))
        if self.register.has_timetable and (not numbers or message.number not in (None, *numbers)):
            refs = [booking.ref for booking in exchange.bookings[:MOST_EVIDENCE]]
            self._lapse(exchange, "number", message, message.number or "", " or ".join(numbers) or None, refs)

    def _hold(self, exchange: Exchange, message: Message) -> None:
        sent, done = exchange.number, exchange.completion
        if sent and sent.number and done:
            exchange.completion = None
            facts = (message.time, exchange.bookings, self.slack, [sent.ref, done.ref])
            self.register.give(message.station, exchange.vehicle, sent.number, *facts)

    def _note_stall(self, exchange: Exchange, time: int) -> None:
        # With no timetable, only the ground's next step shows that it knew the identity.
        known = bool(exchange.bookings) if self.register.has_timetable else exchange.reached > 0
        known = known and exchange.identified and not exchange.may_be_further
        if known and not self._is_finished(exchange) and not self._is_recent(exchange, time):
            self._lapse(
                exchange, "stall", exchange.last, exchange.last.step, self.steps[exchange.reached + 1]
            )

    def _lapse(
        self,
        exchange: Exchange,
        kind: Any,
        at: Message,
        found: str,
        expected: str | None,
        refs: list[Ref] | None = None,
    ) -> None:
        if kind not in exchange.lapses:
            exchange.lapses.add(kind)
            evidence: list[Ref] = list(dict.fromkeys([at.ref, *(refs or []), *exchange.refs]))
            facts = (kind, exchange.start, at.time, found, expected, evidence)
            self.out.add(Lapse(at.station, self.name, exchange.vehicle, *facts))

    def _end(self, exchange: Exchange, time: int, outcome: Outcome) -> None:
        del self.exchanges[exchange.vehicle]
        self._note_stall(exchange, time)
        if self._is_finished(exchange):
            outcome = "complete"
        elif self.register.has_timetable and not exchange.bookings and not exchange.number:
            outcome = "unidentified"
        elif not self._is_recent(exchange, time):
            outcome = "incomplete"
        last, number = exchange.last, exchange.number.number if exchange.number else None
        facts = (exchange.start, last.time, outcome, exchange.retries, number, exchange.refs)
        self.out.add(ExchangeRow(last.station, self.name, exchange.vehicle, *facts))

    def _opener(self, message: Message, vehicle: str) -> Message | None:
        """The request or approach that an identity follows. It may have named another vehicle."""
        recent = [each for each in self.openers.values() if message.time - each.time <= self.timeout]
        self.openers = {each.vehicle: each for each in recent}
        fitting = [each for each in recent if each.vehicle in (None, vehicle)]
        return max(fitting or recent, key=lambda each: (each.time, each.ref), default=None)

    def _is_recent(self, exchange: Exchange, time: int) -> bool:
        return time - exchange.last.time <= self.timeout

    def _is_finished(self, exchange: Exchange) -> bool:
        return exchange.reached == len(self.steps) - 1


def _since(opener: Message | None, message: Message) -> bool:
    return opener is not None and (opener.time, opener.ref) > (message.time, message.ref)
