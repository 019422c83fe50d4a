"""Exposure, failures and availability, from small logs that are really audited."""

from datetime import date

import pytest
from support import EXACT, at, csv_log, run_audit

MINUTE, HOUR, DAY = 60_000, 3_600_000, 86_400_000
TRACK = '[[track]]\nsections = ["1T", "2T", "3T"]\none_way = true\n' + EXACT


def relay_log(trains, flickers=(), phantoms=()):
    """A train takes 70 s. 2T flickers under the trains given, and has a phantom for each (from, to)."""
    rows = [(min(trains) - MINUTE, section, "clear") for section in ("1T", "2T", "3T")]
    for start in trains:
        for place, section in enumerate(("1T", "2T", "3T")):
            rows += [
                (start + 20_000 * place, section, "occupied"),
                (start + 20_000 * place + 30_000, section, "clear"),
            ]
    for start in flickers:
        rows += [(start + 35_000, "2T", "clear"), (start + 35_500, "2T", "occupied")]
    for start, end in phantoms:
        rows += [(start, "2T", "occupied"), (end, "2T", "clear")]
    return {"relay.csv": csv_log("time,section,state", sorted(rows))}


def figures(case, asset="2T", protocol="detection"):
    query = f"FROM reliability_figures WHERE period = 'all' AND asset = '{asset}' AND protocol = '{protocol}'"
    return case.sql(query).row(0, named=True)


def maintenance(start, end, assets=()):
    times = f"start = {at(start).isoformat()}\nend = {at(end).isoformat()}"
    return f'[[maintenance]]\n{times}\nassets = {list(assets)}\nreason = "Works"\n'


HOURLY = [n * HOUR for n in range(6)]
HOURLY_SPAN = 5 + 130_000 / HOUR


def test_rates_mtbf_and_availability():
    chi2 = pytest.importorskip("scipy.stats").chi2
    log = relay_log(HOURLY, flickers=[0], phantoms=[(150 * MINUTE, 156 * MINUTE)])
    got = figures(run_audit(log, TRACK))
    up = HOURLY_SPAN - 0.1 - 500 / HOUR
    low, high = chi2.ppf(0.025, 4) / 2, chi2.ppf(0.975, 6) / 2
    expected = {
        "exposure": 6,
        "failures": 2,
        "hours": HOURLY_SPAN,
        "rate": 2 / 6,
        "rate_low": low / 6,
        "rate_high": high / 6,
        "mtbf_hours": up / 2,
        "mtbf_low": up / high,
        "mtbf_high": up / low,
        "availability": up / HOURLY_SPAN,
    }
    assert {name: got[name] for name in expected} == pytest.approx(expected)


def test_with_no_failures_mtbf_has_only_a_lower_bound():
    got = figures(run_audit(relay_log(HOURLY), TRACK))
    assert (got["mtbf_hours"], got["mtbf_high"], got["rate_low"], got["availability"]) == (None, None, 0, 1)
    assert got["mtbf_low"] == pytest.approx(HOURLY_SPAN / 3.68888)


def test_a_burst_is_one_failure():
    trains = [n * MINUTE for n in (0, 20, 40, 60, 91)]
    case = run_audit(relay_log(trains, flickers=trains), TRACK)
    assert case.sql("SELECT len(finding_ids) FROM reliability_failures ORDER BY start_time").rows() == [
        (4,),
        (1,),
    ]
    assert figures(case)["failures"] == 2


def test_maintenance_leaves_out_hours_passages_and_findings_of_its_assets_only():
    windows = maintenance(50 * MINUTE, 130 * MINUTE, ["2*"]) + maintenance(110 * MINUTE, 170 * MINUTE, ["2T"])
    case = run_audit(relay_log(HOURLY, flickers=[HOUR]), TRACK + windows)
    closed, other = figures(case), figures(case, "3T")
    assert (closed["hours"], closed["exposure"], closed["failures"]) == (pytest.approx(HOURLY_SPAN - 2), 4, 0)
    assert (other["hours"], other["exposure"]) == (pytest.approx(HOURLY_SPAN), 6)
    assert case.sql("SELECT sum(waived)::INT, sum(warning)::INT FROM reliability_days").row(0) == (1, 0)
    assert case.table("reliability_visits").is_empty()


def test_a_fault_that_outlasts_maintenance_is_down_only_outside_it():
    log = relay_log(HOURLY, phantoms=[(10 * MINUTE, 40 * MINUTE)])
    got = figures(run_audit(log, TRACK + maintenance(5 * MINUTE, 25 * MINUTE)))
    assert (got["failures"], got["down_hours"]) == (1, pytest.approx(0.25))


