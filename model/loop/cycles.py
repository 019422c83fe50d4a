"""Finds the cycles that change nothing, so that the state machine need not see them.

A cycle is a loop's rows after one roll call, up to and including the next. It is *clean* if both roll calls
list the same IDs, exactly those are polled, each answers in time, and nothing else happens. Whatever went
before, a clean cycle leaves the table equal to the list, with no silence under way. So a clean cycle that
follows a clean one is *steady*: it changes only when the trains and the loop were last heard.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..streams import STREAMS

Array = NDArray[Any]

_KINDS = next(column.choices for column in STREAMS["loop"].columns if column.name == "kind")
POLL, ROLL_CALL, REPLY = (_KINDS.index(kind) for kind in ("poll", "roll_call", "reply"))

SKIP, NOTE, REPLAY = 0, 1, 2
"""What to do with a row. The replies and roll call that end a steady stretch need only be noted."""


def codes(column: pl.Series) -> Array:
    """A categorical column as small numbers, with 0 for null."""
    numbers = (column.to_physical() + 1).fill_null(0).to_numpy()
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0)))


def grouped(keys: Array) -> Array:
    """The order that brings equal keys together and keeps each key's rows in order."""
    return np.argsort(keys, kind="stable")


def treatments(frame: pl.DataFrame, timeout: int, max_silence: int) -> Array:
    loops = codes(frame["loop"])
    order = grouped(loops)
    kinds = frame["kind"].to_physical().to_numpy()[order]
    calls = np.flatnonzero(kinds == ROLL_CALL)
    if len(calls) < 3:
        return np.full(frame.height, REPLAY, np.uint8)

    trains, ids = codes(frame["train"])[order], codes(frame["ids"])[order[calls]]
    call_loops = loops[order[calls]]
    # Sums of hashes compare the set of IDs polled with the set listed.
    polled = np.add.reduceat(_hashes(frame["train"])[trains * (kinds == POLL)], calls)[:-1]
    clean = (
        (polled == _hashes(frame["ids"])[ids[1:]])
        & (ids[1:] == ids[:-1])
        & (call_loops[1:] == call_loops[:-1])
    )
    odd = _odd_rows(frame["time"].to_numpy()[order], kinds, trains, timeout, max_silence)
    clean[np.searchsorted(calls, odd[(odd > calls[0]) & (odd <= calls[-1])]) - 1] = False

    steady = clean & np.append(False, clean[:-1])
    by_cycle = np.where(steady, np.where(np.append(steady[1:], False), SKIP, NOTE), REPLAY)
    lengths = np.diff(calls, prepend=-1, append=frame.height - 1)
    by_row = np.repeat(np.concatenate([[REPLAY], by_cycle, [REPLAY]]).astype(np.uint8), lengths)
    by_row[(by_row == NOTE) & (kinds == POLL)] = SKIP
    treatment = np.empty_like(by_row)
    treatment[order] = by_row
    return treatment


def _odd_rows(times: Array, kinds: Array, trains: Array, timeout: int, max_silence: int) -> Array:
    """Polls and replies that do not pair off, and ground telegrams that come after a long wait."""
    waits = np.diff(times)
    pairs = (kinds[:-1] == POLL) & (kinds[1:] == REPLY) & (trains[:-1] == trains[1:]) & (trains[1:] != 0)
    pairs &= waits <= timeout
    odd = kinds != ROLL_CALL
    odd[:-1] &= ~pairs
    odd[1:] &= ~pairs
    odd[1:] |= waits > max_silence
    odd[2:] |= pairs[:-1] & (waits[1:] + waits[:-1] > max_silence)
    return np.flatnonzero(odd)


def _hashes(column: pl.Series) -> Array:
    """For each of `codes(column)`, the sum of the hashes of the IDs that it stands for."""
    values = column.unique().drop_nulls()
    numbers = codes(values)
    sums = values.cast(pl.String).str.split(" ").list.eval(pl.element().hash() // 65536).list.sum()
    hashes = np.zeros(int(numbers.max(initial=0)) + 1, np.uint64)
    hashes[numbers] = sums.to_numpy()
    return hashes
