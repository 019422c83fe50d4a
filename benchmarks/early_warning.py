"""How early a degrading circuit is ranked first, and whether healthy months have anything called worsening.

Each day's log is added to a case and audited, as by a nightly job, so no verdict knows the future.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from scoring import markdown_table
from trials import parse_options

from railtrace.analysis import Case, audit
from railtrace.simulator import load_scenario, simulate

DEGRADING = "8T"
FIRST_DAY_WITH_TRENDS = 7
LEAST_NOTICE_DAYS = 3


def mornings(scenario: str, seed: int) -> Iterator[tuple[int, Case]]:
    with tempfile.TemporaryDirectory() as scratch:
        run = simulate(load_scenario(scenario).changed(seed=seed), Path(scratch))
        logs = sorted(run.files)
        for day in range(FIRST_DAY_WITH_TRENDS, len(logs) + 1):
            with audit(logs[:day], site=run.site, case=Path(scratch, "case")) as case:
                yield day, case


def notice(seed: int) -> tuple[int, int, int]:
    """The days from which the circuit stays first, of its first finding, and on which it loses a train."""
    not_first, quiet = 0, 0
    for day, case in mornings("worsening-month", seed):
        if "detection.missed" in case.findings["rule"]:
            return not_first + 1, quiet + 1, day
        if case.sql("SELECT asset FROM reliability_visits WHERE rank = 1").rows() != [(DEGRADING,)]:
            not_first = day
        if case.findings.is_empty():
            quiet = day
    raise AssertionError(f"With seed {seed} no train is lost.")


def main() -> int:
    seeds, _ = parse_options(__doc__, seeds=8)
    rows, failed = [], False
    for seed in seeds:
        first, found, lost = notice(seed)
        calls = [case.table("reliability_visits").height for _, case in mornings("healthy-month", seed)]
        rows.append([seed, first, found, lost, f"{sum(map(bool, calls))} of {len(calls)}"])
        print(*rows[-1], file=sys.stderr)
        failed |= lost - first < LEAST_NOTICE_DAYS or any(calls)
    columns = [
        "Seed",
        "Ranked first from day",
        "First finding",
        "Train lost",
        "Healthy mornings with a visit",
    ]
    print(markdown_table(columns, rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
