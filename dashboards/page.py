"""One self-contained HTML page from a template."""

import json
import os
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from ..analysis.serialise import plain
from ..model.errors import RailtraceError
from . import look

TEMPLATES = Path(__file__).parent / "templates"


def render_page(template: str, /, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def check_target(path: Path, *cases: Path | None) -> None:
    """Call it before the work is done. A page never replaces a log, or a file of a case."""
    if path.is_dir():
        raise RailtraceError(f"{path} is a folder. Give a file name, such as {path / 'page.html'}.")
    if path.suffix.lower() not in (".html", ".htm") and path.exists():
        raise RailtraceError(f"{path} exists and is no HTML page. Give a name that ends in .html.")
    for case in filter(None, cases):
        if case.resolve() in path.resolve().parents[1:]:
            raise RailtraceError(f"{path} is among the case's own files. Give a place outside {case}.")


def write_page(path: Path, html: str) -> None:
    """The page appears whole or not at all."""
    aside = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            aside.write_bytes(html.encode(errors="replace"))
            aside.replace(path)
        finally:
            aside.unlink(missing_ok=True)
    except OSError as error:
        raise RailtraceError(f"{path} cannot be written: {error.strerror}. Give another place.") from None


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _script_data(value: Any) -> Markup:
    return htmlsafe_json_dumps(plain(value), json.dumps, separators=(",", ":"), ensure_ascii=False)


def _asset(name: str) -> Markup:
    return Markup(get_plotlyjs() if name == "plotly.js" else (TEMPLATES / name).read_text("utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(script_data=_script_data, plural=plural, thousands="{:,}".format)
    shared: dict[str, Any] = {"asset": _asset, "look": look, "version": version("railtrace")}
    environment.globals.update(shared)
    return environment
