"""Growth, memory, stored size and response times on a hundred million scan rows; the cost of one more day."""

import argparse
import re
import shutil
from collections.abc import Callable
from pathlib import Path

from big_logs import big_logs, on_day, one_day
from measuring import RAILTRACE, median, print_row, size_of, timed, timed_audit


def in_cp932(text: bytes) -> bytes:
    return text.replace(b",f1", ",周波1".encode("cp932")).replace(b",f2", ",周波2".encode("cp932"))


def every_slot_faulty(text: bytes) -> bytes:
    """Each slot hears its own signal, check slots too, so no circuit is ever isolated."""
    return re.sub(rb"(?m),(f\d),\w*,[-\d.]*$", rb",\1,\1,-12.0", text)


VARIANTS: dict[str, Callable[[bytes], bytes]] = {
    "gzip": bytes,
    "cp932": in_cp932,
    "faulty": every_slot_faulty,
}


def one_more_day(work: Path, days: int) -> None:
    day = one_day(work, "scan")
    text = (day / "logs" / "scan.csv").read_bytes()
    logs, case = work / "daily", work / "daily-case"
    for folder in (logs, case):
        shutil.rmtree(folder, ignore_errors=True)
    logs.mkdir()
    shutil.copy(day / "site.toml", logs)
    runs = []
    for number in range(days):
        (logs / f"scan-{number:02}.csv").write_bytes(on_day(text, number))
        runs.append(timed_audit(logs, case, fresh=False))
    alone = median([timed_audit(day / "logs", work / "case") for _ in range(3)])
    last = median(runs[-3:])
    print_row(f"A day of {text.count(10):,} rows alone", alone.seconds, round(alone.peak_mb), "")
    print_row(
        f"Added as day {days - 2} to {days}",
        last.seconds,
        round(last.peak_mb),
        f"{last.seconds / alone.seconds:.2f} times",
    )
    shutil.rmtree(logs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder with 10 GB free for the logs")
    parser.add_argument("--millions", type=int, default=100)
    parser.add_argument("--days", type=int, default=20)
    asked = parser.parse_args()
    work, rows, case = asked.work, asked.millions * 10**6, asked.work / "case"

    print_row("Scan log", "Seconds", "Peak MB", "")
    print_row(*["---"] * 4)
    tenth = median([timed_audit(big_logs(work, "scan", rows // 10), case) for _ in range(3)])
    print_row(f"{rows // 10:,} rows", tenth.seconds, round(tenth.peak_mb), "")
    logs = big_logs(work, "scan", rows)
    whole = median([timed_audit(logs, case) for _ in range(3)])
    print_row(
        f"{rows:,} rows", whole.seconds, round(whole.peak_mb), f"{whole.seconds / tenth.seconds:.1f} times"
    )
    print_row(
        "Its case", "", "", f"{size_of(case) / 1e6:.0f} MB, 1/{size_of(logs) / size_of(case):.0f} of the CSV"
    )
    for name, arguments in (
        ("`state --at`", ("state", case, "--at", "2026-03-03 06:00")),
        ("`--help`", ("--help",)),
    ):
        run = median([timed(*RAILTRACE, *arguments) for _ in range(7)])
        print_row(name, run.seconds, "", "")
    for variant, change in VARIANTS.items():
        logs = big_logs(work, "scan", rows, variant, change)
        run = timed_audit(logs, case)
        print_row(f"{rows:,} rows, {variant}", run.seconds, round(run.peak_mb), "")
        shutil.rmtree(logs)
    one_more_day(work, asked.days)


if __name__ == "__main__":
    main()
