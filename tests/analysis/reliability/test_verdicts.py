"""What is called worsening or worse than its peers, and what is visited first."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from made_up import DAY, HOUR, START, made_up_case, weather

from railtrace.analysis import audit
from railtrace.simulator import load_scenario, simulate

FIRST_DAY = date(2026, 1, 1)


def scan_case(root, shunted, failures=(), slots=1000, clear=-13.0, crossings=None):
    """`shunted` has a level for each day and circuit. Each failure is (rule, circuit's number, day, hour)."""
    days, circuits = shunted.shape
    names = [f"{n}T" for n in range(circuits)]
    levels = {
        "circuit": names * days,
        "time": np.repeat(START + DAY * np.arange(days), circuits),
        "residual_db": shunted.ravel(),
        "clear_min_db": np.broadcast_to(clear, shunted.shape).ravel(),
        "check_slots": np.broadcast_to(slots, shunted.shape).ravel(),
    }
    rows = [
        (rule, f"{circuit}T", int(START + day * DAY + hour * HOUR)) for rule, circuit, day, hour in failures
    ]
    findings = pl.DataFrame(rows, ["rule", "asset", "start"], orient="row") if rows else None
    tables = {"scan_levels": levels} | ({"crossings": crossings} if crossings else {})
    return made_up_case(root / "case", {"scan": names}, [(START, START + days * DAY)], tables, findings)


def steady(days=30, circuits=10):
    return np.full((days, circuits), -55.0)


def healthy(days=30, circuits=10, seed=0):
    return -55 + weather(np.random.default_rng(seed), days, circuits)


def warnings(circuit, days, hour=0):
    return [("scan.interference", circuit, day, hour) for day in days]


def verdicts(case):
    return case.sql("SELECT asset, sign FROM reliability_reasons WHERE sign LIKE 'wors%' ORDER BY ALL").rows()


def test_a_steady_drift_is_projected_to_its_day(tmp_path):
    shunted, clear = steady(), np.full((30, 10), -13.0)
    shunted[:, 3] += 0.5 * np.arange(30)
    clear[:, 4] -= 0.3 * np.arange(30)
    trends = scan_case(tmp_path, shunted, clear=clear).sql("FROM reliability_trends WHERE worsening")
    assert trends.select("asset", "level", "db_per_day", "crossing_day").rows() == [
        ("3T", "shunted", 0.5, FIRST_DAY + timedelta(44)),
        ("4T", "clear", -0.3, FIRST_DAY + timedelta(47)),
    ]
    assert (trends["crossing_earliest"] < trends["crossing_day"]).all()
    assert (trends["crossing_latest"] > trends["crossing_day"]).all()


def test_the_chance_of_a_trend_is_students_with_twice_the_error(tmp_path):
    stats = pytest.importorskip("scipy.stats")
    shunted = (healthy(14, 1) + 0.4 * np.arange(14)[:, None]).round(1)
    got = (
        scan_case(tmp_path, shunted).sql("FROM reliability_trends WHERE level = 'shunted'").row(0, named=True)
    )
    fit = stats.linregress(np.arange(14), shunted[:, 0])
    assert got["db_per_day"] == pytest.approx(fit.slope, abs=1e-4)
    assert got["p_value"] == pytest.approx(stats.t.sf(fit.slope / (2 * fit.stderr), 12))


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(-0.5 * np.arange(30), id="improving"),
        pytest.param(0.1 * np.arange(30), id="the margin is far off"),
        pytest.param(np.r_[0.7 * np.arange(29), 0], id="put right on the last day"),
        pytest.param(np.r_[np.zeros(29), 15], id="one bad day"),
    ],
)
def test_levels_that_are_not_worsening(tmp_path, change):
    shunted = steady()
    shunted[:, 3] += change
    assert verdicts(scan_case(tmp_path, shunted)) == []


def test_a_drift_too_slow_for_a_month_shows_in_a_year(tmp_path):
    shunted = healthy(365)
    shunted[:, 3] += 0.04 * np.arange(365)
    assert verdicts(scan_case(tmp_path, shunted)) == [("3T", "worsening")]


