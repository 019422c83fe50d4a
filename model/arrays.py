"""Columns as plain arrays, for the steps that touch every row and in which polars is slow."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[Any]


def codes(column: pl.Series) -> Array:
    """A categorical column as numbers of the narrowest type, with 0 for null."""
    numbers = column.to_physical()
    if numbers.has_nulls():
        # The greatest number stands for null, and wraps round to 0.
        numbers = numbers.fill_null(np.iinfo(np.uint32).max)
    shifted = numbers.to_numpy() + np.uint32(1)
    return shifted.astype(np.min_scalar_type(shifted.max(initial=0)))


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
