"""Following in bulk must give just what following one event at a time does."""

import random
from unittest.mock import patch

import pytest
from traffic import LAYOUTS, relay_rows, replay, run_traffic, script, site_text

from railtrace.model.detection import detection, following

# One-way tracks, two-way tracks, and the routes that trains take. A letter is a section.
TERMINI = {
    "one platform": ("ABCJ JXYZ", "JE", "ABCJEJXYZ " * 6 + "ABCJE ABCJXYZ EJXYZ"),
    "two platforms": ("ABCJ JXYZ", "JE JF", "ABCJEJXYZ ABCJFJXYZ ABCJEJFJXYZ"),
    "two ways in": ("ABJ CDJ JXY", "JE", "ABJEJXY CDJEJXY"),
    "two termini": ("ABJ JCDK KXY", "JE KF", "ABJEJCDKFKXY"),
    "two-way approach": ("JXY", "ABCJE", "ABCJEJXY " * 6 + "ABCJEJCBA"),
    "two-way exit": ("ABJ", "EJXY", "ABJEJXY " * 6 + "YXJE"),
}


def turning_traffic(chance, routes, moves):
    """Rows of trains that queue for a terminus, often with less than the grace time between moves."""
    time, rows, trains, stalled = 5000, [], [], 0
    for _ in range(moves):
        if len(trains) < 4 and chance.random() < 0.2:
            trains.append(([], list(chance.choice(routes))))
        if not trains:
            continue
        held, ahead = train = chance.choice(trains)
        taken = {section for other, _ in trains for section in other}
        needed = ahead[:2] if ahead[:1] in (["J"], ["K"]) else ahead[:1]
        if len(held) > chance.choice([1, 1, 2]) or (held and not ahead):
            change = (held.pop(0), "clear")
        elif ahead and taken.isdisjoint(needed):
            held.append(ahead.pop(0))
            change = (held[-1], "occupied")
        else:
            stalled += 1
            # Trains that meet head on would wait for ever, so one of them vanishes.
            if not held:
                trains.remove(train)
            elif stalled > 20:
                ahead.clear()
            continue
        stalled = 0
        time += chance.choice([0, 400, 1001, 1002, *[3000] * 20])
        rows.append((time, *change))
    return rows


def with_noise(chance, rows, count):
    """Rows that no train made, and as many lost."""
    noise = [
        (chance.randrange(rows[-1][0]), chance.choice(rows)[1], chance.choice(["clear", "occupied"]))
        for _ in range(count)
    ]
    kept = [row for row in rows if chance.randrange(len(rows)) >= count]
    return sorted(kept + noise, key=lambda row: row[0])


def arrivals_in_strides(rows, site):
    """Asserts that strides and batches change nothing. Returns how each stay that they wrote began."""
    arrivals = []

    def watched(line, *arguments, stride=following.stride):
        with patch.object(line.out, "extend", wraps=line.out.extend) as extend:
            done = stride(line, *arguments)
        arrivals.extend(arrival for call in extend.call_args_list for arrival in call.args[1]["arrival"])
        return done

    with patch.object(following, "SHORTEST_STRIDE", len(rows) + 1):
        stepped = replay(rows, site)
    with (
        patch.object(following, "SHORTEST_STRIDE", 16),
        patch.object(following, "stride", watched),
        patch.object(detection, "_PIECE_ROWS", 100),
    ):
        strode = replay(rows, site, batch_rows=170)
    for name, table in stepped.items():
        assert sorted(map(repr, strode[name].rows())) == sorted(map(repr, table.rows())), name
    return arrivals


def through_traffic(seed):
    chance = random.Random(seed)
    tracks, one_way = chance.choice(list(LAYOUTS.values())), chance.random() < 0.5
    stays = run_traffic(seed, tracks, one_way, trains=8)
    rows = relay_rows(stays, tracks, seed, chance.choice([0, 900, 3000]))
    portals = f'detection.portals = ["{chance.choice(rows)[1]}"]\n' * (seed % 3 == 0)
    return with_noise(chance, rows, chance.choice([0, 3, 100])), portals + site_text(tracks, one_way)


def terminus_traffic(seed, terminus, noise):
    chance = random.Random(seed)
    one_way, two_way, routes = ([list(word) for word in text.split()] for text in TERMINI[terminus])
    sections = sorted({section for route in routes for section in route})
    traffic = turning_traffic(chance, routes, 1000)
    if seed % 4 == 2:
        rows = traffic[chance.randrange(50) :]
    else:
        rows = [(0, section, "clear") for section in sections] + traffic
    portals = f'detection.portals = ["{chance.choice(sections)}"]\n' * (seed % 4 == 3)
    return with_noise(chance, rows, noise), portals + site_text(one_way, True) + site_text(two_way, False)


def test_through_traffic_even_on_illegal_input():
    assert sum(len(arrivals_in_strides(*through_traffic(seed))) for seed in range(30)) > 400


@pytest.mark.parametrize("terminus", TERMINI)
def test_turn_backs_with_trains_waiting_and_faults_beside_them(terminus):
    cases = (terminus_traffic(seed, terminus, noise) for seed, noise in enumerate([0, 0, 2, 2, 4, 20]))
    assert sum(arrivals_in_strides(*case).count("reversed") for case in cases) > 0


APPROACH = "B+ A- C+ B- D+ C- F+ D- G+ F- H+ G- J+ H- "
DRAWS_UP = "A+ " + APPROACH.removesuffix("J+ H- ")
TERMINUS = site_text([list("ABCDFGHJ"), list("JXYZ")], True) + site_text([list("JE")], False)


def at_terminus(changes, held=""):
    timed = (f"{3 * number} {change}" for number, change in enumerate(changes.split(), 1))
    return script(" ".join(timed), "ABCDFGHJEXYZ", held)


@pytest.mark.parametrize("held", ["", "A"])
@pytest.mark.parametrize(
    "changes",
    ["J+ X+ E- E+ J- Y+ X-", "J+ E- E+ X+ J-", "J+ X+ E- H- J-", "J+ X+ E- J- Y+ Z+ Y- Y+ X- Y- Z-"],
)
def test_a_contested_turn_back_that_goes_wrong(changes, held):
    first = "" if held else "A+ "
    assert arrivals_in_strides(at_terminus(f"{first}{APPROACH}E+ J- {DRAWS_UP}{changes}", held), TERMINUS)


def test_a_turn_back_with_the_next_train_waiting_does_not_break_a_stride():
    each = f"{DRAWS_UP}J+ X+ E- J- Y+ X- Z+ Y- Z- J+ H- E+ J- "
    with patch.object(following, "occupy", wraps=following.occupy) as occupy:
        passages = replay(at_terminus(f"A+ {APPROACH}E+ J- " + each * 100), TERMINUS)["passages"]
    assert passages["arrival"].to_list().count("reversed") == 100
    assert occupy.call_count < 50
