import pytest
from support import csv_log, fired, run_audit
from telegram_logs import FLAG, A, B, C, crossing, flip, frames, logs, rows, site

MERGED = A[:12] + B[12:]
ACCEPTED = ("telegram.merge-accepted", "3T", 2200)
REJECTED = ("telegram.merge-rejected", "3T", 2200)
UNGUARDED = ("telegram.unguarded-start", "3T", 2200)
FIELDS = 'fields = [{name = "speed", offset = 8, width = 8}]'


def test_in_step_the_train_accepts_a_telegram_that_nobody_sent():
    case = run_audit(logs(*crossing(12, B[12:])), site(FIELDS))
    assert fired(case) == [ACCEPTED, UNGUARDED]
    merge = case.table("merges").row(0, named=True)
    assert (merge["bits"], merge["splice"], merge["telegram_left"], merge["telegram_entered"]) == (
        MERGED,
        12,
        A,
        B,
    )
    finding = case.findings.filter(rule=ACCEPTED[0]).row(0, named=True)
    assert finding["message"] == (
        "Train 0001 accepted a telegram that nobody sent, which reads speed 27: 12 bits from 2T (sending "
        "speed 28) and 20 from 3T (sending speed 75). The boundary is a logic boundary."
    )
    assert {("tx.csv", 7), ("tx.csv", 8), ("rx.csv", 15)} <= {tuple(e.values()) for e in finding["evidence"]}


def test_frames_has_each_frame_with_its_circuits():
    table = run_audit(logs(*crossing(12, B[12:])), site()).table("frames").sort("start_time")
    assert table.select("bits", "verdict", "circuit", "circuit_entered", "splice").rows() == [
        *[(A, "accepted", "2T", None, None)] * 5,
        (MERGED, "accepted", "2T", "3T", 12),
        *[(B, "accepted", "3T", None, None)] * 5,
    ]


@pytest.mark.parametrize(
    ("lead", "findings", "phase", "margin"),
    [
        (B[13:], [REJECTED, UNGUARDED], -1, 1),
        (B[11:], [REJECTED, UNGUARDED], 1, 1),
        ("0" * 50, [REJECTED], -10, 30),
        (B[12:] + "0" * 40, [REJECTED], 0, 40),
        ("", [], -20, None),
    ],
    ids=["short", "long", "idle-first", "blank-next", "from-a-flag"],
)
def test_other_crossings_are_safe(lead, findings, phase, margin):
    case = run_audit(logs(*crossing(12, lead)), site())
    assert fired(case) == findings
    columns = "circuit_left", "circuit_entered", "logic_boundary", "phase_bits", "margin_bits"
    assert case.table("crossings").select(columns).rows() == [("2T", "3T", True, phase, margin)]


@pytest.mark.parametrize(("lead", "phase"), [(B[3:], -3), ("0" * 58, -14)])
def test_the_phase_is_right_when_only_the_flag_is_the_old_circuits(lead, phase):
    case = run_audit(logs(*crossing(0, lead)), site())
    assert case.table("crossings")["phase_bits"].to_list() == [phase]


def test_a_mix_that_equals_either_telegram_misleads_nobody():
    assert fired(run_audit(logs(*crossing(12, A[12:], entered=A)), site())) == [UNGUARDED]
    twin = B[:12] + A[12:]
    assert fired(run_audit(logs(*crossing(12, twin[12:], entered=twin)), site())) == [UNGUARDED]


def test_a_break_at_the_boundary_keeps_the_two_apart():
    before, after = frames(A, 5) + FLAG + A[:12], B[12:] + frames(B, 5)
    for hole, merged in ((50, True), (51, False)):
        sent = [(0, "2T", before), (2200 + hole, "3T", after)]
        heard = [(start, "0001", bits) for start, _, bits in sent]
        assert any(rule == ACCEPTED[0] for rule, *_ in fired(run_audit(logs(sent, heard), site()))) == merged


def test_a_merge_is_found_in_the_first_frame_that_a_train_hears():
    sent, [(_, train, bits)] = crossing(12, B[12:])
    assert fired(run_audit(logs(sent, [(2000, train, bits[200:])]), site())) == [ACCEPTED, UNGUARDED]


def test_a_merge_is_one_even_if_a_far_circuit_sends_those_very_bits():
    sent, heard = crossing(12, B[12:])
    assert fired(run_audit(logs([*sent, (0, "1T", frames(MERGED, 11))], heard), site())) == [
        ACCEPTED,
        UNGUARDED,
    ]


def test_always_on_circuits_with_equal_telegrams_are_told_apart_by_the_layout():
    sent = [
        (0, circuit, frames(payload, 12)) for circuit, payload in (("1T", A), ("2T", A), ("3T", B), ("4T", B))
    ]
    heard = [(0, "0001", frames(A, 5) + FLAG + MERGED + frames(B, 5))]
    case = run_audit(logs(sent, heard), site("always_on = true"))
    assert [finding[:2] for finding in fired(case)] == [ACCEPTED[:2]]
    assert case.table("merges").select("circuit_left", "logic_boundary").rows() == [("2T", True)]


