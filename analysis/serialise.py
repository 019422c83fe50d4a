"""Frames as JSON and as CSV that is safe to open in a spreadsheet."""

import json
import math
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import polars as pl

# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"


def iso(moment: datetime) -> str:
    return moment.isoformat(timespec="microseconds" if moment.microsecond % 1000 else "milliseconds")


def plain(value: Any) -> Any:
    """The value in the types that JSON has."""
    match value:
        case dict():
            return {str(key): plain(item) for key, item in value.items()}
        case list() | tuple():
            return [plain(item) for item in value]
        case datetime():
            return iso(value)
        case date() | time():
            return value.isoformat()
        case timedelta():
            return value.total_seconds()
        case Decimal():
            return int(value) if value == value.to_integral_value() else float(value)
        case float() if not math.isfinite(value):
            return None
        case bytes():
            return value.hex()
        case _:
            return value


def to_json(value: Any, indent: int | None = 2) -> str:
    return json.dumps(plain(value), indent=indent, ensure_ascii=True)


def for_spreadsheets(frame: pl.DataFrame) -> pl.DataFrame:
    """Flat columns, with an apostrophe before any text that would be run as a formula."""
    columns: list[pl.Series] = []
    for column in frame:
        if isinstance(column.dtype, pl.Datetime):
            column = column.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + ("%:z" if column.dtype.time_zone else ""))
        elif column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Binary):
            cells = [
                None if cell is None else json.dumps(plain(cell), ensure_ascii=False)
                for cell in column.to_list()
            ]
            column = pl.Series(column.name, cells, pl.String)
        elif column.dtype in (pl.String, pl.Categorical, pl.Enum):
            column = _defused(column.cast(pl.String))
        columns.append(column.alias(_defused(pl.Series([column.name]))[0]))
    return pl.DataFrame(columns)


def _defused(texts: pl.Series) -> pl.Series:
    return texts.str.replace(_FORMULA, "'${1}")
