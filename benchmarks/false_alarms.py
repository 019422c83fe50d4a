"""What an audit raises on a simulated line with nothing wrong, from clean and from flawed recorders."""

import sys
from collections import Counter

from scoring import markdown_table
from trials import parse_options, run_shifts

MOST_WARNINGS_A_TRAIN_HOUR = 0.01


def main() -> int:
    seeds, keep = parse_options(__doc__, seeds=82)
    # A fifth of the shifts are enough for clean recorders, which are the easier case.
    clean = len(seeds) // 5
    rows, failed = [], False
    for name, own_seeds in (("clean", seeds[:clean]), ("flawed", seeds[clean:])):
        score = run_shifts(own_seeds, 120, faults=False, flawed=name == "flawed", keep=keep)
        raised = Counter(finding["severity"] for finding in score.false)
        rows.append([name, len(own_seeds), round(score.train_hours), raised["critical"], raised["warning"]])
        failed |= raised["critical"] > 0 or raised["warning"] > MOST_WARNINGS_A_TRAIN_HOUR * score.train_hours
    print(markdown_table(["Recorders", "Shifts", "Train-hours", "Critical", "Warning"], rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
