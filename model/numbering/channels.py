"""Which channel a station uses."""

from ..tables import Output, Ref
from .tables import Message, Selection


def channel_name(channel: str | int) -> str:
    """Channels are numbers: 07 is 7."""
    text = str(channel)
    return text.lstrip("0") or "0" if text.isdecimal() else text


class Channels:
    def __init__(self, default: str | int, out: Output) -> None:
        self.out = out
        self.default = channel_name(default)
        self.busy: dict[str, Ref] = {}
        """The channels reported busy since the last `select`."""
        self.selected: Message | None = None
        self.in_use: str | None = None
        """The selected channel or, until the log shows a choice, the one that the ground was last seen on."""

    def carrier(self, message: Message) -> None:
        if message.channel is not None:
            self.busy[message.channel] = message.ref

    def select(self, message: Message) -> None:
        channel = message.channel
        if channel is not None:
            evidence = [self.busy[channel], message.ref] if channel in self.busy else [message.ref]
            # What was found busy before the log's first row is not known.
            may_be_kept = channel == self.in_use or message.opens_log
            facts = (
                channel in self.busy,
                channel != self.default and self.default not in self.busy,
                may_be_kept,
            )
            self.out.add(Selection(message.station, message.time, channel, *facts, evidence))
        self.busy = {}
        self.selected = None if channel is None else message
        self.in_use = channel

    def note_use(self, message: Message) -> None:
        if self.selected is None and message.channel is not None:
            self.in_use = message.channel
