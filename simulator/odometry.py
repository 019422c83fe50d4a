"""The position that a train reports to a loop: its antenna's distance from the loop's start."""

import numpy as np

from .chances import follower
from .motion import Floats
from .traffic import Run
from .world import Day

MIN_SEPARATION_M = 60
_GLITCH_M = 130


def true_positions(day: Day, run: Run, times: Floats) -> Floats:
    which = np.minimum(np.searchsorted(run.antenna_exits, times, "right"), len(run.visits) - 1)
    positions = np.empty(len(times))
    for index in np.unique(which):
        visit, here = run.visits[index], which == index
        along = visit.motion.at(times[here])[0] - visit.origin_m - visit.turned * run.vehicle.length_m
        if visit.backwards:
            along = day.line.lengths[visit.section] - along
        positions[here] = day.line.metres_into_loop(visit.section) + along
    return np.maximum(positions, 0)


def reported_positions(day: Day, run: Run, times: Floats) -> Floats:
    positions = true_positions(day, run, times)
    for strike in day.struck("odometer-glitch", "frozen-odometer", run=run):
        during = (strike.start <= times) & (times < strike.end)
        at_start = true_positions(day, run, np.array([strike.start]))[0]
        if strike.cause == "frozen-odometer":
            positions[during] = at_start
        else:
            positions[during] += _GLITCH_M if at_start < _GLITCH_M else -_GLITCH_M
    return positions


def expect_odometer_findings(day: Day) -> None:
    for strike in day.struck("odometer-glitch", "frozen-odometer"):
        loop = strike.run.stay_of(strike.visit).loop
        jump = strike.end if strike.cause == "frozen-odometer" else strike.start
        day.expect(strike.cause, "loop.jump", loop, (jump - 1, strike.end + 1), latest_start=jump + 1)
        if behind := follower(day, strike.run, loop, strike.end):
            times = np.arange(max(strike.start, behind.start), strike.end, 0.1)
            gaps = reported_positions(day, strike.run, times) - true_positions(day, behind, times)
            on_loop = times >= next(stay.start for stay in behind.stays if stay.loop == loop)
            if len(close := times[on_loop & (gaps < MIN_SEPARATION_M)]):
                day.expect(
                    strike.cause, "loop.too-close", loop, (close[0], strike.end), latest_start=close[0] + 1
                )
