"""A made-up line with every protocol, its figures noisy so that they do not compress unduly well."""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from made_up import DAY, HOUR, LOG, SECOND, START, made_up_case, weather

from railtrace.analysis import Case

_LOG_LINES = 20_000
_FAULTS = {
    "section": [
        "scan.poor-shunt",
        "scan.interference",
        "detection.flicker",
        "detection.phantom",
        "detection.missed",
    ],
    "loop": ["loop.missed-reply"],
    "station": ["numbering.incomplete"],
}


def made_up_line(root: Path, days: int, assets: int, seed: int = 0, name: str = "Made-up line") -> Case:
    """Its recorders are off on days 10 to 12. 1T's shunt worsens, 2T often fails, and so does train 0001."""
    line = _Line(days, assets, seed)
    recorded = {"scan": "section", "loop": "loop", "telegram_tx": "section", "numbering": "station"}
    dropouts = line.dropouts()
    tables = {
        "scan_levels": line.levels(),
        "passages": line.passages(dropouts),
        "loop_polls": line.polls(),
        "cab_service": line.service(),
        "cab_dropouts": dropouts,
        "crossings": line.crossings(),
        "numbering_exchanges": line.exchanges(),
    }
    return made_up_case(
        root,
        {stream: line.names[kind].to_list() for stream, kind in recorded.items()},
        line.spans,
        tables,
        line.findings(dropouts),
        line.log_text(),
        name,
    )


