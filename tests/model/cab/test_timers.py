import random

import pytest
from cab_logs import codes_log
from support import EXACT, fired, ms_of, run_audit


def spans(case, table, *columns):
    rows = case.table(table).sort("start_time", "end_time").select(*columns, "start_time", "end_time").rows()
    return [(*values, ms_of(start), ms_of(end)) for *values, start, end in rows]


def aspects(codes, settings="", end=30_000):
    return spans(run_audit(codes_log(codes, end), f"[cab]\n{settings}\n{EXACT}"), "aspects", "aspect_kmh")


@pytest.mark.parametrize(
    ("length", "blank"),
    [(690, None), (700, None), (701, 801), (900, 1000), (1000, 1100), (1001, 1301), (1100, 1400)],
)
def test_a_dropout_blanks_the_aspect_to_the_millisecond(length, blank):
    case = run_audit(codes_log({0: "65", 5000: "", 5000 + length: "65"}), EXACT)
    assert spans(case, "cab_dropouts", "length_ms", "held") == [(length, not blank, 5000, 5000 + length)]
    if blank:
        expected = [(65, 1100, 5800), (None, 5800, 5000 + blank), (65, 5000 + blank, 30_000)]
        assert fired(case) == [("cab.blank", "T1", 5800)]
    else:
        expected = [(65, 1100, 30_000)]
        assert fired(case) == [("cab.dropout", "T1", 5000)]
    assert spans(case, "aspects", "aspect_kmh") == expected


def test_older_equipment_has_no_quick_time():
    assert (None, 5800, 5900) in aspects({0: "65", 5000: "", 5600: "65"}, "quick_operate_ms = 300")


def test_a_lower_code_shows_once_it_qualifies_and_a_higher_one_after_recovery():
    assert aspects({0: "65", 5000: "45", 9000: "90"}) == [
        (65, 1100, 5300),
        (45, 5300, 9400),
        (90, 9400, 30_000),
    ]


@pytest.mark.parametrize(("length", "shown"), [(299, [65]), (300, [65, 25, 65])])
def test_a_code_must_last_the_operate_time(length, shown):
    assert [aspect for aspect, *_ in aspects({0: "65", 5000: "25 65", 5000 + length: "65"})] == shown


def test_zero_is_a_code_and_not_blank():
    assert aspects({0: "65", 5000: "0"})[-1] == (0, 5300, 30_000)


def test_a_mask_that_was_cut_short_does_not_come_back():
    found = aspects({0: "25", 5000: "", 5200: "65", 5500: ""}, "recovery_ms = 100\nmask_ms = 2000")
    assert found == [(25, 2400, 5500), (65, 5500, 7600), (None, 7600, 30_000)]


def test_only_a_qualified_detection_earns_the_quick_time():
    assert (None, 5800, 6600) in aspects({0: "65", 5000: "", 5900: "65", 5950: "", 6300: "65"})


def test_a_code_at_the_start_of_the_log_had_qualified():
    assert aspects({0: "65", 200: "", 890: "65"}) == [(65, 1100, 30_000)]


def test_a_log_that_begins_without_signal_has_not_gone_blank():
    case = run_audit(codes_log({0: "", 5000: "65"}), EXACT)
    assert spans(case, "aspects", "aspect_kmh") == [(None, 1100, 5300), (65, 5300, 30_000)]
    assert fired(case) == []


def test_a_signal_that_never_returns_is_a_blank_to_the_end():
    case = run_audit(codes_log({0: "65", 5000: ""}), EXACT)
    assert [(rule, ms_of(end)) for rule, end in case.findings.select("rule", "end").rows()] == [
        ("cab.blank", 30_000)
    ]


def test_each_phase_of_each_code_is_kept():
    case = run_audit(codes_log({0: "", 2000: "65", 5000: "", 5200: "45"}, 9000), EXACT)
    assert spans(case, "cab_timers", "code_kmh", "phase") == [
        (65, "qualifying", 2000, 2300),
        (65, "qualified", 2300, 5000),
        (65, "recovery", 5000, 5400),
        (45, "qualifying", 5200, 5500),
        (65, "mask", 5400, 5500),
        (45, "qualified", 5500, 9000),
    ]


def tick_by_tick(received):
    """The timers as counters on a 10 ms tick: a second opinion that shares nothing with the model."""
    lasted, needs, since_qualified, masked = {}, {}, {}, set()
    for codes in received:
        since_qualified = {code: ticks + 1 for code, ticks in since_qualified.items()}
        lasted = {code: ticks + 1 for code, ticks in lasted.items()}
        since_qualified |= {code: 0 for code in lasted if lasted[code] >= needs[code]}
        needs |= {code: 10 if since_qualified.get(code, 999) <= 100 else 30 for code in codes - set(lasted)}
        lasted = {code: lasted.get(code, 0) for code in codes}
        firm = {code for code, ticks in since_qualified.items() if ticks < 40}
        masked = set() if firm else masked | {code for code, ticks in since_qualified.items() if ticks == 40}
        yield min(firm or {code for code in masked if since_qualified[code] < 80}, default=None)


@pytest.mark.parametrize("seed", range(2))
def test_random_codes_agree_with_counters(seed):
    chance = random.Random(seed)
    changes, received = {0: ""}, [set()] * 200
    for _ in range(1500):
        codes = set(chance.sample([0, 25, 65], chance.choice([0, 0, 1, 1, 2])))
        changes[len(received) * 10] = " ".join(map(str, codes))
        received += [codes] * chance.choice([3, 10, 17, 20, 30, 40, 55, 100])
    found = aspects(changes, end=len(received) * 10)
    ticks = [aspect for aspect, start, end in found for _ in range(int(end - start) // 10)]
    assert ticks == list(tick_by_tick(received))[110:]
