from typing import Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from .base import BadSetting, Milliseconds, Settings

_CRC_SPELLINGS = {
    **dict.fromkeys(("bits", "width_bits"), "width"),
    "poly": "polynomial",
    **dict.fromkeys(("init", "initial_value", "init_value"), "initial"),
    **dict.fromkeys(("reflected", "reflection"), "reflect"),
    **dict.fromkeys(("xor_out", "xorout"), "final_xor"),
    **dict.fromkeys(("byteorder", "endian", "endianness"), "byte_order"),
}


class Crc(Settings):
    """The last `width` bits of the payload check the bits before them."""

    width: int = Field(ge=1, le=64)
    polynomial: PositiveInt
    initial: NonNegativeInt = 0
    reflect: bool = False
    final_xor: NonNegativeInt = 0
    byte_order: Literal["big", "little"] = "big"

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        keys = (str(key).lower().replace("-", "_").replace(" ", "_") for key in table)
        return {_CRC_SPELLINGS.get(key, key): value for key, value in zip(keys, table.values(), strict=True)}

    @field_validator("polynomial", "initial", "final_xor", mode="before")
    @classmethod
    def _read_hex(cls, value: Any) -> Any:
        return int(value, 0) if isinstance(value, str) and value.lower().startswith(("0x", "0b")) else value

    @field_validator("byte_order", mode="before")
    @classmethod
    def _drop_endian(cls, value: Any) -> Any:
        return value.lower().removesuffix("endian").rstrip(" -_") if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_widths(self) -> Self:
        # The polynomial may be written with its top term.
        if self.polynomial >> self.width > 1 or (self.initial | self.final_xor) >> self.width:
            raise BadSetting(f"polynomial, initial and final_xor must each fit {self.width} bits.", "width")
        if self.byte_order == "little" and self.width % 8:
            raise BadSetting(f"{self.width} bits are not whole bytes. Remove byte_order.", "byte_order")
        return self


class PayloadField(Settings):
    """An unsigned number, highest bit first, `offset` bits from the start of the payload."""

    name: str
    offset: NonNegativeInt
    width: PositiveInt


class TelegramSettings(Settings):
    payload_bits: int | None = Field(default=None, ge=1, le=100_000)
    flag: str = Field(default="01111110", pattern="^[01]{2,}$")
    bit_rate: float = Field(default=100, ge=0.01, le=1e6)
    break_ms: Milliseconds = 50
    match_ms: Milliseconds = 1000
    """How far apart the transmitter's and the train's times for one bit may be."""
    max_no_signal_ms: Milliseconds = 3000
    always_on: bool = False
    framing: Literal["flag", "row"] = "flag"
    logic_boundaries: tuple[tuple[str, str], ...] = ()
    crc: Crc | None = None
    fields: tuple[PayloadField, ...] = ()

    @property
    def bit_time(self) -> float:
        """In microseconds."""
        return 1e6 / self.bit_rate

    @property
    def frame_bits(self) -> int:
        """A flag and a payload. Where payloads vary in length, a usual figure for sizing searches."""
        return len(self.flag) + (self.payload_bits or 64)

    def is_logic_boundary(self, one: str, other: str) -> bool:
        return (one, other) in self.logic_boundaries or (other, one) in self.logic_boundaries

    @field_validator("fields", mode="before")
    @classmethod
    def _read_named_tables(cls, fields: Any) -> Any:
        """Allows `speed = { offset = 0, width = 8 }` under [telegram.fields]."""
        if isinstance(fields, dict) and all(isinstance(field, dict) for field in fields.values()):
            return [{"name": name, **field} for name, field in fields.items()]
        return fields

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if self.payload_bits is None:
            return self
        if self.crc and self.crc.width >= self.payload_bits:
            raise BadSetting(
                f"a {self.crc.width}-bit CRC leaves no data. payload_bits must count the CRC too.",
                "crc",
            )
        for field in self.fields:
            if field.offset + field.width > self.payload_bits:
                raise BadSetting(
                    f"field '{field.name}' runs past payload_bits. Offsets start at 0.",
                    field.name,
                )
        return self