class _Line:
    def __init__(self, days: int, assets: int, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.days = np.array([day for day in range(days) if not 10 <= day <= 12])
        self.midnights = START + self.days * DAY
        self.spans = [
            (
                int(midnight + self.rng.integers(4 * HOUR, 5 * HOUR)),
                int(midnight + self.rng.integers(23 * HOUR, DAY)),
            )
            for midnight in self.midnights
        ]
        few = max(3, assets // 15)
        shapes = {
            "section": ("{}T", assets - 3 * few),
            "loop": ("L{}", few),
            "train": ("{:04}", few),
            "station": ("Station {}", few),
        }
        self.names = {
            kind: pl.Series([shape.format(n + 1) for n in range(count)])
            for kind, (shape, count) in shapes.items()
        }

    def each_day(self, kind: str) -> tuple[pl.Series, np.ndarray]:
        """Every asset on every day, and that day's noon."""
        count = len(self.names[kind])
        return pl.concat([self.names[kind]] * len(self.days)), np.repeat(self.midnights + 12 * HOUR, count)

    def events(self, kind: str, a_day: float | np.ndarray) -> tuple[pl.Series, np.ndarray]:
        names, noons = self.each_day(kind)
        means = np.broadcast_to(a_day, (len(self.days), len(self.names[kind])))
        rows = np.repeat(np.arange(len(noons)), self.rng.poisson(means).ravel())
        return names.gather(rows), noons[rows] + self.rng.integers(-6 * HOUR, 10 * HOUR, len(rows))

    def levels(self) -> dict[str, Any]:
        circuits, noons = self.each_day("section")
        shape = (len(self.days), len(self.names["section"]))
        residual = self.rng.uniform(-57, -52, shape[1]) + weather(self.rng, *shape)
        residual[-14:, 0] += np.linspace(0, 15, 14)
        clear = self.rng.uniform(-15, -11, shape[1]) + weather(self.rng, *shape, 0.6)
        return {
            "circuit": circuits,
            "time": noons,
            "check_slots": self.rng.integers(68_000, 69_000, len(noons)),
            "residual_db": residual.ravel(),
            "clear_min_db": clear.ravel(),
        }

    def dropouts(self) -> dict[str, Any]:
        trains, times = self.events("train", 30)
        lengths = self.rng.gamma(3, np.where(trains == "0001", 130, 55)).round()
        return {
            "train": trains,
            "start_time": times,
            "length_ms": lengths,
            "held": lengths <= 700,
            "returned": True,
        }

    def passages(self, dropouts: dict[str, Any]) -> dict[str, Any]:
        """Those in which a dropout happens name their train."""
        sections, times = self.events("section", 15)
        places = self.names["section"].gather(
            self.rng.integers(len(self.names["section"]), size=len(dropouts["train"]))
        )
        starts = np.r_[times, dropouts["start_time"]]
        return {
            "train": pl.concat([pl.repeat("#1", len(times), eager=True), dropouts["train"]]),
            "section": pl.concat([sections, places]),
            "start_time": starts,
            "end_time": starts + 20 * SECOND,
        }

    def polls(self) -> dict[str, Any]:
        loops, noons = self.each_day("loop")
        return {"loop": loops, "time": noons, "polls": self.rng.integers(80_000, 120_000, len(noons))}

    def service(self) -> dict[str, Any]:
        trains, noons = self.each_day("train")
        before, after = self.rng.integers(HOUR, size=(2, len(noons)))
        return {
            "train": trains,
            "start_time": noons - 6 * HOUR - before,
            "end_time": noons + 10 * HOUR + after,
        }

    def crossings(self) -> dict[str, Any]:
        entered, times = self.events("section", 5)
        number = entered.str.strip_suffix("T").cast(pl.Int64).to_numpy()
        is_logic = number % 20 == 0
        phase = np.where(is_logic, 15 * np.sin(number + (times - START) / (60 * DAY)), 0).round()
        return {
            "circuit_left": pl.Series(number - 1).cast(pl.String) + "T",
            "circuit_entered": entered,
            "time": times,
            "logic_boundary": is_logic,
            "phase_bits": phase,
            "margin_bits": pl.Series(np.where(is_logic, 40 + phase, np.nan), nan_to_null=True),
            "outcome": np.where(is_logic, "merge-rejected", "clean"),
        }

    def exchanges(self) -> dict[str, Any]:
        stations, times = self.events("station", 20)
        return {
            "station": stations,
            "link": "telemeter",
            "start_time": times,
            "end_time": times + self.rng.gamma(20, 45, len(times)).astype(int) * 1000,
            "outcome": np.where(self.rng.random(len(times)) < 0.004, "incomplete", "complete"),
            "retries": self.rng.poisson(0.02, len(times)),
        }

    def findings(self, dropouts: dict[str, Any]) -> pl.DataFrame:
        lost = pl.DataFrame(dropouts).select(
            rule=pl.when("held").then(pl.lit("cab.dropout")).otherwise(pl.lit("cab.blank")),
            asset="train",
            start="start_time",
        )
        frames = [lost]
        for kind, rules in _FAULTS.items():
            for rule in rules:
                rates = np.full(len(self.names[kind]), 0.0002 if rule == "detection.missed" else 0.02)
                rates[1] *= 40 if rule == "detection.flicker" else 1
                assets, times = self.events(kind, rates)
                frames.append(
                    pl.DataFrame(
                        {
                            "rule": pl.Series([rule] * len(times), dtype=pl.String),
                            "asset": assets,
                            "start": times,
                        }
                    )
                )
        rows = pl.concat(frames)
        lengths = pl.Series(self.rng.uniform(0, 60, rows.height).round(1))
        cited = [
            pl.struct(file=pl.lit(LOG), line=line)
            for line in map(pl.Series, self.rng.integers(1, _LOG_LINES, (6, rows.height)))
        ]
        return rows.with_columns(
            message=pl.format(
                "A made-up {} on {} went on for {} s, which is longer than it should.",
                "rule",
                "asset",
                lengths,
            ),
            evidence=pl.concat_list(cited),
        )

    def log_text(self) -> str:
        stamps = np.sort(self.rng.integers(self.spans[0][0], self.spans[-1][1], _LOG_LINES)).astype(
            "datetime64[us]"
        )
        return "".join(
            f"{stamp}Z,1T,detect,start,f1,f1,{self.rng.uniform(-60, -10):.1f}\n" for stamp in stamps
        )
