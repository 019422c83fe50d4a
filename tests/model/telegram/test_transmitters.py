import pytest
from support import csv_log, fired, run_audit
from telegram_logs import FLAG, A, B, crossing, frames, logs, site

UNGUARDED = "telegram.unguarded-start"


@pytest.mark.parametrize(("lead", "fires"), [(0, False), (1, True), (32, True), (33, False)])
def test_a_start_is_unguarded_up_to_a_payload_before_the_first_flag(lead, fires):
    sent, _ = crossing(12, (FLAG + B)[40 - lead :])
    assert fired(run_audit(logs(sent, sizes=(7, 7)), site())) == [(UNGUARDED, "3T", 2200)] * fires


def test_transmissions_under_way_when_the_log_begins_are_excused():
    sent = [
        (0, "1T", A[5:] + frames(A, 5)),
        (390, "3T", B[9:] + frames(B, 5)),
        (900, "4T", B[9:] + frames(B, 5)),
    ]
    assert fired(run_audit(logs(sent), site())) == [(UNGUARDED, "4T", 900)]
    assert fired(run_audit(logs(sent), site("always_on = true"))) == []


@pytest.mark.parametrize(("start", "fires"), [(1500, False), (2200, True)])
def test_a_second_recorders_first_row_is_excused_unless_a_circuit_hands_over_to_it(start, fires):
    (left, (_, *entered)), _ = crossing(12, B[12:])
    both = {"a.csv": logs([left])["tx.csv"], "b.csv": logs([(start, *entered)])["tx.csv"]}
    assert fired(run_audit(both, site())) == [(UNGUARDED, "3T", start)] * fires


@pytest.mark.parametrize(
    ("circuit", "arrives", "settings", "fires"),
    [
        ("3T", 4020, "", True),
        ("3T", 4000, "", False),
        ("2T", 6000, "", False),
        ("3T", 6000, "always_on = true", False),
    ],
)
def test_a_transmitter_past_a_logic_boundary_waits_for_its_train(circuit, arrives, settings, fires):
    relay = csv_log(
        "time,section,state",
        [(0, circuit, "clear"), (arrives, circuit, "occupied"), (9000, circuit, "occupied")],
    )
    case = run_audit(logs([(1000, circuit, frames(A, 20))]) | {"relay.csv": relay}, site(settings))
    early = [finding for finding in fired(case) if finding[0] == "telegram.early-start"]
    assert early == [("telegram.early-start", circuit, 1000)] * fires
    assert "telegram.early-start" in case.checked