def test_days_on_which_a_relay_recorder_wrote_nothing_are_no_data():
    case = run_audit(relay_log([0, HOUR, 3 * DAY, 3 * DAY + HOUR]), TRACK)
    days = case.sql("SELECT day, round(hours) FROM reliability_days WHERE asset = '2T' ORDER BY day")
    assert days.rows() == [(date(2026, 3, 2), 1), (date(2026, 3, 5), 1)]


def test_days_are_the_sites_own_even_when_the_clocks_change():
    first = 26 * DAY + 12 * HOUR
    case = run_audit(
        relay_log([first + n * HOUR for n in range(32)]), 'timezone = "Europe/Helsinki"\n' + TRACK
    )
    hours = dict(case.sql("SELECT day, hours FROM reliability_days WHERE asset = '2T'").rows())
    assert hours[date(2026, 3, 29)] == 23


def scan_log(spans):
    rows = [
        (ms + 50 * step, "1T", slot, feed, "f1", rx, level)
        for start, end in spans
        for ms in range(start, end, 150)
        for step, (slot, feed, rx, level) in enumerate(
            [("detect", "start", "f1", -12), ("check", None, None, -60), ("detect", "end", "f1", -12)]
        )
    ]
    return {"scan.csv": csv_log("time,circuit,slot,feed,tx,rx,level_db", rows)}


def test_a_recorder_gap_is_no_exposure():
    got = figures(run_audit(scan_log([(0, 15_000), (60_000, 75_000)]), EXACT), "1T", "scan")
    assert (got["hours"] * HOUR, got["exposure"]) == (pytest.approx(2 * 14_950), 200)


def test_two_recorders_of_one_section_do_not_double_its_hours():
    relay = {"relay.csv": csv_log("time,section,state", [(0, "1T", "clear"), (20_000, "1T", "clear")])}
    got = figures(run_audit(scan_log([(0, 15_000)]) | relay, TRACK), "1T")
    assert got["hours"] * HOUR == pytest.approx(20_000)


def test_a_protocol_that_could_not_be_checked_has_no_exposure():
    case = run_audit(relay_log(HOURLY, flickers=[0]), EXACT)
    assert "detection.missed" not in case.checked
    assert case.sql("SELECT asset, hours, exposure, failures FROM reliability_days").rows() == [
        ("2T", 0, 0, 1)
    ]
    assert [figures(case)[name] for name in ("rate", "mtbf_low", "availability")] == [None] * 3


def test_a_users_rule_counts_without_a_rate(tmp_path):
    (tmp_path / "own.sql").write_text(
        "-- id: depot.busy\n-- severity: warning\n-- asset: circuit\n-- needs: relay\n-- meaning: Busy.\n"
        "SELECT section AS asset, start_time, 'Busy.' AS message, ref AS evidence "
        "FROM passages WHERE section = '2T'"
    )
    got = figures(run_audit(relay_log(HOURLY), TRACK, rules=tmp_path), protocol="depot")
    assert (got["kind"], got["failures"], got["rate"]) == ("section", 6, None)


@pytest.mark.parametrize(("quick_ms", "limit_ms"), [(100, 700), (300, 500)])
def test_dropouts_have_their_place_and_the_limit_that_the_timers_keep(quick_ms, limit_ms):
    losses = [(10_000, limit_ms - 10), (30_000, limit_ms + 10), (90_000, 100)]
    rows = [
        (0, "A", 90),
        *(row for ms, gap in losses for row in [(ms, "A", None), (ms + gap, "A", 90)]),
        (99_000, "A", 90),
    ]
    logs = {
        "cab.csv": csv_log("time,train,received", rows),
        "position.csv": csv_log(
            "time,train,section", [(9000, "A", "1T"), (9500, "B", "9T"), (29_000, "A", "2T")]
        ),
    }
    case = run_audit(logs, f"[cab]\nquick_operate_ms = {quick_ms}\n{EXACT}")
    assert case.sql("SELECT place, held, limit_ms FROM reliability_dropouts ORDER BY time").rows() == [
        ("1T", True, limit_ms),
        ("2T", False, limit_ms),
        (None, True, limit_ms),
    ]
    assert figures(case, "A", "cab")["exposure"] == pytest.approx(99_000 / HOUR, rel=0.02)
