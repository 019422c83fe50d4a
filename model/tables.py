"""State tables. Each is declared as a NamedTuple, whose annotations give its columns."""

from functools import cache
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin, get_type_hints

import polars as pl

from .streams import TIME

Time = Annotated[int, "time"]
"""UTC microseconds, with clock corrections applied. Stored as a timestamp."""

Ref = int
"""One source line: the source's number above LINE_BITS, the line below. Findings cite these."""

LINE_BITS = 40

RowType = type[tuple[Any, ...]]

_PLAIN: dict[Any, pl.DataType] = {str: pl.String(), int: pl.Int64(), float: pl.Float64(), bool: pl.Boolean()}


def microseconds(milliseconds: float) -> int:
    return round(milliseconds * 1000)


class Unchecked(NamedTuple):
    """A model's word that it could not judge something."""

    rules: str
    """A rule id, which may hold *."""
    reason: str
    partly: bool
    """Whether the rules were still checked on the rest of this model's input."""


@cache
def schema_of(row_type: RowType) -> pl.Schema:
    hints = get_type_hints(row_type, include_extras=True)
    return pl.Schema({name: _dtype(hint) for name, hint in hints.items()})


def never_empty(row_type: RowType) -> set[str]:
    return {name for name, hint in get_type_hints(row_type).items() if type(None) not in get_args(hint)}


def _dtype(hint: Any) -> pl.DataType:
    if hint == Time:
        return TIME
    if get_origin(hint) in (Union, UnionType):
        return _dtype(next(option for option in get_args(hint) if option is not type(None)))
    if get_origin(hint) is list:
        return pl.List(_dtype(get_args(hint)[0]))
    # What is left is a plain type, or a Literal of strings.
    return _PLAIN[hint if get_origin(hint) is None else str]


class Output:
    """The rows that a model has produced and not yet handed over."""

    def __init__(self) -> None:
        self._rows: dict[RowType, list[tuple[Any, ...]]] = {}
        self._frames: dict[RowType, list[pl.DataFrame]] = {}
        self.unchecked: dict[Unchecked, None] = {}

    def add(self, row: tuple[Any, ...]) -> None:
        self._rows.setdefault(type(row), []).append(row)

    def extend(self, row_type: RowType, frame: pl.DataFrame) -> None:
        """Add many rows at once. Times may be integers; other columns are dropped."""
        if frame.height:
            self._pack(row_type)
            typed = pl.DataFrame(
                [_as_stored(frame[name], dtype) for name, dtype in schema_of(row_type).items()]
            )
            self._frames.setdefault(row_type, []).append(typed)

    def absorb(self, taken: dict[RowType, pl.DataFrame]) -> None:
        """Add what was taken from another Output."""
        for row_type, frame in taken.items():
            self._pack(row_type)
            self._frames.setdefault(row_type, []).append(frame)

    def not_checked(self, rules: str, reason: str, *, partly: bool = False) -> None:
        self.unchecked[Unchecked(rules, reason, partly)] = None

    def take(self) -> dict[RowType, pl.DataFrame]:
        for row_type in list(self._rows):
            self._pack(row_type)
        frames, self._frames = self._frames, {}
        return {row_type: stacked(pieces) for row_type, pieces in frames.items()}

    def _pack(self, row_type: RowType) -> None:
        if rows := self._rows.pop(row_type, None):
            columns = zip(schema_of(row_type).items(), zip(*rows, strict=True), strict=True)
            frame = pl.DataFrame([_series(name, dtype, values) for (name, dtype), values in columns])
            self._frames.setdefault(row_type, []).append(frame)


def stacked(frames: list[pl.DataFrame]) -> pl.DataFrame:
    """One table's rows, of which some may hold a text column as categories."""
    coded = {
        name: dtype for frame in frames for name, dtype in frame.schema.items() if dtype == pl.Categorical
    }
    return pl.concat([frame.cast(pl.Schema(coded)) for frame in frames] if coded and frames[1:] else frames)


def _as_stored(column: pl.Series, dtype: pl.DataType) -> pl.Series:
    # Parquet stores categories as text, and in half the time.
    if dtype == pl.String and isinstance(column.dtype, pl.Enum):
        return column.dtype.categories.cast(pl.Categorical)[column.to_physical()].alias(column.name)
    return column if dtype == pl.String and column.dtype == pl.Categorical else column.cast(dtype)


def _series(name: str, dtype: pl.DataType, values: tuple[Any, ...]) -> pl.Series:
    if dtype == TIME:
        return pl.Series(name, values, pl.Int64).cast(TIME)
    if isinstance(dtype, pl.List):
        return _list_series(name, dtype, values)
    return pl.Series(name, values, dtype, strict=dtype != pl.Float64)


def _list_series(name: str, dtype: pl.List, values: tuple[Any, ...]) -> pl.Series:
    # polars builds a Series for each inner list, which is many times slower than going through Arrow.
    import pyarrow as pa

    return pl.Series(name, pa.array(values)).cast(dtype)
