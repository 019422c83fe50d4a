"""Categorical columns as numpy arrays, for models that must bring each asset's rows together quickly."""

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


def grouped(keys: Array) -> Array:
    """The order that brings equal keys together, each key's rows in order. Narrow keys sort by radix."""
    return np.argsort(keys, kind="stable")
