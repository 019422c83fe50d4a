"""The display, the speed and the brake, held against the aspect.

The speed differs in every row of a sampled log, but only the side of the limit that it is on matters.
So the comparison is made just at the moments when a side, a flag or the aspect changes.
"""

import math

import numpy as np

from ..replay import Recorder
from ..settings.cab import CabSettings
from ..tables import Output, microseconds
from .rows import Array, Rows, changes
from .tables import Condition, Spell
from .timers import BLANK, UNKNOWN, Step


class Moments:
    """What held at each moment at which a comparison may have changed."""

    def __init__(self, rows: Rows, steps: list[Step]) -> None:
        step_times, aspects, refs = (np.array(column) for column in zip(*steps, strict=True))
        step_times[0] = rows.time[0]
        next_row = np.searchsorted(rows.time, step_times)
        limit = np.repeat(aspects.clip(0).astype(np.float32), np.diff(next_row, append=len(rows.time)))
        sides = (rows.speed > 0, rows.speed > limit, rows.speed > rows.shown)
        changed = changes(rows.shown, rows.brake, rows.in_service, *sides)

        self.time = np.sort(np.concatenate([step_times, rows.time[next_row], rows.time[changed]]))
        self.row = np.searchsorted(rows.time, self.time, "right") - 1
        self.state = rows.part(self.row)
        step = np.searchsorted(step_times, self.time, "right") - 1
        self.aspect, self.aspect_ref = aspects[step], refs[step]

    def conditions(self, columns: frozenset[str]) -> dict[Condition, Array]:
        aspect, shown, speed, brake = self.aspect, self.state.shown, self.state.speed, self.state.brake
        found: dict[Condition, Array] = {}
        if "shown" in columns:
            found["shown-high"] = shown > aspect
            found["shown-low"] = shown < aspect
            found["shown-blank"] = shown == BLANK
        if {"speed_kmh", "brake"} <= columns:
            found["unbraked"] = ~brake & (speed > aspect.clip(0))
            # A brake that obeys too low a display is that fault's consequence.
            allowed = np.minimum(aspect, shown) if "shown" in columns else aspect
            found["brake-held"] = brake & (speed > 0) & (speed <= allowed)
        judged = self.state.in_service & (aspect != UNKNOWN)
        return {condition: holds & judged for condition, holds in found.items()}


class Supervision:
    """Finds the spells of one run. Those within tolerance, such as a display's lag, are left out."""

    def __init__(self, train: str, settings: CabSettings, out: Output, recorder: Recorder) -> None:
        self.train = train
        self.out = out
        self.recorder = recorder
        self.tolerance: dict[Condition, int] = {
            "shown-high": microseconds(settings.tolerance_ms),
            "shown-low": microseconds(settings.tolerance_ms),
            "shown-blank": 0,
            "unbraked": microseconds(settings.brake_reaction_ms),
            "brake-held": microseconds(settings.brake_release_ms),
        }
        self.under_way: dict[Condition, Spell] = {}

    def compare(self, rows: Rows, steps: list[Step]) -> None:
        """`rows` and `steps` each begin with the last one of the call before."""
        moments = Moments(rows, steps)
        last = len(moments.time) - 1
        for condition, holds in moments.conditions(self.recorder.columns).items():
            edges = np.flatnonzero(np.diff(holds, prepend=False, append=False))
            starts, ends = edges[::2], edges[1::2]
            lengths = moments.time[ends.clip(max=last)] - moments.time[starts]
            wanted = (lengths > self.tolerance[condition]) | (starts == 0) | (ends > last)
            for start, end in zip(starts[wanted].tolist(), ends[wanted].tolist(), strict=True):
                spell = self.under_way.pop(condition, None) or self._begin(condition, moments, start)
                speeds = rows.speed[moments.row[start] :]
                if end > last:
                    self.under_way[condition] = _with_speeds(spell, speeds)
                else:
                    count = np.searchsorted(rows.time, moments.time[end]) - moments.row[start]
                    spell = _with_speeds(spell, speeds[:count])
                    self._end(spell, int(moments.time[end]), int(moments.state.ref[end]))

    def close(self, time: int, ref: int) -> None:
        for spell in self.under_way.values():
            self._end(spell, time, ref)

    def _begin(self, condition: Condition, moments: Moments, at: int) -> Spell:
        time, aspect, shown = int(moments.time[at]), int(moments.aspect[at]), float(moments.state.shown[at])
        values = (None if aspect == BLANK else aspect, None if shown == BLANK else round(shown, 3), None)
        evidence = [int(moments.aspect_ref[at]), int(moments.state.ref[at])]
        return Spell(self.train, condition, time, time, *values, self.recorder.slack / 1000, evidence)

    def _end(self, spell: Spell, time: int, ref: int) -> None:
        if time - spell.start_time > self.tolerance[spell.condition]:
            self.out.add(spell._replace(end_time=time, evidence=[*spell.evidence, ref]))


def _with_speeds(spell: Spell, speeds: Array) -> Spell:
    top = float(np.fmax.reduce(speeds, initial=math.nan))
    return (
        spell
        if math.isnan(top)
        else spell._replace(top_speed_kmh=max(round(top, 3), spell.top_speed_kmh or 0))
    )
