"""Following in bulk must give just what following one event at a time does."""

import random
from unittest.mock import patch

import pytest
from traffic import LAYOUTS, relay_rows, replay, run_traffic, site_text

from railtrace.model.detection import following

# One-way tracks, two-way tracks, and the routes that trains take. A letter is a section.
TERMINI = {
    "one platform": ("ABCJ JXYZ", "JE", "ABCJEJXYZ ABCJEJXYZ ABCJEJXYZ ABCJE ABCJXYZ EJXYZ"),
    "two platforms": ("ABCJ JXYZ", "JE JF", "ABCJEJXYZ ABCJFJXYZ ABCJEJFJXYZ"),
    "two ways in": ("ABJ CDJ JXY", "JE", "ABJEJXY CDJEJXY"),
    "two termini": ("ABJ JCDK KXY", "JE KF", "ABJEJCDKFKXY"),
    "two-way approach": ("JXY", "ABCJE", "ABCJEJXY ABCJEJXY ABCJEJCBA"),
    "two-way exit": ("ABJ", "EJXY", "ABJEJXY ABJEJXY YXJE"),
}


def turning_traffic(chance, routes, moves):
    """Rows of trains that queue for a terminus, often with less than the grace time between moves."""
    time, rows, trains = 5000, [], []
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
            if not held:
                trains.remove(train)
            continue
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
    with patch.object(following, "SHORTEST_STRIDE", 16), patch.object(following, "stride", watched):
        strode = replay(rows, site, batch_rows=150)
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
    rows = [(0, section, "clear") for section in sections] + turning_traffic(chance, routes, 1000)
    portals = f'detection.portals = ["{chance.choice(sections)}"]\n' * (seed % 4 == 3)
    return with_noise(chance, rows, noise), portals + site_text(one_way, True) + site_text(two_way, False)


def test_through_traffic_even_on_illegal_input():
    assert sum(len(arrivals_in_strides(*through_traffic(seed))) for seed in range(30)) > 400


@pytest.mark.parametrize("terminus", TERMINI)
def test_turn_backs_with_trains_waiting_and_faults_beside_them(terminus):
    cases = (terminus_traffic(seed, terminus, noise) for seed, noise in enumerate([0, 0, 2, 2, 4, 20]))
    assert sum(arrivals_in_strides(*case).count("reversed") for case in cases) > 0


def test_a_turn_back_with_the_next_train_waiting_does_not_break_a_stride():
    changes = "A+ B+ A- J+ B- E+ J- A+ B+ A-" + " J+ X+ E- J- X- J+ B- E+ J- A+ B+ A-" * 200
    rows = [(0, section, "clear") for section in "ABJEX"] + [
        (3000 * number, section, "occupied" if sign == "+" else "clear")
        for number, (section, sign) in enumerate(changes.split(), 1)
    ]
    site = site_text([list("ABJ"), list("JX")], True) + site_text([list("JE")], False)
    with patch.object(following, "occupy", wraps=following.occupy) as occupy:
        passages = replay(rows, site)["passages"]
    assert passages["arrival"].to_list().count("reversed") == 200
    assert occupy.call_count < 50
