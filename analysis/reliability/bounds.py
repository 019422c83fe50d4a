"""Chi-square confidence bounds on the mean behind a count of failures.

After k failures the bounds are χ²(2.5%, 2k) / 2 and χ²(97.5%, 2k + 2) / 2, which are quantiles of the gamma
distributions of shapes k and k + 1.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

CONFIDENCE = 0.95
LOW, HIGH = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
SOLVED_UP_TO = 200
"""For larger shapes the series is good to ten digits."""

Floats = NDArray[np.float64]


def count_bounds(most: int) -> tuple[Floats, Floats]:
    """The lower and the upper bounds for 0 to `most` failures."""
    return np.r_[0, _gamma_quantiles(LOW, most)], _gamma_quantiles(HIGH, most + 1)


def series(share: float) -> list[float]:
    """The Cornish-Fisher expansion of a gamma quantile: term j is multiplied by shape ** (1 - j / 2)."""
    z = NormalDist().inv_cdf(share)
    return [
        1,
        z,
        (z**2 - 1) / 3,
        (z**3 - 7 * z) / 36,
        -(3 * z**4 + 7 * z**2 - 16) / 810,
        (9 * z**5 + 256 * z**3 - 433 * z) / 38880,
        (12 * z**6 - 243 * z**4 - 923 * z**2 + 1472) / 204120,
    ]


def _gamma_quantiles(share: float, largest: int) -> Floats:
    """For the shapes 1 to `largest`."""
    large = np.arange(SOLVED_UP_TO + 1, largest + 1, dtype=np.float64)
    expanded = large * np.polynomial.polynomial.polyval(large**-0.5, series(share))
    return np.r_[_solved(share, min(largest, SOLVED_UP_TO)), expanded]


def _solved(share: float, largest: int) -> Floats:
    """By bisection: gamma(k) exceeds x just when a Poisson count of mean x is under k."""
    counts = np.arange(largest)
    log_factorials = np.cumsum(np.log(np.maximum(counts, 1)))
    low, high = np.zeros(largest), 2.0 * counts + 20
    for _ in range(55):
        middle = (low + high) / 2
        chances = np.exp(np.outer(np.log(middle), counts) - middle[:, None] - log_factorials)
        too_low = np.tril(chances).sum(axis=1) > 1 - share
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return (low + high) / 2
