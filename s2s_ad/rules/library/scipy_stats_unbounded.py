"""The distributions of scipy.stats on the whole real line."""

from typing import Any

import numpy as np
from scipy import stats

from s2s_ad.rules.declare import composite, elementwise
from s2s_ad.rules.library.scipy_special import log_ndtr_slope, psi_gap
from s2s_ad.rules.library.scipy_stats_support import (
    hazard,
    standard,
    stretched,
)


def normal_hazard(z: Any, scale: Any, y: Any) -> Any:
    return log_ndtr_slope(z, y) / scale


def norm_score(x: Any, loc: Any, scale: Any) -> Any:
    return -(standard(x, loc, scale) / scale)


elementwise(
    stats.norm.logpdf,
    lambda x, loc, scale: norm_score(x, loc, scale),
    lambda x, loc, scale: -norm_score(x, loc, scale),
    lambda x, loc, scale: (standard(x, loc, scale) ** 2 - 1.0) / scale,
    signature="x, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.norm.cdf,
    lambda x, loc, scale: stats.norm.pdf(x, loc, scale),
    lambda x, loc, scale: -stats.norm.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(stats.norm.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.norm.sf,
    lambda x, loc, scale: -stats.norm.pdf(x, loc, scale),
    lambda x, loc, scale: stats.norm.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(-stats.norm.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.norm.logcdf,
    lambda x, loc, scale, y: normal_hazard(standard(x, loc, scale), scale, y),
    lambda x, loc, scale, y: -normal_hazard(standard(x, loc, scale), scale, y),
    lambda x, loc, scale, y: stretched(
        normal_hazard(standard(x, loc, scale), scale, y), x, loc, scale
    ),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.norm.logsf,
    lambda x, loc, scale, y: -normal_hazard(-standard(x, loc, scale), scale, y),
    lambda x, loc, scale, y: normal_hazard(-standard(x, loc, scale), scale, y),
    lambda x, loc, scale, y: stretched(
        -normal_hazard(-standard(x, loc, scale), scale, y), x, loc, scale
    ),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.norm.ppf,
    lambda loc, scale, y: 1.0 / stats.norm.pdf(y, loc, scale),
    lambda: 1.0,
    lambda loc, scale, y: standard(y, loc, scale),
    signature="q, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.norm.isf,
    lambda loc, scale, y: -1.0 / stats.norm.pdf(y, loc, scale),
    lambda: 1.0,
    lambda loc, scale, y: standard(y, loc, scale),
    signature="q, loc=0, scale=1",
    singular=True,
)


def norm_slope(x: Any, loc: Any, scale: Any, y: Any) -> Any:
    return stretched(y / scale, x, loc, scale)


elementwise(
    stats.norm.pdf,
    norm_slope,
    lambda x, loc, scale, y: -norm_slope(x, loc, scale, y),
    lambda x, loc, scale, y: stretched(norm_slope(x, loc, scale, y), x, loc, scale)
    - y / scale,
    signature="x, loc=0, scale=1",
    absorbs=("x",),
)


def t_by_df(z: Any, df: Any) -> Any:
    # The terms cancel to order 1 / df**2, so a large df takes the series of psi.
    large, t, u = np.greater(df, 100.0), np.divide(1.0, df) ** 2, z**2 / df
    series = (0.5 - (0.25 - 0.5 * t) * t) * t
    exact = -psi_gap(np.divide(df, 2.0), 0.5) - np.divide(1.0, df)
    return 0.5 * (
        np.where(large, series, exact) - np.log1p(u) + (u + u / df) / (1.0 + u)
    )


def t_score(x: Any, df: Any, loc: Any, scale: Any) -> Any:
    z = standard(x, loc, scale)
    return -((z + z / df) / ((1.0 + z**2 / df) * scale))


elementwise(
    stats.t.logpdf,
    lambda x, df, loc, scale: t_score(x, df, loc, scale),
    lambda x, df, loc, scale: t_by_df(standard(x, loc, scale), df),
    lambda x, df, loc, scale: -t_score(x, df, loc, scale),
    lambda x, df, loc, scale: -(
        t_score(x, df, loc, scale) * standard(x, loc, scale) + np.divide(1.0, scale)
    ),
    signature="x, df, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.t.cdf,
    lambda x, df, loc, scale: stats.t.pdf(x, df, loc, scale),
    None,
    lambda x, df, loc, scale: -stats.t.pdf(x, df, loc, scale),
    lambda x, df, loc, scale: stretched(stats.t.pdf(x, df, loc, scale), x, loc, scale),
    signature="x, df, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.t.sf,
    lambda x, df, loc, scale: -stats.t.pdf(x, df, loc, scale),
    None,
    lambda x, df, loc, scale: stats.t.pdf(x, df, loc, scale),
    lambda x, df, loc, scale: stretched(-stats.t.pdf(x, df, loc, scale), x, loc, scale),
    signature="x, df, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.t.logcdf,
    lambda x, df, loc, scale, y: hazard(stats.t.logpdf(x, df, loc, scale), y),
    None,
    lambda x, df, loc, scale, y: -hazard(stats.t.logpdf(x, df, loc, scale), y),
    lambda x, df, loc, scale, y: stretched(
        hazard(stats.t.logpdf(x, df, loc, scale), y), x, loc, scale
    ),
    signature="x, df, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.t.logsf,
    lambda x, df, loc, scale, y: -hazard(stats.t.logpdf(x, df, loc, scale), y),
    None,
    lambda x, df, loc, scale, y: hazard(stats.t.logpdf(x, df, loc, scale), y),
    lambda x, df, loc, scale, y: stretched(
        -hazard(stats.t.logpdf(x, df, loc, scale), y), x, loc, scale
    ),
    signature="x, df, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.t.ppf,
    lambda df, loc, scale, y: 1.0 / stats.t.pdf(y, df, loc, scale),
    None,
    lambda: 1.0,
    lambda loc, scale, y: standard(y, loc, scale),
    signature="q, df, loc=0, scale=1",
    singular=True,
)


@composite(stats.t.pdf)
def t_pdf(x: Any, df: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.t.logpdf(x, df, loc, scale))


def cauchy_score(x: Any, loc: Any, scale: Any) -> Any:
    z = standard(x, loc, scale)
    return -(2.0 * z / ((1.0 + z**2) * scale))


elementwise(
    stats.cauchy.logpdf,
    lambda x, loc, scale: cauchy_score(x, loc, scale),
    lambda x, loc, scale: -cauchy_score(x, loc, scale),
    lambda x, loc, scale: -(
        cauchy_score(x, loc, scale) * standard(x, loc, scale) + np.divide(1.0, scale)
    ),
    signature="x, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.cauchy.cdf,
    lambda x, loc, scale: stats.cauchy.pdf(x, loc, scale),
    lambda x, loc, scale: -stats.cauchy.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(stats.cauchy.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.cauchy.sf,
    lambda x, loc, scale: -stats.cauchy.pdf(x, loc, scale),
    lambda x, loc, scale: stats.cauchy.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(-stats.cauchy.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)


@composite(stats.cauchy.pdf)
def cauchy_pdf(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.cauchy.logpdf(x, loc, scale))


def laplace_score(x: Any, loc: Any, scale: Any) -> Any:
    return -(np.sign(standard(x, loc, scale)) / scale)


elementwise(
    stats.laplace.logpdf,
    lambda x, loc, scale: laplace_score(x, loc, scale),
    lambda x, loc, scale: -laplace_score(x, loc, scale),
    lambda x, loc, scale: -(
        laplace_score(x, loc, scale) * standard(x, loc, scale) + np.divide(1.0, scale)
    ),
    signature="x, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.laplace.cdf,
    lambda x, loc, scale: stats.laplace.pdf(x, loc, scale),
    lambda x, loc, scale: -stats.laplace.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(stats.laplace.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.laplace.sf,
    lambda x, loc, scale: -stats.laplace.pdf(x, loc, scale),
    lambda x, loc, scale: stats.laplace.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(-stats.laplace.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)


@composite(stats.laplace.pdf)
def laplace_pdf(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.laplace.logpdf(x, loc, scale))


def logistic_score(x: Any, loc: Any, scale: Any) -> Any:
    return -(np.tanh(0.5 * standard(x, loc, scale)) / scale)


elementwise(
    stats.logistic.logpdf,
    lambda x, loc, scale: logistic_score(x, loc, scale),
    lambda x, loc, scale: -logistic_score(x, loc, scale),
    lambda x, loc, scale: -(
        logistic_score(x, loc, scale) * standard(x, loc, scale) + np.divide(1.0, scale)
    ),
    signature="x, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.logistic.cdf,
    lambda x, loc, scale: stats.logistic.pdf(x, loc, scale),
    lambda x, loc, scale: -stats.logistic.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(stats.logistic.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.logistic.sf,
    lambda x, loc, scale: -stats.logistic.pdf(x, loc, scale),
    lambda x, loc, scale: stats.logistic.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(-stats.logistic.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.logistic.logcdf,
    lambda x, loc, scale, y: hazard(stats.logistic.logpdf(x, loc, scale), y),
    lambda x, loc, scale, y: -hazard(stats.logistic.logpdf(x, loc, scale), y),
    lambda x, loc, scale, y: stretched(
        hazard(stats.logistic.logpdf(x, loc, scale), y), x, loc, scale
    ),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.logistic.logsf,
    lambda x, loc, scale, y: -hazard(stats.logistic.logpdf(x, loc, scale), y),
    lambda x, loc, scale, y: hazard(stats.logistic.logpdf(x, loc, scale), y),
    lambda x, loc, scale, y: stretched(
        -hazard(stats.logistic.logpdf(x, loc, scale), y), x, loc, scale
    ),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)


@composite(stats.logistic.pdf)
def logistic_pdf(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.logistic.logpdf(x, loc, scale))
