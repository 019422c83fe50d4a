"""Follows trains over the layout, by nothing but which sections are occupied.

A train is a run of sections with a heading. It grows at the head and shrinks at the tail.

A section turns occupied (arrivals.py). It belongs to the first of these that fits:

    a lost train that could be there        its loss is over
    a train heading into it                 the ordinary move
    a train entering                        at an end of the layout or a portal
    a train out of a failed or unknown section
    a train reversing
    a train that skipped a section          confirmed when it leaves the section before the gap
    a train taken to have left or joined    it was there all along
    a phantom                               which may vanish again

A section clears (departures.py), and the grace time has passed:

    a train's tail        the ordinary move
    its head              it withdraws, on two-way track
    between the two       it has parted: a split at a stabling section, or else one left behind
    its only section      it has joined the train it headed into, left by an exit, or is lost

Where the first explanation is only the likeliest, the others are kept, and later moves may overturn it.
"""

import polars as pl

from .arrivals import decide, occupy
from .departures import go_blind, vacate
from .grid import grid_of
from .line import Line
from .occupancy import Event
from .stride import stride
from .trains import Mark, Stay

SHORTEST_STRIDE = 1024


def follow(line: Line, events: pl.DataFrame) -> None:
    """Stride over ordinary moves, and step through the rest. The result is the same either way."""
    if events.height < SHORTEST_STRIDE:
        _step(line, events)
        return
    grid = grid_of(line.layout)
    done, reach, steps = 0, events.height, 1
    while events.height - done >= SHORTEST_STRIDE // 8:
        strode = stride(line, grid, events.slice(done, reach))
        done += strode
        if strode < reach:
            # Where strides are short they cost more than they save, so try them less and less often.
            steps = (
                SHORTEST_STRIDE // 32 + 1
                if strode >= SHORTEST_STRIDE // 4
                else min(steps * 2, 16 * SHORTEST_STRIDE)
            )
            _step(line, events.slice(done, steps))
            done += steps
        reach = max(4 * strode, 4 * SHORTEST_STRIDE)
    _step(line, events.slice(done))


def _step(line: Line, events: pl.DataFrame) -> None:
    undecided = line.undecided
    for due, event, section, time, ref, grace, name, holds_on in events.iter_rows():
        if undecided:
            _decide_before(line, due)
        if event == Event.OCCUPY:
            occupy(line, Stay(section, time, ref, grace, name))
        elif event == Event.VACATE:
            vacate(line, Mark(section, time, ref), holds_on=holds_on)
        elif event == Event.BLIND:
            go_blind(line, section, time)
        else:
            line.blind.discard(section)
            line.unseen.discard(section)
            line.recovered[section] = time


def stop_following(line: Line, end: int) -> None:
    _decide_before(line, end)
    for section in [*line.stays, *line.lost]:
        go_blind(line, section, end)


def _decide_before(line: Line, time: int) -> None:
    for stay in [stay for stay in line.undecided.values() if stay.since + stay.grace < time]:
        decide(line, stay)
