"""The distributions of scipy.stats on the integers, by their real parameters."""

from typing import Any

import numpy as np
from scipy import stats

from s2s_ad.rules.declare import elementwise
from s2s_ad.rules.library.scipy_special import psi_gap, ratio
from s2s_ad.rules.library.scipy_stats_support import inside


def poisson_step(k: Any, mu: Any, loc: Any) -> Any:
    """How fast probability passes from the counts up to k to those above."""
    count = np.floor(np.subtract(k, loc))
    return stats.poisson.pmf(np.where(np.isinf(count), -1.0, count), mu)


def binom_step(k: Any, n: Any, p: Any, loc: Any) -> Any:
    count = np.floor(np.subtract(k, loc))
    return stats.binom.pmf(count, np.maximum(n, 1) - 1, p) * n


def trials_score(successes: Any, failures: Any, p: Any) -> Any:
    return ratio(successes, p) - ratio(failures, np.subtract(1.0, p))


def binom_score(k: Any, n: Any, p: Any, loc: Any, y: Any) -> Any:
    count = np.subtract(k, loc)
    return inside(y, trials_score(count, n - count, p))


def binom_slope(k: Any, n: Any, p: Any, loc: Any) -> Any:
    # A difference of masses holds at p = 0 and 1 too, where y * score is 0 * inf.
    count, fewer = np.subtract(k, loc), np.maximum(n, 1) - 1
    return (stats.binom.pmf(count - 1, fewer, p) - stats.binom.pmf(count, fewer, p)) * n


elementwise(
    stats.poisson.logpmf,
    None,
    lambda k, mu, loc, y: inside(y, ratio(np.subtract(k, loc), mu) - 1.0),
    signature="k, mu, loc=0",
    singular=True,
)
elementwise(
    stats.poisson.pmf,
    None,
    lambda k, mu, loc, y: stats.poisson.pmf(np.subtract(k, 1.0), mu, loc) - y,
    signature="k, mu, loc=0",
)
elementwise(
    stats.poisson.cdf,
    None,
    lambda k, mu, loc: -poisson_step(k, mu, loc),
    signature="k, mu, loc=0",
    steps=("k", "loc"),
)
elementwise(
    stats.poisson.sf, None, poisson_step, signature="k, mu, loc=0", steps=("k", "loc")
)

elementwise(
    stats.binom.logpmf,
    None,
    None,
    binom_score,
    signature="k, n, p, loc=0",
    singular=True,
)
elementwise(stats.binom.pmf, None, None, binom_slope, signature="k, n, p, loc=0")
elementwise(
    stats.binom.cdf,
    None,
    None,
    lambda k, n, p, loc: -binom_step(k, n, p, loc),
    signature="k, n, p, loc=0",
    steps=("k", "loc"),
)
elementwise(
    stats.binom.sf,
    None,
    None,
    binom_step,
    signature="k, n, p, loc=0",
    steps=("k", "loc"),
)

elementwise(
    stats.bernoulli.logpmf,
    None,
    lambda k, p, loc, y: binom_score(k, 1, p, loc, y),
    signature="k, p, loc=0",
    singular=True,
)
elementwise(
    stats.bernoulli.pmf,
    None,
    lambda k, loc: 1.0 * (np.subtract(k, loc) == 1) - (np.subtract(k, loc) == 0),
    signature="k, p, loc=0",
)
elementwise(
    stats.bernoulli.cdf,
    None,
    lambda k, loc: -1.0 * (np.floor(np.subtract(k, loc)) == 0),
    signature="k, p, loc=0",
    steps=("k", "loc"),
)

elementwise(
    stats.nbinom.logpmf,
    None,
    lambda k, n, p, loc, y: inside(y, np.log(p) - psi_gap(n, np.subtract(k, loc))),
    lambda k, n, p, loc, y: inside(y, trials_score(n, np.subtract(k, loc), p)),
    signature="k, n, p, loc=0",
    singular=True,
)
