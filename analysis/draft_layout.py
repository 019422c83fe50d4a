"""Works out which section follows which from how trains moved."""

from collections import Counter
from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

from ..ingest.feeds.tracks import Link
from .case import Case

MAX_PASSAGES = 20_000
"""How many occupied spells are matched, from the start of a log that names no train."""
MAX_SKIPPED = 3
LEAST_SHARE = 0.75
"""Of the spells that nothing else explains, the share that a link must explain."""

_MOVES = """
    WITH visits AS ({visits}), steps AS (
        SELECT section, epoch_ms(time) - lag(epoch_ms(time)) OVER run AS pause,
            coalesce(previous, CASE WHEN pause <= {run_gap} THEN lag(section) OVER run END) AS before
        FROM visits WINDOW run AS (PARTITION BY train ORDER BY time, line))
    SELECT before::VARCHAR, section::VARCHAR, count(*) FROM steps WHERE before != section
    GROUP BY ALL ORDER BY ALL"""
_VISITS = (
    """SELECT time, line, train, section, previous FROM relay WHERE train NOT NULL
    QUALIFY state = 'occupied'
        AND lag(state) OVER (PARTITION BY train, section ORDER BY time, line) IS DISTINCT FROM 'occupied'""",
    "SELECT time, line, train, section, NULL::VARCHAR AS previous FROM position",
    "SELECT time, line, train, loop AS section, NULL::VARCHAR AS previous FROM loop WHERE kind = 'reply'",
)
_SPELLS = """
    WITH occupied AS (
        SELECT section, epoch_ms(start_time) AS began, epoch_ms(end_time) AS ended,
            coalesce(began - lag(ended) OVER (PARTITION BY section ORDER BY began) > {grace}, true) AS is_new
        FROM occupancy WHERE state = 'occupied'),
    numbered AS (SELECT *, sum(is_new::INT) OVER (PARTITION BY section ORDER BY began) AS spell FROM occupied)
    SELECT section::VARCHAR, min(began), max(ended) FROM numbered GROUP BY section, spell
    ORDER BY 2, 1 LIMIT {limit}"""


class Spell(NamedTuple):
    """A time in which a section was occupied, in milliseconds."""

    section: str
    start: int
    end: int


def moves(case: Case) -> Counter[Link]:
    """How often trains went from one section to the next."""
    named = Counter[Link]()
    for visits in _VISITS:
        rows = case.sql(_MOVES.format(visits=visits, run_gap=case.site.run_gap_ms)).rows()
        # Several witnesses of one move count once.
        named |= Counter({(before, after): count for before, after, count in rows})
    known = {section for link in named for section in link}
    grace = round(case.site.detection.grace_ms)
    spells = [Spell(*row) for row in case.sql(_SPELLS.format(grace=grace, limit=MAX_PASSAGES)).rows()]
    if not {spell.section for spell in spells} <= known:
        followed = follow_spells(spells, grace)
        named += Counter({link: count for link, count in followed.items() if not known.issuperset(link)})
    return without_shortcuts(named)


def follow_spells(spells: list[Spell], grace: int) -> Counter[Link]:
    """A train takes the next section before it leaves this one, and leaves this one first.

    Two trains can do that by chance, but not every time. So the links that fit most often are taken first,
    and each spell is given only one spell before it and one after.
    """
    pairs = _overlaps(spells, grace)
    begun = min((spell.start for spell in spells), default=0)
    ended = max((spell.end for spell in spells), default=0)
    to_enter = Counter(spell.section for spell in spells if spell.start > begun + grace)
    to_leave = Counter(spell.section for spell in spells if spell.end < ended)
    came_from: dict[Spell, Spell] = {}
    left: set[Spell] = set()
    found = Counter[Link]()
    for link in sorted(pairs, key=lambda link: _rank(link, pairs)):
        free = [(one, other) for one, other in pairs[link] if one not in left and other not in came_from]
        if link[::-1] not in found:
            is_new = not any(a == link[0] or b == link[1] for a, b in found)
            needed = max(LEAST_SHARE * min(to_leave[link[0]], to_enter[link[1]]), 1 if is_new else 2)
            if len(free) < needed or any(_has_passed(one, link[1], came_from) for one, _ in free):
                continue
        for one, other in free:
            came_from[other] = one
            left.add(one)
            found[link] += 1
        to_leave[link[0]] -= len(free)
        to_enter[link[1]] -= len(free)
    return found


def without_shortcuts(links: Counter[Link]) -> Counter[Link]:
    """A move over sections that other trains showed is a section skipped, not a track of its own."""
    onward: dict[str, set[str]] = {}
    for before, after in links:
        onward.setdefault(before, set()).add(after)
    for before, after in sorted(links, key=lambda link: (links[link], link)):
        onward[before].remove(after)
        reached = set(onward[before])
        for _ in range(MAX_SKIPPED):
            reached |= {far for near in reached - {before} for far in onward.get(near, ())}
        if after not in reached:
            onward[before].add(after)
    return Counter({link: count for link, count in links.items() if link[1] in onward[link[0]]})


def _overlaps(spells: Iterable[Spell], grace: int) -> dict[Link, list[tuple[Spell, Spell]]]:
    pairs: dict[Link, list[tuple[Spell, Spell]]] = {}
    held: list[Spell] = []
    for spell in sorted(spells, key=lambda spell: (spell.start, spell.end)):
        held = [other for other in held if other.end + grace >= spell.start]
        for other in held:
            if other.section != spell.section and other.start < spell.start and other.end <= spell.end:
                pairs.setdefault((other.section, spell.section), []).append((other, spell))
        held.append(spell)
    return pairs


def _rank(link: Link, pairs: dict[Link, list[tuple[Spell, Spell]]]) -> tuple[int, float, Link]:
    """Of links that fit as often, the nearest: a long train also overlaps the section after the next."""
    lag = median(other.start - one.start + other.end - one.end for one, other in pairs[link])
    return -len(pairs[link]), lag, link


def _has_passed(spell: Spell | None, section: str, came_from: dict[Spell, Spell]) -> bool:
    """One train leaving as another enters would make a ring of the line."""
    for _ in range(1000):
        if spell is None or spell.section == section:
            break
        spell = came_from.get(spell)
    return spell is not None and spell.section == section
