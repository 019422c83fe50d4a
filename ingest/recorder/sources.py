"""Where a live feed comes from. Nothing here ever sends a byte."""

import os
import re
import socket
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial

from ...model.errors import RailtraceError

POLL_SECONDS = 0.1
LOOPBACK = "127.0.0.1"
_READ_BYTES = 1 << 16
_FORMS = "-, tcp://HOST:PORT, tcp-listen://[ADDRESS]:PORT, udp://[ADDRESS]:PORT or serial://DEVICE"
_NETWORK = re.compile(r"(tcp|tcp-listen|udp):(?://)?(?:(?:\[([^\]]+)\]|([^:/]*)):)?(\d{1,5})/?", re.I)

Receive = Callable[[], bytes | None]
"""Gives what has arrived, or None after a short wait. Raises EOFError or OSError once the feed is gone."""


class NobodyCalled(Exception):
    """A listening port has had no caller yet."""


@dataclass(frozen=True)
class Source:
    name: str
    connect: Callable[[], AbstractContextManager[Receive]]
    is_datagrams: bool = False
    reconnects: bool = True
    close: Callable[[], None] = lambda: None


def open_source(text: str, baud: int = 9600, framing: str = "8N1") -> Source:
    """Ports are bound here, so that one that is in use is refused at once."""
    if text == "-":
        return Source("standard input", _standard_input, reconnects=False)
    if device := re.fullmatch(r"serial:(?://)?(.+)|(/dev/.+|COM\d+)", text, re.I):
        if not re.fullmatch("[5-8][NEOMS][12]", framing.upper()):
            raise RailtraceError(f"--framing '{framing}': give data bits, parity and stop bits, as in 7E1.")
        port = device[1] or device[2]
        return Source(f"serial://{port}", partial(_serial, port, baud, framing.upper()))
    found = _NETWORK.fullmatch(text)
    if not found or not 0 < int(found[4]) < 65536:
        raise RailtraceError(f"'{text}' is no source. Give {_FORMS}. To record a file, use - < FILE.")
    scheme, host, port = found[1].lower(), found[2] or found[3] or LOOPBACK, int(found[4])
    name = f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}"
    if scheme == "tcp":
        return Source(name, partial(_call, host, port))
    bound = _bind(name, host, port, socket.SOCK_DGRAM if scheme == "udp" else socket.SOCK_STREAM)
    if scheme == "udp":
        return Source(name, partial(_datagrams, bound), is_datagrams=True, close=bound.close)
    return Source(name, partial(_answer, bound), close=bound.close)


def _bind(name: str, host: str, port: int, kind: socket.SocketKind) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        if kind == socket.SOCK_STREAM:
            bound = socket.create_server((host, port), family=family)
        else:
            bound = socket.socket(family, kind)
            # UDP is not sent again, so a burst must fit the buffer. The system may grant less.
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
            bound.bind((host, port))
    except (OSError, UnicodeError, TypeError) as error:
        raise RailtraceError(
            f"Cannot listen on {name}: {error}. Give a free port, and an address of this machine."
        ) from None
    bound.settimeout(POLL_SECONDS)
    return bound


@contextmanager
def _standard_input() -> Iterator[Receive]:
    def receive() -> bytes:
        if data := os.read(0, _READ_BYTES):
            return data
        raise EOFError("end of input")

    yield receive


@contextmanager
def _call(host: str, port: int) -> Iterator[Receive]:
    with socket.create_connection((host, port), timeout=3) as connection:
        yield _stream(connection)


@contextmanager
def _answer(server: socket.socket) -> Iterator[Receive]:
    try:
        connection, _ = server.accept()
    except TimeoutError:
        raise NobodyCalled from None
    with connection:
        yield _stream(connection)


@contextmanager
def _datagrams(bound: socket.socket) -> Iterator[Receive]:
    yield partial(_poll, bound)


def _stream(connection: socket.socket) -> Receive:
    connection.settimeout(POLL_SECONDS)
    # Without keep-alive, a cut cable would look like a quiet feed for ever.
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option, value in (("TCP_KEEPIDLE", 5), ("TCP_KEEPINTVL", 2), ("TCP_KEEPCNT", 3)):
        if hasattr(socket, option):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)

    def receive() -> bytes | None:
        if (data := _poll(connection)) == b"":
            raise EOFError("the other end closed the connection")
        return data

    return receive


def _poll(connection: socket.socket) -> bytes | None:
    try:
        return connection.recv(_READ_BYTES)
    except TimeoutError as error:
        # Our own short wait has no error number. A failed keep-alive has one.
        if error.errno is not None:
            raise
        return None


@contextmanager
def _serial(device: str, baud: int, framing: str) -> Iterator[Receive]:
    import serial

    bits, parity, stop = int(framing[0]), framing[1], int(framing[2])
    with serial.Serial(device, baud, bits, parity, stop, timeout=POLL_SECONDS) as port:
        yield lambda: port.read(min(port.in_waiting, _READ_BYTES) or 1) or None
