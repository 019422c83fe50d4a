"""Runs a scenario day by day, and writes its logs, its site file and its truth."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import polars as pl

from .cab import log_cabs
from .folder import claim, remove_own_files, writing_in
from .lineside import log_positions, log_relays, log_signals
from .loops import log_loops
from .planting import plant_faults
from .rails import expect_detection_findings
from .receivers import log_receivers
from .recorder import Recording, start_of
from .scanner import log_scan
from .scenario import Device, Scenario, load_scenario
from .sitefile import site_text
from .stations import log_stations, timetable
from .transmitters import log_transmitters
from .truth import Truth, expected_on
from .world import Day

log = logging.getLogger(__name__)

_Writer = Callable[[Day], Iterator[pl.DataFrame]]
_WRITERS: dict[Device, dict[str, _Writer]] = {
    "scan": {"scan": log_scan},
    "relay": {"relay": log_relays},
    "signal": {"signal": log_signals},
    "position": {"position": log_positions},
    "loop": {"loop": log_loops},
    "cab": {"cab": log_cabs},
    "telegram": {"telegram_tx": log_transmitters, "telegram_rx": log_receivers},
    "numbering": {"numbering": log_stations, "timetable": timetable},
}


@dataclass(frozen=True)
class Simulation:
    """What `simulate` wrote."""

    logs: Path
    """The folder of logs."""
    files: list[Path]
    site: Path
    truth_file: Path
    truth: Truth
    rows: dict[str, int]
    """How many rows each stream got."""


def simulate(scenario: Scenario | str | Path, out: str | Path) -> Simulation:
    """Write `logs/`, `site.toml` and `truth.json` into `out`, replacing those of an earlier run."""
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    with writing_in(Path(out)):
        return _simulate(scenario, Path(out))


def _simulate(scenario: Scenario, out: Path) -> Simulation:
    writers = {stream: write for device in scenario.devices for stream, write in _WRITERS[device].items()}
    days = range(1, scenario.days + 1)
    names = sorted({_log_name(scenario, stream, number) for stream in writers for number in days})
    claim(out, ["site.toml", "truth.json", *names])
    remove_own_files(out, "logs")
    claim(out, names)
    (out / "truth.json").unlink(missing_ok=True)
    (out / "logs").mkdir(exist_ok=True)
    (out / "site.toml").write_text(site_text(scenario), "utf-8")
    truth = Truth(seed=scenario.seed, trains=0, train_hours=0, expected=[])
    rows = Counter[str]()
    for number in days:
        log.info("Simulating day %d of %d", number, scenario.days)
        day = Day(scenario, number)
        plant_faults(day)
        expect_detection_findings(day)
        for stream, write in writers.items():
            rows[stream] += _record(day, stream, write, out / _log_name(scenario, stream, number))
        truth.trains += len(day.runs)
        truth.train_hours += sum(run.end - run.start for run in day.runs) / 3600
        truth.expected += expected_on(day)
    truth.save(out / "truth.json")
    files = [out / name for name in names if (out / name).exists()]
    return Simulation(out / "logs", files, out / "site.toml", out / "truth.json", truth, dict(rows))


def _log_name(scenario: Scenario, stream: str, day: int) -> str:
    date = start_of(scenario).date() + timedelta(days=day - 1)
    return f"logs/{stream}-{date}.csv" if scenario.file_per_day else f"logs/{stream}.csv"


def _record(day: Day, stream: str, write: _Writer, path: Path) -> int:
    with path.open("ab") as file:
        recording = Recording(day, stream, file)
        for frame in write(day):
            recording.write(frame)
    if path.stat().st_size == 0:
        path.unlink()
    return recording.rows
