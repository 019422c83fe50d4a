"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="A case folder.", show_default=False)]
SiteFile = Annotated[
    Path | None,
    typer.Option("--site", metavar="FILE", help="The site file. By default, site.toml in a given folder."),
]
MapFiles = Annotated[
    list[Path] | None,
    typer.Option("--map", metavar="FILE", help="How to read a vendor's logs. May be repeated."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a site setting. May be repeated."),
]
RulesFolder = Annotated[
    Path | None, typer.Option("--rules", metavar="DIR", help="A folder of your own SQL rules.")
]
KeepSources = Annotated[
    bool, typer.Option("--keep-sources", help="Store compressed copies of the logs in the case.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster that sees the same files."),
]
RowFormat = Annotated[
    Literal["table", "json", "csv"], typer.Option("--format", help="How to print the rows.")
]
Since = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help="Start here: 06:02:30, or with a date.")
]
Until = Annotated[str | None, typer.Option("--to", metavar="TIME", help="End here.")]
Around = Annotated[str | None, typer.Option("--around", metavar="TIME", help="A time, or a finding's id.")]
Span = Annotated[str, typer.Option(metavar="LENGTH", help="How far to look each side of --around.")]
TextFormat = Annotated[Literal["table", "json"], typer.Option("--format", help="How to print.")]
