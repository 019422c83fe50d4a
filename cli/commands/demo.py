from pathlib import Path
from typing import Annotated

import typer

from ..terminal import heading, say, showing_progress

PANEL = "Try it"
EXAMPLES = ["railtrace demo", "railtrace demo --out first-look"]


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("railtrace-demo"),
) -> None:
    """Simulate three weeks of a line with faults, and audit them."""
    from ...analysis import audit
    from ...simulator import load_scenario, simulate
    from ...simulator.folder import claim
    from ..summary import print_summary

    scenario = load_scenario("demo")
    claim(out, ["case"])
    say("These logs are simulated. The audit is told nothing of what follows.", "bold")
    say(scenario.about)
    say()
    with showing_progress():
        made = simulate(scenario, out)
        case = audit(made.files, site=made.site, case=out / "case")
    with case:
        print_summary(case)
    heading("Written")
    say(f"Logs: {made.logs}", indent=2)
    say(f"Case: {out / 'case'}", indent=2)
