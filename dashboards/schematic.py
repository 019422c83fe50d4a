"""Where each section goes in the track schematic. A layout holds no geography, so this is only a graph."""

from collections.abc import Sequence
from itertools import count, pairwise
from typing import Any

from ..model.site import Site, Track


def schematic_of(site: Site, tracks: Sequence[Track], sections: Sequence[str]) -> dict[str, Any]:
    """A column and a row for each section, and the links between them by their indexes."""
    cells: dict[str, tuple[int, int]] = {}
    waiting = [track.sections for track in tracks]
    while waiting:
        joined = next((each for each in waiting if any(section in cells for section in each)), waiting[0])
        waiting.remove(joined)
        _place(joined, cells)
    _place([section for section in sections if section not in cells], cells)
    left = min(column for column, _ in cells.values())
    index = {section: place for place, section in enumerate(sections)}
    return {
        "cells": [(cells[section][0] - left, cells[section][1]) for section in sections],
        "links": [
            (index[one], index[other], track.one_way)
            for track in tracks
            for one, other in pairwise(track.sections)
        ],
        "signals": [(signal.name, index[signal.guards]) for signal in site.signal if signal.guards in index],
    }


def _place(sections: Sequence[str], cells: dict[str, tuple[int, int]]) -> None:
    """On the first row with room, in step with the sections that are placed already."""
    anchors = [(place, *cells[section]) for place, section in enumerate(sections) if section in cells]
    at, column, row = (
        anchors[0] if anchors else (0, 0, max((row + 1 for _, row in cells.values()), default=0))
    )
    step = -1 if anchors and anchors[-1][1] < column else 1
    columns = {
        section: column + step * (place - at)
        for place, section in enumerate(sections)
        if section not in cells
    }
    taken = set(cells.values())
    free = next(each for each in count(row) if taken.isdisjoint((x, each) for x in columns.values()))
    cells.update((section, (x, free)) for section, x in columns.items())
