from typing import Literal

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from .base import Milliseconds, Settings


class Crc(Settings):
    """The last `width` bits of the payload check the bits before them."""

    width: int = Field(ge=1, le=64)
    polynomial: PositiveInt
    initial: NonNegativeInt = 0
    reflect: bool = False
    byte_order: Literal["big", "little"] = "big"


class PayloadField(Settings):
    name: str
    offset: NonNegativeInt
    width: PositiveInt


class TelegramSettings(Settings):
    payload_bits: PositiveInt | None = None
    flag: str = Field(default="01111110", pattern="^[01]{2,}$")
    bit_rate: PositiveFloat = 100
    break_ms: Milliseconds = 50
    max_no_signal_ms: Milliseconds = 3000
    always_on: bool = False
    framing: Literal["flag", "row"] = "flag"
    logic_boundaries: tuple[tuple[str, str], ...] = ()
    crc: Crc | None = None
    fields: tuple[PayloadField, ...] = ()
