"""Columns as plain arrays, for the steps that touch every row and in which polars is slow."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]


@np.errstate(over="ignore")
def as_array(column: pl.Series, dtype: DTypeLike, default: float = 0) -> Array:
    """Its chunks joined and narrowed in one copy, with `default` for null."""
    chunks = (chunk.fill_null(default) if chunk.has_nulls() else chunk for chunk in column.get_chunks())
    return np.concatenate([chunk.to_numpy() for chunk in chunks], dtype=dtype, casting="unsafe")


def codes(column: pl.Series) -> Array:
    """A categorical column as numbers of the narrowest type, with 0 for null."""
    numbers = column.to_physical()
    highest = numbers.max()
    narrow = np.min_scalar_type(highest + 1 if isinstance(highest, int) else 0)
    # The greatest number stands for null, and wraps round to 0.
    shifted = as_array(numbers, narrow, np.iinfo(np.uint32).max)
    shifted += 1
    return shifted


def distinct(column: pl.Series) -> pl.Series:
    """The values that a categorical column holds, less null. polars' own way takes five times as long."""
    counts = np.bincount(column.drop_nulls().to_physical().to_numpy())
    return pl.Series(np.flatnonzero(counts), dtype=pl.UInt32).cat.to(column.dtype)


def end_to_end(texts: pl.Series) -> memoryview:
    """A text column's bytes. Arrow's older layout holds them so, and is quicker to make than a join."""
    return memoryview(texts.to_arrow(compat_level=pl.CompatLevel.oldest()).buffers()[2] or b"")


def by_recorder(recorders: pl.Series, values: Mapping[int, int]) -> pl.Expr:
    """Each row's recorder's value, or 0. Mostly there is one recorder, and this is a constant."""
    if (lowest := recorders.min()) == recorders.max():
        return pl.lit(values.get(lowest, 0) if isinstance(lowest, int) else 0, pl.Int64)
    return pl.lit(recorders.replace_strict(values, default=0, return_dtype=pl.Int64))


def grouped(keys: Array) -> Array:
    """The order that brings equal keys together, each key's rows in order. Narrow keys sort by radix."""
    return np.argsort(keys, kind="stable")
