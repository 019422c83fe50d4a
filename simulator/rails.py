"""When each section's rails are shunted: by trains, and by what goes wrong between wheel and rail."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .motion import Floats
from .traffic import Span
from .world import Day, Strike

LIFTING = ("rusty-rail", "sanded-rail", "wheel-bounce")
SHUNTING = ("broken-bond", "metal-debris")
_GRACE_S = 1.0


def inside(spans: Iterable[Span], times: Floats) -> NDArray[np.bool_]:
    """Which times lie in any of these spans, which may overlap."""
    starts, ends = np.sort(np.array(list(spans)).reshape(-1, 2), axis=0).T
    return np.searchsorted(starts, times, "right") > np.searchsorted(ends, times, "right")


class Rails:
    def __init__(self, day: Day, section: str) -> None:
        self.trains = day.occupations[section]
        self.lifted = [(s.start, s.end) for s in day.struck(*LIFTING) if s.section == section]
        self.shorted = [(s.start, s.end) for s in day.struck(*SHUNTING) if s.section == section]

    def shunted(self, times: Floats) -> NDArray[np.bool_]:
        return inside(self.trains, times) & ~inside(self.lifted, times) | inside(self.shorted, times)

    def changes(self) -> tuple[Floats, NDArray[np.bool_]]:
        """Each time at which the shunt comes or goes, and whether it is then there."""
        times = np.unique(np.array([*self.trains, *self.lifted, *self.shorted]))
        states = self.shunted(times)
        changed = np.diff(states, prepend=False)
        return times[changed], states[changed]


def expect_detection_findings(day: Day) -> None:
    """The truth about train detection, which is the same whichever device watches the rails."""
    streams = tuple(name for name in ("scan", "relay") if name in day.scenario.devices)
    if not streams:
        return
    devices = day.scenario.devices
    for strike in day.struck(*LIFTING, *SHUNTING):
        rule, latest_start = _detection_finding(strike)
        span = (strike.start, strike.end)
        day.expect(
            strike.cause,
            rule,
            strike.section,
            span,
            latest_start=latest_start,
            streams=streams,
            or_asset=_taken_for(day, strike),
            # A position inside the section that was skipped makes it a missed detection.
            or_rule="detection.missed" if rule == "detection.skipped" and "position" in devices else None,
        )
        is_at_boundary = any(strike.section in boundary for boundary in day.line.logic_boundaries)
        if strike.cause in LIFTING and is_at_boundary and "telegram" in devices:
            # The transmitter is then sending into a circuit that shows clear.
            day.expect(strike.cause, "telegram.early-start", strike.section, span, certain=False)
    if "signal" in devices:
        for strike in day.struck("signal-put-back"):
            span = (strike.start, strike.end + 1)
            rule, needs = "detection.passed-at-stop", (*streams, "signal")
            day.expect(strike.cause, rule, strike.section, span, latest_start=strike.end, streams=needs)


def _detection_finding(strike: Strike) -> tuple[str, float]:
    before, after = strike.run.before(strike.visit), strike.run.after(strike.visit)
    if strike.cause == "broken-bond":
        return "detection.phantom", strike.start
    if strike.cause == "metal-debris" and after:
        return "detection.stuck", after.left
    if strike.cause == "sanded-rail" and before and after:
        if after.entered - before.left > _GRACE_S:
            return "detection.missed", before.left
        return "detection.skipped", max(before.left, after.entered)
    return "detection.missed" if strike.end - strike.start > _GRACE_S else "detection.flicker", strike.start


def _taken_for(day: Day, strike: Strike) -> str | None:
    """If the next train enters the section where a lost one was last seen, that looks like its return."""
    before, after = strike.run.before(strike.visit), strike.run.after(strike.visit)
    if strike.cause != "sanded-rail" or before is None or after is None:
        return None
    next_train = day.next_entry(before.section, before.left)
    return before.section if next_train < after.entered + 2 * _GRACE_S else None
