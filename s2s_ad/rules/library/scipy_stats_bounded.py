"""The distributions of scipy.stats on a half line or an interval."""

from typing import Any

import numpy as np
from scipy import special, stats

from s2s_ad.rules.declare import composite, elementwise
from s2s_ad.rules.library.scipy_special import psi_gap, ratio
from s2s_ad.rules.library.scipy_stats_support import (
    hazard,
    inside,
    log_density_by_scale,
    standard,
    stretched,
)


def expon_score(x: Any, loc: Any, scale: Any, y: Any) -> Any:
    return inside(y, np.divide(-1.0, scale))


elementwise(
    stats.expon.logpdf,
    lambda x, loc, scale, y: expon_score(x, loc, scale, y),
    lambda x, loc, scale, y: -expon_score(x, loc, scale, y),
    lambda x, loc, scale, y: log_density_by_scale(
        expon_score(x, loc, scale, y), x, loc, scale, y
    ),
    signature="x, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.expon.cdf,
    lambda x, loc, scale: stats.expon.pdf(x, loc, scale),
    lambda x, loc, scale: -stats.expon.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(stats.expon.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.expon.sf,
    lambda x, loc, scale: -stats.expon.pdf(x, loc, scale),
    lambda x, loc, scale: stats.expon.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(-stats.expon.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.expon.logsf,
    lambda x, loc, scale, y: -hazard(stats.expon.logpdf(x, loc, scale), y),
    lambda x, loc, scale, y: hazard(stats.expon.logpdf(x, loc, scale), y),
    lambda x, loc, scale, y: stretched(
        -hazard(stats.expon.logpdf(x, loc, scale), y), x, loc, scale
    ),
    signature="x, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)


@composite(stats.expon.pdf)
def expon_pdf(x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.expon.logpdf(x, loc, scale))


def gamma_score(x: Any, a: Any, loc: Any, scale: Any, y: Any) -> Any:
    z = standard(x, loc, scale)
    return inside(y, (ratio(np.subtract(a, 1.0), z) - 1.0) / scale)


elementwise(
    stats.gamma.logpdf,
    lambda x, a, loc, scale, y: gamma_score(x, a, loc, scale, y),
    lambda x, a, loc, scale, y: inside(
        y, np.log(standard(x, loc, scale)) - special.psi(a)
    ),
    lambda x, a, loc, scale, y: -gamma_score(x, a, loc, scale, y),
    lambda x, a, loc, scale, y: log_density_by_scale(
        gamma_score(x, a, loc, scale, y), x, loc, scale, y
    ),
    signature="x, a, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.gamma.cdf,
    lambda x, a, loc, scale: stats.gamma.pdf(x, a, loc, scale),
    None,
    lambda x, a, loc, scale: -stats.gamma.pdf(x, a, loc, scale),
    lambda x, a, loc, scale: stretched(
        stats.gamma.pdf(x, a, loc, scale), x, loc, scale
    ),
    signature="x, a, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.gamma.sf,
    lambda x, a, loc, scale: -stats.gamma.pdf(x, a, loc, scale),
    None,
    lambda x, a, loc, scale: stats.gamma.pdf(x, a, loc, scale),
    lambda x, a, loc, scale: stretched(
        -stats.gamma.pdf(x, a, loc, scale), x, loc, scale
    ),
    signature="x, a, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.gamma.ppf,
    lambda a, loc, scale, y: 1.0 / stats.gamma.pdf(y, a, loc, scale),
    None,
    lambda: 1.0,
    lambda loc, scale, y: standard(y, loc, scale),
    signature="q, a, loc=0, scale=1",
    singular=True,
)


@composite(stats.gamma.pdf)
def gamma_pdf(x: Any, a: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.gamma.logpdf(x, a, loc, scale))


def chi2_score(x: Any, df: Any, loc: Any, scale: Any, y: Any) -> Any:
    z = standard(x, loc, scale)
    return inside(y, 0.5 * (ratio(np.subtract(df, 2.0), z) - 1.0) / scale)


elementwise(
    stats.chi2.logpdf,
    lambda x, df, loc, scale, y: chi2_score(x, df, loc, scale, y),
    lambda x, df, loc, scale, y: inside(
        y,
        0.5 * (np.log(0.5 * standard(x, loc, scale)) - special.psi(np.divide(df, 2.0))),
    ),
    lambda x, df, loc, scale, y: -chi2_score(x, df, loc, scale, y),
    lambda x, df, loc, scale, y: log_density_by_scale(
        chi2_score(x, df, loc, scale, y), x, loc, scale, y
    ),
    signature="x, df, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.chi2.cdf,
    lambda x, df, loc, scale: stats.chi2.pdf(x, df, loc, scale),
    None,
    lambda x, df, loc, scale: -stats.chi2.pdf(x, df, loc, scale),
    lambda x, df, loc, scale: stretched(
        stats.chi2.pdf(x, df, loc, scale), x, loc, scale
    ),
    signature="x, df, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.chi2.sf,
    lambda x, df, loc, scale: -stats.chi2.pdf(x, df, loc, scale),
    None,
    lambda x, df, loc, scale: stats.chi2.pdf(x, df, loc, scale),
    lambda x, df, loc, scale: stretched(
        -stats.chi2.pdf(x, df, loc, scale), x, loc, scale
    ),
    signature="x, df, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)


@composite(stats.chi2.pdf)
def chi2_pdf(x: Any, df: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.chi2.logpdf(x, df, loc, scale))


def beta_score(x: Any, a: Any, b: Any, loc: Any, scale: Any, y: Any) -> Any:
    z = standard(x, loc, scale)
    rising, falling = ratio(np.subtract(a, 1.0), z), ratio(np.subtract(b, 1.0), 1.0 - z)
    return inside(y, (rising - falling) / scale)


elementwise(
    stats.beta.logpdf,
    lambda x, a, b, loc, scale, y: beta_score(x, a, b, loc, scale, y),
    lambda x, a, b, loc, scale, y: inside(
        y, np.log(standard(x, loc, scale)) - psi_gap(a, b)
    ),
    lambda x, a, b, loc, scale, y: inside(
        y, np.log1p(-standard(x, loc, scale)) - psi_gap(b, a)
    ),
    lambda x, a, b, loc, scale, y: -beta_score(x, a, b, loc, scale, y),
    lambda x, a, b, loc, scale, y: log_density_by_scale(
        beta_score(x, a, b, loc, scale, y), x, loc, scale, y
    ),
    signature="x, a, b, loc=0, scale=1",
    singular=True,
)
elementwise(
    stats.beta.cdf,
    lambda x, a, b, loc, scale: stats.beta.pdf(x, a, b, loc, scale),
    None,
    None,
    lambda x, a, b, loc, scale: -stats.beta.pdf(x, a, b, loc, scale),
    lambda x, a, b, loc, scale: stretched(
        stats.beta.pdf(x, a, b, loc, scale), x, loc, scale
    ),
    signature="x, a, b, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.beta.sf,
    lambda x, a, b, loc, scale: -stats.beta.pdf(x, a, b, loc, scale),
    None,
    None,
    lambda x, a, b, loc, scale: stats.beta.pdf(x, a, b, loc, scale),
    lambda x, a, b, loc, scale: stretched(
        -stats.beta.pdf(x, a, b, loc, scale), x, loc, scale
    ),
    signature="x, a, b, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)


@composite(stats.beta.pdf)
def beta_pdf(x: Any, a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.beta.logpdf(x, a, b, loc, scale))


def lognorm_score(x: Any, s: Any, loc: Any, scale: Any, y: Any) -> Any:
    z = standard(x, loc, scale)
    return inside(y, -(1.0 + np.log(z) / np.square(s)) / (z * scale))


elementwise(
    stats.lognorm.logpdf,
    lambda x, s, loc, scale, y: lognorm_score(x, s, loc, scale, y),
    lambda x, s, loc, scale, y: inside(
        y, ((np.log(standard(x, loc, scale)) / s) ** 2 - 1.0) / s
    ),
    lambda x, s, loc, scale, y: -lognorm_score(x, s, loc, scale, y),
    lambda x, s, loc, scale, y: log_density_by_scale(
        lognorm_score(x, s, loc, scale, y), x, loc, scale, y
    ),
    signature="x, s, loc=0, scale=1",
    singular=True,
)


@composite(stats.lognorm.pdf)
def lognorm_pdf(x: Any, s: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(stats.lognorm.logpdf(x, s, loc, scale))


def lognorm_by_s(x: Any, s: Any, loc: Any, scale: Any) -> Any:
    z = standard(x, loc, scale)
    moving = np.where((z > 0) & (z < np.inf), z, 1.0)
    return -(stats.lognorm.pdf(moving, s) * moving * np.log(moving) / s)


elementwise(
    stats.lognorm.cdf,
    lambda x, s, loc, scale: stats.lognorm.pdf(x, s, loc, scale),
    lambda x, s, loc, scale: lognorm_by_s(x, s, loc, scale),
    lambda x, s, loc, scale: -stats.lognorm.pdf(x, s, loc, scale),
    lambda x, s, loc, scale: stretched(
        stats.lognorm.pdf(x, s, loc, scale), x, loc, scale
    ),
    signature="x, s, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.lognorm.sf,
    lambda x, s, loc, scale: -stats.lognorm.pdf(x, s, loc, scale),
    lambda x, s, loc, scale: -lognorm_by_s(x, s, loc, scale),
    lambda x, s, loc, scale: stats.lognorm.pdf(x, s, loc, scale),
    lambda x, s, loc, scale: stretched(
        -stats.lognorm.pdf(x, s, loc, scale), x, loc, scale
    ),
    signature="x, s, loc=0, scale=1",
    singular=True,
    absorbs=("x",),
)
elementwise(
    stats.uniform.logpdf,
    None,
    None,
    lambda scale, y: inside(y, np.divide(-1.0, scale)),
    signature="x, loc=0, scale=1",
    steps=("x", "loc"),
)
elementwise(
    stats.uniform.cdf,
    lambda x, loc, scale: stats.uniform.pdf(x, loc, scale),
    lambda x, loc, scale: -stats.uniform.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(stats.uniform.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    absorbs=("x",),
)
elementwise(
    stats.uniform.sf,
    lambda x, loc, scale: -stats.uniform.pdf(x, loc, scale),
    lambda x, loc, scale: stats.uniform.pdf(x, loc, scale),
    lambda x, loc, scale: stretched(-stats.uniform.pdf(x, loc, scale), x, loc, scale),
    signature="x, loc=0, scale=1",
    absorbs=("x",),
)
elementwise(
    stats.uniform.pdf,
    None,
    None,
    lambda scale, y: -(y / scale),
    signature="x, loc=0, scale=1",
    steps=("x", "loc"),
)
