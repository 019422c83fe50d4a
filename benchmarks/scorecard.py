"""Planted, found and false findings for each rule, on simulated logs from clean and from flawed recorders."""

import sys

from scoring import Score, markdown_table
from trials import parse_options, run_shifts

from railtrace.analysis.rulebook import built_in_rules

LEAST_SHARE_WHEN_FLAWED = 0.99


def counts(score: Score, rule: str | None) -> list[int]:
    """Planted, found and false, for one rule or for all."""
    found = sum(rule in (None, each.rule) for each in score.found)
    missed = sum(rule in (None, each.rule) for each in score.missed)
    return [found + missed, found, sum(rule in (None, finding["rule"]) for finding in score.false)]


def main() -> int:
    seeds, keep = parse_options(__doc__, seeds=24)
    clean, flawed = (run_shifts(seeds, 60, faults=True, flawed=flaws, keep=keep) for flaws in (False, True))
    rules = sorted(rule.id for rule in built_in_rules())
    header = ["Rule", "Clean: planted", "found", "false", "Flawed: planted", "found", "false"]
    rows = [[f"`{rule}`", *counts(clean, rule), *counts(flawed, rule)] for rule in rules]
    print(markdown_table(header, [*rows, ["All", *counts(clean, None), *counts(flawed, None)]]))
    print(f"\nLeft out because a recorder was off: {len(flawed.unrecorded)}.")
    print(f"Allowed but not owed: {len(clean.allowed)} clean, {len(flawed.allowed)} flawed.")
    planted, found, _ = counts(flawed, None)
    every_rule_planted = all(counts(clean, rule)[0] for rule in rules)
    return int(not every_rule_planted or bool(clean.missed) or found < LEAST_SHARE_WHEN_FLAWED * planted)


if __name__ == "__main__":
    sys.exit(main())
