"""The catalogue of physical causes. Each device decides what a cause does to its own log."""

from collections.abc import Callable
from dataclasses import dataclass

from . import chances as when
from .traffic import Span

_RAILS, _SCAN, _SIGNAL = ("scan", "relay"), ("scan",), ("signal",)
_LOOP, _CAB, _TELEGRAM = ("loop",), ("cab",), ("telegram",)


@dataclass(frozen=True)
class Cause:
    about: str
    shown_by: tuple[str, ...]
    """The devices whose logs it marks."""
    chance: Callable[[when.Spot], Span | None]
    seconds: Span = (0, 0)
    """The range of its length, if the scenario gives none."""
    fills_chance: bool = False
    can_last: bool = False


def _station(about: str, chance: Callable[[when.Spot], Span | None] = when.at_a_station) -> Cause:
    return Cause(about, ("numbering",), chance, fills_chance=True)


# fmt: off
CAUSES: dict[str, Cause] = {
    "rusty-rail": Cause(
        "rust lifts the shunt while a train is wholly inside a section",
        _RAILS, when.while_wholly_inside, (3, 8)),
    "sanded-rail": Cause(
        "sand keeps a section from seeing a train at all",
        _RAILS, when.whole_passage, fills_chance=True),
    "wheel-bounce": Cause("the shunt lifts for half a second", _RAILS, when.while_occupied, (0.5, 0.6)),
    "broken-bond": Cause(
        "a rail bond opens, so an empty section shows occupied",
        _RAILS, when.while_no_train_is_near, (4, 12)),
    "metal-debris": Cause(
        "something that a train drops goes on shunting the section",
        _RAILS, when.until_well_after_leaving, (14, 25), fills_chance=True),
    "signal-put-back": Cause(
        "a signal returns to stop when a train is too near to stop",
        _SIGNAL, when.approaching_a_signal, (3, 6)),
    "rail-film": Cause(
        "a film on the rail head weakens the shunt", _SCAN, when.while_occupied, (4, 10), can_last=True),
    "wet-ballast": Cause(
        "leakage lowers the level of a clear circuit", _SCAN, when.while_clear, (4, 15), can_last=True),
    "loose-feed": Cause("the feed at a circuit's far end opens", _SCAN, when.while_clear, (4, 10)),
    "stuck-switch": Cause("a receive switch sticks closed", _SCAN, when.any_time, (3, 10)),
    "welded-cutoff": Cause(
        "a receive switch sticks closed, and the relay that should cut the circuit off is welded",
        _SCAN, when.any_time, (3, 10)),
    "skipped-check": Cause("a timer leaves out a circuit's check slots", _SCAN, when.any_time, (3, 8)),
    "stuck-changeover": Cause("a circuit is always fed from its start", _SCAN, when.any_time, (3, 8)),
    "dead-channel": Cause("the detector passes a circuit over", _SCAN, when.any_time, (4, 10)),
    "traction-harmonics": Cause("traction current puts a tone on the rail", _SCAN, when.any_time, (3, 8)),
    "loose-antenna": Cause("a train's loop antenna cuts out briefly", _LOOP, when.within_a_loop, (1.3, 2.2)),
    "failing-antenna": Cause("the antenna cuts out for seconds", _LOOP, when.within_a_loop, (5, 9)),
    "table-upset": Cause("the ground's memory loses an ID", _LOOP, when.far_from_an_exit, (1.5, 1.5)),
    "slow-delete": Cause("the ground keeps an ID after a hand-over", _LOOP, when.leaving_a_loop, (6, 9)),
    "poll-overrun": Cause("the ground runs out of time to poll a train", _LOOP, when.within_a_loop, (2, 3)),
    "deaf-decoder": Cause("a train misses its own ID in roll calls", _LOOP, when.within_a_loop, (1.5, 3)),
    "crosstalk": Cause(
        "a train on the loop behind hears a roll call and answers along with a train that is entering",
        _LOOP, when.entering_a_loop_with_a_follower, (2, 2)),
    "loop-power-cut": Cause("a loop's transmitter loses power", _LOOP, when.between_hand_overs, (4, 8)),
    "odometer-glitch": Cause("a train's position is briefly far out", _LOOP, when.within_a_loop, (1.3, 1.5)),
    "frozen-odometer": Cause(
        "a train's position sticks until the next train has reached that place",
        _LOOP, when.until_the_follower_is_there, fills_chance=True),
    "code-dropout": Cause("the speed code fades briefly", _CAB, when.under_a_steady_code, (0.4, 0.65)),
    "code-loss": Cause("the speed code fades for over a second", _CAB, when.under_a_steady_code, (1.1, 2.5)),
    "frozen-display": Cause("the display sticks as the code falls", _CAB, when.as_the_code_falls, (1.7, 3)),
    "dark-display": Cause("the cab display loses power", _CAB, when.under_a_steady_code, (0.8, 3)),
    "open-brake-relay": Cause(
        "the ATC brake does not apply, and the driver brakes instead", _CAB, when.as_the_code_falls, (3, 4)),
    "sticky-brake-relay": Cause(
        "the ATC brake is slow to release", _CAB, when.as_the_brake_should_release, (7, 10)),
    "unguarded-transmitter": Cause(
        "the transmitter past a logic boundary starts in mid-frame with no cure",
        _TELEGRAM, when.crossing_a_logic_boundary, (1, 1), can_last=True),
    "controllers-in-phase": Cause(
        "that transmitter starts so just when the two controllers have drifted into phase",
        _TELEGRAM, when.crossing_a_logic_boundary, (1, 1)),
    "keyed-early": Cause(
        "that transmitter is switched on well before the train arrives",
        _TELEGRAM, when.nearing_a_logic_boundary, (6, 12)),
    "dead-pickup": Cause("a train's pickup coil opens", _TELEGRAM, when.under_a_steady_code, (4, 8)),
    "rail-noise": Cause("a spike flips one bit of a frame", _TELEGRAM, when.under_a_steady_code, (1, 1)),
    "lax-decoder": Cause(
        "a train's decoder stops checking the length of frames", _TELEGRAM, when.leaving_a_section, (1, 1)),
    "wrong-timetable-entry": _station("the station's copy of the timetable has a wrong number"),
    "stale-number": _station(
        "the station sends the number of the train before", when.at_a_station_after_another_train),
    "unplanned-vehicle": _station("only the station's copy of the timetable has the vehicle"),
    "radio-fade": _station("the link fades before an exchange is complete"),
    "garbled-identity": _station("noise changes an identity, and the station asks again"),
    "station-hang": _station("noise changes an identity, and the station hangs"),
    "skipped-step": _station("the station's program leaves out a step"),
    "deaf-carrier-sense": _station("the station picks a channel that it found busy"),
    "detuned-radio": _station("an exchange takes place off the selected channel"),
}
# fmt: on
