"""Hands each message of train-number setting to its station."""

from collections import deque
from functools import partial

import polars as pl

from ..replay import Batch, Model, Recorder, SecondStep
from ..site import Site
from ..tables import Output, microseconds
from .channels import Channels, channel_name
from .link import STEPS, Link
from .register import Booking, Register
from .tables import EnquiryRow, ExchangeRow, Lapse, Message, Selection, TrainNumber


class Station:
    def __init__(self, site: Site, out: Output, register: Register, recorder: Recorder, since: int) -> None:
        self.recorder = recorder.number
        self.channels = Channels(site.numbering.default_channel, out)
        self.links = {
            name: Link(name, site, out, register, self.channels, since, recorder.slack) for name in STEPS
        }


class NumberingModel(Model):
    name = "numbering"
    reads = ("numbering", "timetable")
    tables = {  # noqa: RUF012
        "train_numbers": TrainNumber,
        "numbering_exchanges": ExchangeRow,
        "numbering_lapses": Lapse,
        "numbering_enquiries": EnquiryRow,
        "numbering_selections": Selection,
    }
    settings = ("numbering",)

    def __init__(self, site: Site, present: frozenset[str]) -> None:
        super().__init__(site, present)
        self.register = Register(self.out, "timetable" in present)
        self.stations: dict[str, Station] = {}
        self.last_rows: dict[int, int] = {}
        """The time of each recorder's latest row."""
        self.saw_select = False

    def begin(self, batch: Batch) -> SecondStep:
        return partial(self._take, batch)

    def _take(self, batch: Batch) -> None:
        timetable = batch.frames["timetable"].with_columns(pl.col("valid_to").cast(pl.Int64))
        entries = deque(
            timetable.select("station", "vehicle", "time", "valid_to", "number", "ref").iter_rows()
        )
        columns = ("time", "station", "link", "message", "vehicle", "number", "channel", "ref", "recorder")
        for *fields, channel, ref, recorder in batch.frames["numbering"].select(columns).iter_rows():
            message = Message._make(
                [*fields, channel and channel_name(channel), ref, recorder not in self.last_rows]
            )
            self._book(entries, message.time)
            self._receive(message, batch.recorders[recorder])
        self._book(entries, batch.until)

    def pause(self, recorder: Recorder, time: int) -> None:
        self.register.close(self._close(recorder.number, time), time)

    def finish(self, end: int) -> None:
        if self.last_rows:
            # The timetable is no witness: it may run on long after the log.
            end = max(self.last_rows.values())
        stations = set(self.stations)
        for recorder, time in list(self.last_rows.items()):
            self._close(recorder, time)
        self.register.close(stations, end)
        if "numbering" in self.present and not self.saw_select:
            for rule in ("numbering.busy-channel", "numbering.wrong-channel"):
                self.out.not_checked(rule, "the numbering log has no `select` message")
        if "numbering" in self.present and not self.register.has_timetable:
            reason = "an exchange that stops at the identity cannot be judged without a timetable"
            self.out.not_checked("numbering.incomplete", reason, partly=True)

    def _book(self, entries: deque[tuple[str, str, int, int, str, int]], time: int) -> None:
        while entries and entries[0][2] <= time:
            station, vehicle, *entry = entries.popleft()
            booking = Booking._make(entry)
            horizon = booking.valid_from - microseconds(self.site.run_gap_ms)
            self.register.book(station, vehicle, booking, horizon)

    def _receive(self, message: Message, recorder: Recorder) -> None:
        self.last_rows[recorder.number] = message.time
        if message.station not in self.stations:
            self.stations[message.station] = Station(
                self.site, self.out, self.register, recorder, message.time
            )
        station = self.stations[message.station]
        station.recorder = recorder.number
        if message.step == "carrier":
            station.channels.carrier(message)
        elif message.step == "select":
            self.saw_select |= message.channel is not None
            station.channels.select(message)
        else:
            station.links[message.link].receive(message)

    def _close(self, recorder: int, time: int) -> set[str]:
        names = [name for name, station in self.stations.items() if station.recorder == recorder]
        for name in names:
            for link in self.stations.pop(name).links.values():
                link.close(time)
        self.last_rows.pop(recorder, None)
        return set(names)
