"""Guesses what a stranger's columns mean, from their names and their first cells."""

import re
from dataclasses import dataclass, field

import polars as pl

from ...model.streams import STREAMS, Column, Stream
from .cells import tidied
from .names import columns_for, name_key
from .time_text import NO_TIME, read_any
from .values import BadValue, read_value

_TRACK = "section|circuit|track(?!line)|trk|^tc|block|relay|軌道|区間|回路|gleis|abschnitt"
_NAME_HINTS = {
    "time": "time|stamp|clock|elapsed|^ts$|^t$|時刻|日時|zeit|heure",
    "section": _TRACK,
    "circuit": _TRACK,
    "state": "stat|occup|value|状態|在線|zustand",
    "train": "train|unit|headcode|列車|編成|zug",
    "signal": "^sig|信号",
    "aspect": "aspect|colou?r|現示",
    "loop": "loop|ループ",
    "speed_kmh": "speed|velocity|速度|geschw",
    "position_m": "^pos|distance|chainage|位置",
    "level_db": "level|レベル|pegel",
    "received": "receiv|code|受信",
    "shown": "shown|display",
    "brake": "brake|ブレーキ",
    "bits": "bits|hex|frame|payload|telegram|電文",
    "station": "station|駅",
    "vehicle": "vehicle|車両",
}
LIKELY_VALUES = {"dn": "occupied", "down": "occupied", "落下": "occupied", "up": "clear", "扛上": "clear"}
"""A track relay is down while a train shunts it."""
_BINARY = {"0", "1", "on", "off", "true", "false", *LIKELY_VALUES}


@dataclass
class Roles:
    stream: Stream
    columns: dict[str, list[str]] = field(default_factory=dict)
    """For each stream column that was found, the file's columns."""
    wide: list[str] = field(default_factory=list)


def sample_values(frame: pl.DataFrame) -> dict[str, list[str]]:
    """Each column's distinct cells."""
    columns = (name for name in frame.columns if name != "line")
    return {name: tidied(frame[name]).drop_nulls().unique(maintain_order=True).to_list() for name in columns}


def guess_roles(samples: dict[str, list[str]]) -> Roles:
    time = _time_columns(samples)
    rest = {name: values for name, values in samples.items() if name not in time}
    best = max((_fit(stream, rest) for stream in STREAMS.values()), key=_score)
    two_valued = [name for name, values in rest.items() if values and all(map(_is_state, values))]
    if len(two_valued) >= 2 and 2 * len(two_valued) > len(rest):
        best = Roles(STREAMS["relay"], wide=two_valued)
    elif not best.columns:
        best = Roles(STREAMS["relay"])
    if best.stream.name == "relay" and not best.wide and "section" not in best.columns:
        spare = [name for name in rest if [name] not in best.columns.values() and len(rest[name]) > 1]
        best.columns |= {"section": [max(spare, key=lambda name: len(rest[name]))]} if spare else {}
    if time and "time" in best.stream.schema:
        best.columns["time"] = time
    return best


def is_understood(column: Column, value: str) -> bool:
    try:
        read_value(column, value)
    except BadValue:
        return False
    return True


def _is_state(value: str) -> bool:
    return value.casefold() in _BINARY or is_understood(STREAMS["relay"].columns[2], value)


def _time_columns(samples: dict[str, list[str]]) -> list[str]:
    def mostly(name: str, pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, value)) for value in samples[name]) > len(samples[name])

    for name, values in samples.items():
        parsed = read_any(pl.Series(values[:50], dtype=pl.String), True, needs_seconds=False)
        if mostly(name, r"\d:\d\d|^1\d{9}") and 2 * (parsed["fault"] == NO_TIME).sum() < parsed.height:
            dates = [
                other
                for other in samples
                if mostly(other, r"^\d{1,4}[-/.年]\d\d?[-/.月]\d{1,4}日?( 00:00:00)?$")
            ]
            if name not in dates:
                return [name] if parsed["dated"].any() else [*dates[:1], name]
    return [name for name in samples if re.search(_NAME_HINTS["time"], name_key(name))][:1]


def _fit(stream: Stream, samples: dict[str, list[str]]) -> Roles:
    roles, free = Roles(stream), list(samples)
    for finder in (_by_name, _by_values, _by_hint):
        for column in stream.columns:
            if column.name not in roles.columns and column.name != "time":
                found = [name for name in free if finder(column, name, samples[name])]
                if found:
                    roles.columns[column.name] = found[:1]
                    free.remove(found[0])
    return roles


def _by_name(column: Column, name: str, values: list[str]) -> bool:
    return bool(columns_for(column.name, [name]))


def _by_values(column: Column, name: str, values: list[str]) -> bool:
    if column.kind == "bits":
        return bool(values) and all(re.fullmatch("[01]{8,}|[0-9A-Fa-f]{14,}", value) for value in values)
    known = (
        is_understood(column, value) or (column.name == "state" and value.casefold() in LIKELY_VALUES)
        for value in values
    )
    return column.kind == "choice" and 2 * sum(known) >= len(values) > 0


def _by_hint(column: Column, name: str, values: list[str]) -> bool:
    if column.kind == "choice" and len(values) > 2 * len(column.choices):
        return False
    return column.name in _NAME_HINTS and bool(re.search(_NAME_HINTS[column.name], name_key(name)))


def _score(roles: Roles) -> float:
    lacking = [
        column
        for column in roles.stream.columns[1:]
        if not column.may_be_absent and column.name not in roles.columns
    ]
    # Positions are what is left of a relay log without its state, so they win only on more evidence.
    return len(roles.columns) - 0.5 * len(lacking) - 0.1 * (roles.stream.name != "relay")
