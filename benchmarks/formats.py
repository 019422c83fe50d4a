"""What ingesting the same scan rows costs in other spellings, in CPU time against plain CSV."""

import argparse
import shutil
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import polars as pl
from big_logs import big_logs
from measuring import print_row

from railtrace.analysis import ingest

ROWS = 1_000_000
SMALL_FILES = 100


def writers(rows: pl.DataFrame) -> dict[str, Callable[[Path], object]]:
    times = rows["time"].str.head(23).str.to_datetime()

    def with_times(pattern: str) -> pl.DataFrame:
        return rows.with_columns(time=times.dt.to_string(pattern))

    def in_small_files(path: Path) -> None:
        for number, part in enumerate(rows.iter_slices(ROWS // SMALL_FILES)):
            part.write_csv(path.with_name(f"{number}.csv"))

    return {
        "Plain CSV": rows.write_csv,
        "Times like `02.03.2026 06:00:01.250`": with_times("%d.%m.%Y %T%.3f").write_csv,
        "Every cell in quotes": lambda path: rows.write_csv(path, quote_style="always"),
        "Date and time in two columns": with_times("%T%.3f")
        .insert_column(0, times.dt.date().alias("date"))
        .write_csv,
        "Times like `20260302060001250`": with_times("%Y%m%d%H%M%S%3f").write_csv,
        "Spaces as separators": lambda path: rows.fill_null("-").write_csv(path, separator=" "),
        f"{SMALL_FILES} small files": in_small_files,
        "JSON Lines of flat records": rows.write_ndjson,
        "JSON Lines with a nested object": rows.with_columns(recorder=pl.struct(id=1)).write_ndjson,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder for the logs")
    parser.add_argument("--runs", type=int, default=3)
    asked = parser.parse_args()
    rows = pl.read_csv(big_logs(asked.work, "scan", ROWS) / "scan.csv", infer_schema=False)
    logs, case = asked.work / "formats", asked.work / "case"

    def cpu_seconds() -> float:
        shutil.rmtree(case, ignore_errors=True)
        began = time.process_time()
        assert ingest(logs, case=case)["used"].sum() == rows.height
        return time.process_time() - began

    print_row("Log", "CPU seconds", "Times plain CSV")
    print_row(*["---"] * 3)
    plain = None
    for name, write in writers(rows).items():
        shutil.rmtree(logs, ignore_errors=True)
        logs.mkdir()
        write(logs / "scan.log")
        seconds = statistics.median(cpu_seconds() for _ in range(asked.runs))
        plain = plain or seconds
        print_row(name, seconds, seconds / plain)


if __name__ == "__main__":
    main()
