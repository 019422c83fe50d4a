import pytest
from support import fired, run_audit
from telegram_logs import FLAG, A, B, crossing, logs, site

from railtrace.analysis.cures import try_cures


@pytest.mark.parametrize("with_sent", [True, False])
def test_both_cures_make_an_accepted_merge_too_long(with_sent):
    sent, heard = crossing(12, B[12:])
    case = run_audit(logs(sent if with_sent else (), heard), site())
    cures = try_cures(case)
    assert set(cures["finding"]) == set(case.findings.filter(rule="telegram.merge-accepted")["id"])
    assert cures.select("cure", "recorded", "verdict", "prevented").rows() == [
        ("idle-first", "accepted", "discarded", True),
        ("blank-next-frame", "accepted", "discarded", True),
    ]
    if with_sent:
        assert cures["received"].to_list() == [
            FLAG + A[:12] + "0" * 41 + FLAG + B,
            FLAG + A[:12] + B[12:] + "0" * 40 + FLAG + B,
        ]
        assert cures["sentence"][0] == (
            "Idle-first would have prevented it: on crossing into 3T, train 0001 would have received "
            "53 bits, not 32, and discarded them."
        )


def test_a_cure_that_was_already_fitted_is_replayed_as_it_was_sent():
    sent, heard = crossing(12, B[12:] + "0" * 40)
    blanked = try_cures(run_audit(logs(sent, heard), site())).filter(cure="blank-next-frame")
    assert blanked["received"].item() in heard[0][2]
    assert "would have been safe too" in blanked["sentence"].item()


def test_no_merge_leaves_nothing_to_cure():
    case = run_audit(logs(*crossing(12, "")), site())
    assert (fired(case), try_cures(case).height) == ([], 0)
