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
    WITH visits AS ({visits}),
    steps AS (
        SELECT *, epoch_ms(time) - lag(epoch_ms(time)) OVER run AS pause,
            coalesce(previous, CASE WHEN pause <= {run_gap} THEN lag(section) OVER run END) AS before
        FROM visits WINDOW run AS (PARTITION BY train ORDER BY time, line)),
    moves AS (
        SELECT before, section,
            CASE WHEN lead(before) OVER run = section THEN lead(section) OVER run END AS next
        FROM steps WHERE before != section WINDOW run AS (PARTITION BY train ORDER BY time, line))
    SELECT before::VARCHAR, section::VARCHAR, next::VARCHAR, count(*) FROM moves GROUP BY ALL ORDER BY ALL"""
_VISITS = (
    """SELECT time, line, train, section, previous FROM relay WHERE train NOT NULL
    QUALIFY state = 'occupied'
        AND lag(state) OVER (PARTITION BY train, section ORDER BY time, line) IS DISTINCT FROM 'occupied'""",
    "SELECT time, line, train, section, NULL::VARCHAR AS previous FROM position",
    "SELECT time, line, train, loop AS section, NULL::VARCHAR AS previous FROM loop WHERE kind = 'reply'",
)
# A transmitter sends while a train is on its circuit, so it stands in where there is no occupancy.
_SPELLS = """
    WITH occupied AS (
        SELECT section, epoch_ms(start_time) AS began, epoch_ms(end_time) AS ended
        FROM occupancy WHERE state = 'occupied'
        UNION ALL
        SELECT circuit, epoch_ms(time), epoch_ms(time) + (length(bits) * 1000 / {bit_rate})::BIGINT
        FROM telegram_tx WHERE circuit NOT IN (SELECT DISTINCT section FROM occupancy)),
    marked AS (
        SELECT *, coalesce(began - lag(ended) OVER spells > {grace}, true) AS is_new
        FROM occupied WINDOW spells AS (PARTITION BY section ORDER BY began)),
    numbered AS (SELECT *, sum(is_new::INT) OVER (PARTITION BY section ORDER BY began) AS spell FROM marked)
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
    onward: dict[Link, set[str]] = {}
    for visits in _VISITS:
        witnessed = Counter[Link]()
        query = _MOVES.format(visits=visits, run_gap=case.site.run_gap_ms)
        for before, section, following, count in case.sql(query).rows():
            witnessed[before, section] += count
            onward.setdefault((before, section), set()).update({following} - {None, before})
        # Several witnesses of one move count once.
        named |= witnessed
    found = without_shortcuts(_without_bounces(named, onward), onward)
    known = {section for link in named for section in link}
    grace = round(case.site.detection.grace_ms)
    query = _SPELLS.format(grace=grace, bit_rate=case.site.telegram.bit_rate, limit=MAX_PASSAGES)
    spells = [Spell(*row) for row in case.sql(query).rows()]
    if not {spell.section for spell in spells} <= known:
        followed = follow_spells(spells, grace)
        found += Counter({link: count for link, count in followed.items() if not known.issuperset(link)})
    return found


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
    total = Counter(spell.section for spell in spells)
    came_from: dict[Spell, Spell] = {}
    left: set[Spell] = set()
    found = Counter[Link]()
    for link in sorted(pairs, key=lambda link: _rank(link, pairs)):
        free = [(one, other) for one, other in pairs[link] if one not in left and other not in came_from]
        if link[::-1] not in found:
            is_new = not any(a == link[0] or b == link[1] for a, b in found)
            needed = max(LEAST_SHARE * min(to_leave[link[0]], to_enter[link[1]]), 1 if is_new else 2)
            if opposite := len(pairs.get((link[1], link[0]), ())):
                # On two-way track the trains that run the other way explain the rest.
                needed = min(needed, max(min(total[link[0]], total[link[1]]) / 2 - opposite, 1))
            if len(free) < needed or any(_has_passed(one, link[1], came_from) for one, _ in free):
                continue
        for one, other in free:
            came_from[other] = one
            left.add(one)
            found[link] += 1
        to_leave[link[0]] -= len(free)
        to_enter[link[1]] -= len(free)
    return found


def without_shortcuts(links: Counter[Link], onward: dict[Link, set[str]]) -> Counter[Link]:
    """A move over sections that other trains showed is a section skipped, not a track of its own.

    `onward` says where trains went next after each move, so that a passing loop is not taken for a detour.
    """
    leaving: dict[str, set[Link]] = {}
    for link in links:
        leaving.setdefault(link[0], set()).add(link)
    for link in sorted(links, key=lambda link: (links[link], link)):
        others = reached = leaving[link[0]] - {link}
        for _ in range(MAX_SKIPPED):
            reached = reached | {(move[1], far) for move in reached for far in onward.get(move, ())} - {link}
        if any(after == link[1] for _, after in reached):
            leaving[link[0]] = others
    return Counter({link: count for link, count in links.items() if link in leaving[link[0]]})


def _without_bounces(links: Counter[Link], onward: dict[Link, set[str]]) -> Counter[Link]:
    """A position that slips back one section, and never further, does not make the track two-way."""
    continued = {link for link in links if onward[link]}
    continued |= {(link[1], far) for link in links for far in onward[link]}
    return Counter(
        {(a, b): count for (a, b), count in links.items() if (a, b) in continued or links[b, a] <= count}
    )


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
