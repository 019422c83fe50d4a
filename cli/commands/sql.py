from typing import Annotated

import typer

from ..options import CasePath, RowFormat
from ..terminal import showing_progress

PANEL = "Investigate"
EXAMPLES = [
    'railtrace sql incident "SHOW TABLES"',
    'railtrace sql incident "SELECT rule, count(*) FROM findings GROUP BY rule" --format csv',
]


def command(
    case: CasePath,
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT, in DuckDB's SQL.")],
    form: RowFormat = "table",
) -> None:
    """Query a case's streams, state tables and findings."""
    from ...analysis import open_case
    from ..rows import print_rows

    with showing_progress(), open_case(case) as opened:
        rows = opened.sql(query)
    print_rows(rows, form)
