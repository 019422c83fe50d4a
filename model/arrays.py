"""Categorical columns as numpy arrays, for models that must bring each asset's rows together quickly."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[Any]


def codes(column: pl.Series) -> Array:
    """A categorical column as numbers of the narrowest type, with 0 for null."""
    numbers = (column.to_physical() + 1).fill_null(0).to_numpy()
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0)))


def grouped(keys: Array) -> Array:
    """The order that brings equal keys together, each key's rows in order. Narrow keys sort by radix."""
    return np.argsort(keys, kind="stable")
