"""How early a degrading circuit is ranked first, and whether healthy months have anything called worsening.

The logs up to each morning are added to a case and audited, so no verdict knows the future.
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
WORSENING_DAYS, HEALTHY_DAYS = range(18, 31), range(10, 31, 5)
LEAST_NOTICE_DAYS = 3
VERDICTS = "FROM reliability_reasons WHERE sign IN ('worsening', 'worse than peers')"


def mornings(scenario: str, seed: int, days: range) -> Iterator[tuple[int, Case]]:
    with tempfile.TemporaryDirectory() as scratch:
        run = simulate(load_scenario(scenario).changed(seed=seed), Path(scratch))
        logs = sorted(run.files)
        for day in days:
            with audit(logs[:day], site=run.site, case=Path(scratch, "case")) as case:
                yield day, case


def notice(seed: int) -> tuple[int, int, int]:
    """The days from which the circuit stays first, of its first finding, and on which it loses a train."""
    not_first = quiet = WORSENING_DAYS.start - 1
    for day, case in mornings("worsening-month", seed, WORSENING_DAYS):
        if "detection.missed" in case.findings["rule"]:
            return not_first + 1, quiet + 1, day
        if case.sql("SELECT asset FROM reliability_visits WHERE rank = 1").rows() != [(DEGRADING,)]:
            not_first = day
        if DEGRADING not in case.findings["asset"]:
            quiet = day
    raise AssertionError(f"With seed {seed} no train is lost.")


def main() -> int:
    seeds, _ = parse_options(__doc__, seeds=6)
    rows, failed = [], False
    for seed in seeds:
        first, found, lost = notice(seed)
        healthy = mornings("healthy-month", seed, HEALTHY_DAYS)
        calls = [case.sql(VERDICTS).height for _, case in healthy]
        rows.append([seed, first, found, lost, f"{sum(map(bool, calls))} of {len(calls)}"])
        print(*rows[-1], file=sys.stderr)
        failed |= lost - first < LEAST_NOTICE_DAYS or any(calls)
    columns = [
        "Seed",
        "Ranked first from day",
        "First finding",
        "Train lost",
        "Healthy mornings with a verdict",
    ]
    print(markdown_table(columns, rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