@pytest.mark.parametrize("seed", range(3))
def test_chance_alone_singles_out_none_of_500_assets(tmp_path, seed):
    rng = np.random.default_rng(seed)
    slots = rng.integers(200, 5000, 500)
    bad_days = np.argwhere(rng.random((30, 500)) < slots / 50_000)
    # On a bad day, an asset fails several times.
    failures = [
        ("scan.interference", n, day, hour) for day, n in bad_days for hour in range(rng.integers(1, 8))
    ]
    case = scan_case(tmp_path, healthy(30, 500, seed), failures, slots)
    assert case.table("reliability_comparisons")["p_value"].min() < 0.05, (
        "a test of one asset alone would be passed"
    )
    assert verdicts(case) == []


def test_the_same_evidence_counts_for_less_among_more_assets(tmp_path):
    def with_peers(count):
        # The peers have the same exposure and failures in all, however many they are.
        slots = np.r_[10_000, np.full(count, 90_000 // count)]
        failures = warnings(0, range(2, 7)) + warnings(1, [0])
        return verdicts(scan_case(tmp_path / str(count), steady(7, count + 1), failures, slots))

    assert with_peers(9) == [("0T", "worse than peers")]
    assert with_peers(500) == []


def test_the_chance_against_peers_is_binomial(tmp_path):
    stats = pytest.importorskip("scipy.stats")
    case = scan_case(
        tmp_path, steady(), warnings(0, range(9)) + warnings(1, range(4)) + warnings(2, range(3))
    )
    query = (
        "SELECT p_value FROM reliability_comparisons WHERE asset = '0T' AND against = 'peers' AND days = 30"
    )
    assert case.sql(query).item() == pytest.approx(stats.binom.sf(8, 16, 0.1))


def test_a_busier_asset_is_not_worse_for_failing_more(tmp_path):
    failures = warnings(0, range(0, 30, 2)) + warnings(1, [3])
    assert verdicts(scan_case(tmp_path / "even", steady(), failures)) == [("0T", "worse than peers")]
    assert verdicts(scan_case(tmp_path / "busy", steady(), failures, np.r_[100_000, np.full(9, 1000)])) == []


def test_a_rising_failure_rate_is_worsening(tmp_path):
    case = scan_case(tmp_path, steady(60, 2), warnings(0, [5, *range(53, 60)]) + warnings(1, range(0, 60, 2)))
    assert verdicts(case) == [("0T", "worsening")]
    reason = case.sql("SELECT reason FROM reliability_reasons WHERE sign = 'worsening'").item()
    assert reason == "7 failures in 7,000 check slots over the last 7 days, against 1 in 53,000 before."


def test_the_order_of_visits(tmp_path):
    shunted = steady(60)
    shunted[-14:, 1] += 1.2 * np.arange(14)
    shunted[-14:, 2] += 1.4 * np.arange(14)
    failures = [("scan.check-slot", 0, 55, 0), ("scan.check-slot", 3, 40, 0), ("scan.check-slot", 7, 20, 0)]
    failures += warnings(4, [58]) + warnings(5, [54, 56]) + warnings(8, [50])
    near_miss = {
        "circuit_left": ["5T"],
        "circuit_entered": "6T",
        "time": START + 59 * DAY,
        "logic_boundary": True,
    }
    case = scan_case(
        tmp_path, shunted, failures, crossings=near_miss | {"margin_bits": 1, "outcome": "merge-rejected"}
    )
    assert case.table("reliability_visits")["asset"].to_list() == ["0T", "2T", "1T", "6T", "3T", "5T", "4T"]


def test_the_simulated_circuit_is_first_before_it_has_any_finding(tmp_path):
    """It loses a train on day 29. benchmarks/early_warning.py does this for every day of several seeds."""
    run = simulate(load_scenario("worsening-month").changed(minutes=10), tmp_path)
    with audit(sorted(run.files)[:24], site=run.site) as case:
        assert case.findings.is_empty()
        assert case.table("reliability_visits")["asset"].to_list() == ["8T"]


def test_nothing_is_called_worsening_in_a_simulated_healthy_month(tmp_path):
    run = simulate(load_scenario("healthy-month").changed(minutes=10), tmp_path)
    with audit(run.files, site=run.site) as case:
        assert case.sql("SELECT max(points) FROM reliability_trends").item() == 30
        assert case.table("reliability_visits").is_empty()
