"""Drafts a commented site file from logs."""

import json
import logging
import tempfile
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..ingest.feeds.tracks import Link, chains
from ..model.errors import RailtraceError
from ..model.settings.base import Settings, validate
from ..model.site import Site
from ..model.streams import STREAMS
from .api import Paths, audit
from .case import Case
from .draft_layout import moves

SAMPLE_TELEGRAM_ROWS = 50_000
_TABLES = {
    "loop": ("loop",),
    "scan": ("scan",),
    "detection": ("relay", "scan"),
    "cab": ("cab",),
    "telegram": ("telegram_tx", "telegram_rx"),
    "numbering": ("numbering",),
}
_SECTIONS = """SELECT section::VARCHAR FROM relay UNION SELECT circuit FROM scan UNION SELECT loop FROM loop
    UNION SELECT section FROM position UNION SELECT circuit FROM telegram_tx ORDER BY 1"""

log = logging.getLogger(__name__)


def draft_site(paths: Paths, *, maps: Paths = (), timezone: str | None = None) -> str:
    """The text of a site file. Any site file that lies with the logs is ignored."""
    validate(Site, {"timezone": timezone or "UTC"}, "--timezone")
    with tempfile.TemporaryDirectory() as scratch:
        blank = Path(scratch, "site.toml")
        blank.write_text(_key("timezone", timezone or "UTC"), encoding="utf-8")
        with audit(paths, site=blank, maps=maps) as case:
            return "\n".join(_lines(case, timezone)) + "\n"


def _lines(case: Case, timezone: str | None) -> Iterator[str]:
    for name, error in case.sources.select("name", "error").drop_nulls().rows():
        log.warning("%s was not read: %s", name, error)
    present = {name for name in STREAMS if case.sql(f'SELECT 1 FROM "{name}" LIMIT 1').height}
    if not present and not case.site.track:
        raise RailtraceError(
            "Nothing could be read. See how a file is understood with: railtrace inspect FILE"
        )
    yield from _comment(
        "A draft by `railtrace init`. What is marked GUESS was worked out from the logs: hold it against the "
        "signalling plan. A setting behind a # shows its default."
    )
    yield from ("", 'name = ""')
    if timezone is None:
        yield from _comment("GUESS: the zone of times that have no offset, and of times that are shown.")
    yield _key("timezone", timezone or "UTC")
    yield from _supplied_layout(case.site) if case.site.track else _guessed_layout(case)
    yield from _signals(case)
    for table, streams in _TABLES.items():
        if present.intersection(streams):
            yield from ("", f"[{table}]")
            if table == "telegram":
                yield from _payload(case, present)
            yield from _settings(getattr(case.site, table))


def _supplied_layout(site: Site) -> Iterator[str]:
    for track in site.track:
        yield from ("", "# From the network file.", "[[track]]")
        yield from (_key(key, value) for key, value in track.model_dump(exclude_none=True).items())


def _guessed_layout(case: Case) -> Iterator[str]:
    counts = moves(case)
    for sections, one_way in chains(link for link, _ in counts.most_common()):
        yield from ("", *_comment(f"GUESS: {_evidence(list(pairwise(sections)), counts)}"), "[[track]]")
        yield _key("name", f"{sections[0]} to {sections[-1]}")
        yield _key("sections", sections)
        way = "no train ran the other way" if one_way else "trains ran both ways"
        yield f"{_key('one_way', one_way)}  # GUESS: {way}"
        yield "# lengths_m = []  # one length for each section"
    placed = {section for link in counts for section in link}
    if unplaced := [name for name in case.sql(_SECTIONS).to_series() if name not in placed]:
        yield from ("", *_comment("No train's movement shows where these lie. Put them in running order."))
        yield from ("# [[track]]", *(f"# {line}" for line in _key("sections", unplaced).split("\n")))


def _evidence(links: list[Link], counts: Counter[Link]) -> str:
    seen = {link: counts[link] + counts[link[1], link[0]] for link in links}
    weakest = min(seen, key=lambda link: seen[link])
    if seen[weakest] == max(seen.values()):
        return f"the running order, from {_moves(seen[weakest])} over each joint."
    names = " to ".join(map(_toml, weakest))
    return f"the running order. Its least certain joint is {names}, from {_moves(seen[weakest])}."


def _moves(count: int) -> str:
    return f"{count:,} move{'' if count == 1 else 's'}"


def _signals(case: Case) -> Iterator[str]:
    for signal in case.site.signal:
        yield from ("", "[[signal]]", _key("name", signal.name), _key("guards", signal.guards))
    named = {signal.name for signal in case.site.signal}
    logged = case.sql("SELECT DISTINCT signal::VARCHAR FROM signal ORDER BY 1").to_series()
    if others := [name for name in logged if name not in named]:
        yield from ("", *_comment("To check for signals passed at stop, name the section that each guards."))
        for name in others:
            yield from ("# [[signal]]", f"# {_key('name', name)}", '# guards = ""')


def _payload(case: Case, present: set[str]) -> Iterator[str]:
    stream = "telegram_tx" if "telegram_tx" in present else "telegram_rx"
    sample = f"SELECT * FROM {stream} ORDER BY time, line LIMIT {SAMPLE_TELEGRAM_ROWS}"
    bits = case.sql(
        f"SELECT string_agg(bits, '' ORDER BY time, line) FROM ({sample}) GROUP BY {STREAMS[stream].asset}"
    )
    flag = case.site.telegram.flag
    lengths = Counter(
        sorted(len(part) for text in bits.to_series() for part in text.split(flag)[1:-1] if part)
    )
    length, count = lengths.most_common(1)[0] if lengths else (0, 0)
    if count > 1 and 2 * count > lengths.total():
        yield f"payload_bits = {length}  # GUESS: {count:,} of {lengths.total():,} frames have this length"
    else:
        yield from _comment(f"No one length recurs between flags of {flag}. Check `flag`, and set this.")
        yield "# payload_bits = 0"
    yield "# Logs do not show logic_boundaries: list each pair of circuits where two controllers meet."


def _settings(table: Settings) -> Iterator[str]:
    for key, value in table.model_dump(exclude_none=True).items():
        is_supplied = key in table.model_fields_set and value != type(table).model_fields[key].default
        yield from (line if is_supplied else f"# {line}" for line in _key(key, value).split("\n"))


def _comment(text: str) -> Iterable[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _key(key: str, value: Any) -> str:
    line = f"{key} = {_toml(value)}"
    if len(line) <= 100 or not isinstance(value, list | tuple):
        return line
    rows = (", ".join(map(_toml, value[start : start + 6])) for start in range(0, len(value), 6))
    return "\n".join([f"{key} = [", *(f"    {row}," for row in rows), "]"])


def _toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    # JSON's values are TOML's too, but for the control characters that JSON leaves bare.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08X}" for letter in text)
