"""Rows that overlapping exports share are kept once, in the source that came first."""

import polars as pl

from ..model.streams import STREAMS
from .folder import CaseFolder
from .manifest import Part, Source
from .parts import read_part, write_part


def drop_overlaps(folder: CaseFolder, source: Source, earlier: list[Source]) -> None:
    emptied_lines = 0
    kept: list[Part] = []
    for part in source.parts:
        twins, columns = _possible_twins(source, part, earlier)
        if not twins:
            kept.append(part)
            continue
        rows = read_part(folder, part)
        fresh = _without(rows, _count_rows(folder, twins, rows, columns), columns)
        if source.unit == "lines":
            emptied_lines += rows["line"].n_unique() - fresh["line"].n_unique()
        else:
            emptied_lines += rows.height - fresh.height
        if fresh.height:
            kept.append(part if fresh.height == rows.height else write_part(folder, part.table, fresh))
    # A line that feeds several streams has been counted for each.
    emptied_lines = min(emptied_lines, source.used)
    source.parts = kept
    source.used -= emptied_lines
    source.duplicate += emptied_lines


def _possible_twins(source: Source, part: Part, earlier: list[Source]) -> tuple[list[Part], list[str]]:
    """Earlier parts of the same equipment and time, and the columns that all their files have."""
    if part.table not in STREAMS:
        return [], []
    use = source.streams[part.table]
    twins: list[Part] = []
    columns = use.columns
    for other in earlier:
        near = [
            twin for twin in other.parts_of(part.table) if twin.first <= part.last and part.first <= twin.last
        ]
        if near and not set(use.assets).isdisjoint(other.streams[part.table].assets):
            twins += near
            columns = [name for name in columns if name in other.streams[part.table].columns]
    return twins, columns


def _count_rows(
    folder: CaseFolder, twins: list[Part], rows: pl.DataFrame, columns: list[str]
) -> pl.DataFrame:
    """How often each of these rows is stored already."""
    found = [
        read_part(folder, twin, columns).join(rows, on=columns, how="semi", nulls_equal=True)
        for twin in twins
    ]
    return pl.concat(found).group_by(columns).len("stored")


def _without(rows: pl.DataFrame, counts: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    if counts.is_empty():
        return rows
    # A coarse log rightly holds identical rows, so only as many go as are stored already.
    repeat = pl.int_range(pl.len()).over(columns)
    matched = rows.join(counts, on=columns, how="left", nulls_equal=True, maintain_order="left")
    return matched.filter(repeat >= pl.col("stored").fill_null(0)).drop("stored")
