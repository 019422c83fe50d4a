"""What the transmitters put on the rail lately, and where in it some bits are to be found."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..layout import Layout
from ..settings.telegram import TelegramSettings
from .reel import Ints, Reel

_CHUNK = 512
_FAR = 4


class Geography:
    """Which circuits adjoin. Without a layout only the logic boundaries are known."""

    def __init__(self, layout: Layout, settings: TelegramSettings) -> None:
        self.layout = layout
        self.onward = {circuit: list(onward) for circuit, onward in layout.onward.items()}
        self._distances: dict[str | None, dict[str, int]] = {}
        if not layout:
            for before, after in settings.logic_boundaries:
                self.onward.setdefault(before, []).append(after)
                self.onward.setdefault(after, []).append(before)

    def may_adjoin(self, one: str, other: str) -> bool:
        neighbours = self.layout.neighbours
        return one not in neighbours or other not in neighbours or other in neighbours[one]

    def distances(self, start: str | None) -> dict[str, int]:
        """To each circuit that is fewer than _FAR circuits on. With no start, from the nearest entry."""
        if start not in self._distances:
            self._distances[start] = distances = {}
            reached = self.layout.entries if start is None else {start}
            for steps in range(_FAR):
                distances |= dict.fromkeys(reached - distances.keys(), steps)
                reached = {after for circuit in reached for after in self.onward.get(circuit, ())}
        return self._distances[start]


class Match(NamedTuple):
    cost: float
    """In bits: how far off in time it is, and a little for each circuit away from the train."""
    circuit: str
    position: int


class Rail:
    def __init__(self, reel: Reel, settings: TelegramSettings, geography: Geography, slack: int) -> None:
        self.reel, self.text = reel, reel.text
        self.times, self.end_times = reel.times.data, reel.end_times.data
        self.settings, self.geography = settings, geography
        self.window = round(settings.match_ms * 1000) + slack
        self.reach = int(2 * self.window / settings.bit_time) + settings.frame_bits
        self.tight = 3 + slack / settings.bit_time
        """A match this many bits off is as good as exact."""
        self.longest_row = int((reel.end_times - reel.times).max(initial=0))
        rows = reel.asset_rows.tolist()
        edges = reel.offsets[reel.asset_rows].tolist()
        self.tapes: Mapping[str, tuple[int, int, int, int]] = {
            circuit: (rows[i], rows[i + 1], edges[i], edges[i + 1]) for i, circuit in enumerate(reel.assets)
        }
        """Each circuit's first and end row, and its first and end position."""

    def locate(self, bits: str, time: int, lag: int, near: str | None) -> Match | None:
        """The likeliest sender of bits heard at `time`, by a train last on `near`.

        `lag` is how much later the transmitters' clock ran when the train was last traced.
        """
        if near is not None:
            best = self._best((near, *self.geography.onward.get(near, ())), bits, time, lag, near)
            if best and best.cost <= 2 * self.tight:
                return best
        return self._best(self.tapes, bits, time, lag, near)

    def locate_beside(self, bits: str, time: int, lag: int, entered: str, near: str | None) -> Match | None:
        """The likeliest sender among the circuits from which a train could come to `entered`."""
        geography = self.geography
        known = [circuit for circuit, onward in geography.onward.items() if entered in onward]
        others = [other for other in self.tapes if other != entered and geography.may_adjoin(other, entered)]
        return self._best(known, bits, time, lag, near) or self._best(others, bits, time, lag, near)

    def _best(
        self, circuits: Iterable[str], bits: str, time: int, lag: int, near: str | None
    ) -> Match | None:
        best, distances = None, self.geography.distances(near)
        bonus = self.tight if near is None else 0
        for circuit in circuits:
            handicap = self.tight / 2 * distances.get(circuit, _FAR)
            if best and best.cost < handicap - bonus:
                continue
            if found := self._nearest(circuit, bits, time, lag):
                error, position = found
                cost = error / self.reel.bit_time + handicap
                # A transmitter that starts just here has been switched on for this train.
                if bonus and self.reel.burst_at(position)[0] == position:
                    cost -= bonus
                if best is None or (cost, circuit, position) < best:
                    best = Match(cost, circuit, position)
        return best

    def _nearest(self, circuit: str, bits: str, time: int, lag: int) -> tuple[int, int] | None:
        """The time error and position of the repeat of these bits that is nearest in time."""
        if circuit not in self.tapes:
            return None
        first_row, end_row, first, end = self.tapes[circuit]
        times, window = self.times, self.window
        if not times[first_row] - window <= time <= self.end_times[end_row - 1] + 2 * window:
            return None
        row = bisect_right(times, time + lag, first_row + 1, end_row) - 1
        has_stopped = times[row] + self.longest_row < time - window
        if has_stopped and (row + 1 == end_row or times[row + 1] > time + window):
            return None
        centre, reach, size = self.reel.position_in(row, time + lag), self.reach, len(bits)
        later = self.text.find(bits, centre, min(centre + reach + size, end))
        earlier = self.text.rfind(bits, max(centre - reach, first), min(centre + size - 1, end))
        best = None
        for position in (later, earlier):
            if position >= 0 and abs(off := self.reel.time_at(position) - time) <= window:
                found = abs(off - lag), position
                if (best is None or found < best) and position + size <= self.reel.burst_at(position)[1]:
                    best = found
        return best

    def holds(self, bits: str, start: int, end: int) -> bool:
        """Whether any transmitter began to send these bits near the time from `start` to `end`."""
        for first_row, end_row, first, last in self.tapes.values():
            low = self.reel.position_at(start - self.window, first_row, end_row) - len(bits)
            high = self.reel.position_at(end + self.window, first_row, end_row) + 2 * len(bits)
            found = self.text.find(bits, max(low, first), min(high, last))
            while found >= 0:
                if start - self.window <= self.reel.time_at(found) <= end + self.window:
                    return True
                found = self.text.find(bits, found + 1, min(high, last))
        return False

    def agree_onward(self, position: int, heard: str, start: int, end: int) -> int:
        """For how many bits of heard[start:end] the rail agrees, going on from the bit before `position`."""
        size = min(end - start, self.reel.burst_at(position - 1)[1] - position)
        if size <= 16 * _CHUNK and self.text.startswith(heard[start : start + size], position):
            return size
        low = 0
        while low < size:
            high = min(low + _CHUNK + low // 8, size)
            if not self.text.startswith(heard[start + low : start + high], position + low):
                differing = int(heard[start + low : start + high], 2) ^ int(
                    self.text[position + low : position + high], 2
                )
                return high - differing.bit_length()
            low = high
        return size

    def agree_back(self, position: int, heard: str) -> int:
        """For how many of its last bits `heard` agrees with what was sent just before `position`."""
        size = min(len(heard), position - self.reel.burst_at(position)[0]) if heard else 0
        if not size:
            return 0
        differing = int(heard[-size:], 2) ^ int(self.text[position - size : position], 2)
        return (differing & -differing).bit_length() - 1 if differing else size

    def telegram_at(self, position: int, *, later: bool) -> tuple[str, int] | None:
        """The telegram being sent at a position, or else the nearest whole one, and where it is."""
        flag, frame_bits = self.settings.flag, self.settings.frame_bits
        first, end = self.reel.burst_at(position)
        start = max(first, position - 3 * frame_bits)
        stop = min(end, position + 4 * frame_bits)
        lead, *payloads = self.text[start:stop].split(flag)
        whole, at = [], start + len(lead)
        for payload in payloads:
            after = at + len(flag) + len(payload)
            if len(payload) == (self.settings.payload_bits or len(payload)):
                wrong_side = after <= position if later else at > position
                whole.append((wrong_side, max(at - position, position - after + 1, 0), payload, at))
            at = after
        return min(whole)[2:] if whole else None

    def switched_on(self, circuit: str, time: int) -> bool:
        """Whether this circuit began a transmission within a few frames before `time`."""
        first_row, end_row, _, end = self.tapes[circuit]
        position = min(self.reel.position_at(time, first_row, end_row), end - 1)
        return position - self.reel.burst_at(position)[0] <= 3 * self.settings.frame_bits

    def rows_needed(self, time: int, longest: int) -> Ints:
        """Each circuit's first row that could bear on a frame of `longest` bits heard from `time` on."""
        margin = longest + self.reach + 4 * self.settings.frame_bits
        positions = [
            max(self.reel.position_at(time - self.window, first_row, end_row) - margin, first)
            for first_row, end_row, first, _ in self.tapes.values()
        ]
        return self.reel.rows_at(np.array(positions, np.int64))
