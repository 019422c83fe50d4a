"""One table that SQL sees."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from ..ingest.manifest import Part


@dataclass(frozen=True)
class View:
    query: str = "FROM {rows}"
    """`{rows}` stands for the parts, or for the frame if there are none."""
    parts: Sequence[Part] = ()
    frame: Callable[[], pl.DataFrame] | None = None