def test_a_merge_elsewhere_says_that_it_is_at_no_logic_boundary():
    sent = [(0, "1T", frames(A, 12)), (0, "2T", frames(B, 12))]
    case = run_audit(
        logs(sent, [(0, "1", frames(A, 5) + FLAG + MERGED + frames(B, 5))]), site("always_on = true")
    )
    assert case.findings["message"].item().endswith("The boundary is not listed as a logic boundary.")


@pytest.mark.parametrize("index", [0, 15, 31])
def test_one_wrong_bit_is_no_merge_though_the_neighbour_has_that_bit(index):
    sent = [
        (0, "2T", frames(A, 12)),
        (0, "3T", frames(flip(A, 3)[:index] + flip(A, index)[index:-1] + "1", 12)),
    ]
    heard = [(0, "0001", frames(A, 5) + FLAG + flip(A, index) + frames(A, 5))]
    assert fired(run_audit(logs(sent, heard), site("always_on = true"))) == [
        ("telegram.corrupt-accepted", "0001", 2000)
    ]


def test_a_change_of_telegram_on_one_circuit_is_quiet():
    bits = frames(A, 4) + frames(B, 1) + frames(C, 4)
    assert fired(run_audit(logs([(0, "2T", bits)], [(0, "0001", bits)]), site())) == []


@pytest.mark.parametrize("late_ms", [-900, -230, 230, 900])
def test_clocks_a_little_apart_change_nothing(late_ms):
    sent, [(_, train, bits)] = crossing(12, B[12:])
    found = fired(run_audit(logs(sent, [(late_ms, train, bits)]), site()))
    assert sorted(found) == [(*ACCEPTED[:2], 2200 + late_ms), UNGUARDED]


def test_without_the_transmitters_log_a_merge_is_suspected():
    case = run_audit(logs(heard=crossing(12, B[12:])[1]), site())
    assert [finding[:2] for finding in fired(case)] == [(ACCEPTED[0], "0001")]
    assert "suspected merge" in case.findings["message"].item()
    assert case.not_checked.filter(rule=ACCEPTED[0])["partly"].to_list() == [True]


@pytest.mark.parametrize(
    "bits",
    [
        frames(A, 3) + frames(C, 1) + frames(B, 3),
        frames(A, 3) + frames(MERGED, 2) + frames(B, 3),
        frames(C, 3) + frames(A, 1) + frames(MERGED, 1) + frames(B, 3),
        frames(A, 3) + frames(flip(A, 31), 1) + frames(A, 3),
    ],
)
def test_other_odd_frames_are_not_suspected(bits):
    assert fired(run_audit(logs(heard=[(0, "0001", bits)]), site())) == []


def with_verdicts(payloads):
    return csv_log(
        "time,train,bits,verdict",
        [(400 * n, "0001", payload, verdict) for n, (payload, verdict) in enumerate(payloads)],
    )


@pytest.mark.parametrize(("framing", "flag"), [("flag", FLAG), ("row", FLAG), ("row", "")])
@pytest.mark.parametrize(("verdict", "finding"), [("discarded", REJECTED), ("accepted", ACCEPTED)])
def test_a_train_may_discard_a_merge_on_purpose(framing, flag, verdict, finding):
    heard = [*[(flag + A, "accepted")] * 5, (flag + MERGED, verdict), *[(flag + B, "accepted")] * 5]
    both = logs(crossing(12, B[12:])[0]) | {"rx.csv": with_verdicts(heard)}
    assert fired(run_audit(both, site(f'framing = "{framing}"'))) == [finding, UNGUARDED]


def test_both_logs_may_hold_one_bare_frame_a_row():
    sent = [(400 * n, "2T" if n < 6 else "3T", A if n < 6 else B) for n in range(11)]
    heard = [(400 * n, "0001", bits) for n, bits in enumerate([A] * 5 + [MERGED] + [B] * 5)]
    case = run_audit(logs(sent, heard, sizes=(32, 32)), site('framing = "row"'))
    assert [finding[:2] for finding in fired(case)] == [ACCEPTED[:2]]


def test_whole_second_times_are_not_checked():
    sent, heard = crossing(12, B[12:])
    floored = {
        name: csv_log(header, [(ms // 1000 * 1000, *rest) for ms, *rest in rows(bursts, size)])
        for name, header, bursts, size in (
            ("tx.csv", "time,circuit,bits", sent, 40),
            ("rx.csv", "time,train,bits", heard, 16),
        )
    }
    case = run_audit(floored, site(exact=False))
    assert fired(case) == []
    reasons = dict(case.not_checked.filter(partly=False).select("rule", "reason").rows())
    assert all("too coarse" in reasons[rule] for rule in (ACCEPTED[0], UNGUARDED[0]))


def test_whole_second_times_that_fit_the_bits_exactly_are_checked():
    _, heard = crossing(12, B[12:])
    case = run_audit(logs(heard=heard, sizes=(100, 100)), site(exact=False))
    assert [rule for rule, *_ in fired(case)] == [ACCEPTED[0]]


def test_without_payload_bits_nothing_is_judged():
    case = run_audit(logs(*crossing(12, B[12:])), "")
    assert not [rule for rule in case.checked if rule.startswith("telegram.")]
    assert "payload_bits" in case.not_checked.filter(rule=ACCEPTED[0])["reason"].item()
