import numpy as np
import polars as pl
import pytest
from made_up import DAY, HOUR, START, made_up_case

from railtrace.analysis.reliability.bounds import count_bounds


def test_bounds_are_scipys_chi_square_quantiles():
    chi2 = pytest.importorskip("scipy.stats").chi2
    low, high = count_bounds(100_000)
    counts = np.arange(len(low))
    assert low[0] == 0
    np.testing.assert_allclose(low[1:], chi2.ppf(0.025, 2 * counts[1:]) / 2, rtol=1e-9)
    np.testing.assert_allclose(high, chi2.ppf(0.975, 2 * counts + 2) / 2, rtol=1e-9)


def test_a_case_with_no_findings_has_bounds_for_none():
    low, high = count_bounds(0)
    assert (low.tolist(), high.tolist()) == ([0], [pytest.approx(-np.log(0.025))])


@pytest.mark.parametrize(("expected", "most_covered"), [(0.5, 1), (5, 0.99), (60, 0.975)])
def test_the_views_bounds_cover_the_true_rate(tmp_path, expected, most_covered):
    """Counts are whole, so with few failures exact bounds cover more than they state."""
    rng = np.random.default_rng(1)
    loops, hours, polls = [f"L{n}" for n in range(1500)], 4800, 1_000_000
    counts = rng.poisson(expected, len(loops))
    findings = {
        "rule": "loop.missed-reply",
        "asset": np.repeat(loops, counts),
        "start": np.concatenate([START + HOUR * rng.choice(hours, count, replace=False) for count in counts]),
    }
    # Two hundred days, so that no two failures are a burst. One day is logged, which keeps the case small.
    tables = {"loop_polls": {"loop": loops, "time": START, "polls": polls}}
    with made_up_case(
        tmp_path / "case", {"loop": loops}, [(START, START + DAY)], tables, pl.DataFrame(findings)
    ) as case:
        figures = case.sql("FROM reliability_figures WHERE period = 'all' AND asset IS NOT NULL")
    assert figures["failures"].sum() == counts.sum()
    rate = expected / polls
    assert 0.94 <= ((figures["rate_low"] <= rate) & (rate <= figures["rate_high"])).mean() <= most_covered
