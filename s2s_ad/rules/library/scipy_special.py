"""Gamma, error, logistic and information functions of scipy.special."""

import math
from typing import Any

import numpy as np
from scipy import special

from s2s_ad.rules.declare import constant, elementwise


def ratio(top: Any, bottom: Any) -> Any:
    """A quotient in which 0 / 0 is zero, as the slope of 0 * log(x) is."""
    return np.divide(top, bottom + (np.equal(top, 0) & np.equal(bottom, 0)))


def unless_infinite(y: Any, slope: Any) -> Any:
    """Outside its domain such a function is a constant infinity."""
    return np.where(np.isinf(y), 0.0, slope)


elementwise(
    special.gamma, lambda x, y: y * special.psi(x), singular=True, overflows=True
)
elementwise(
    (special.gammaln, special.loggamma), lambda x: special.psi(x), singular=True
)
elementwise(
    (special.psi, special.digamma), lambda x: special.polygamma(1, x), singular=True
)
elementwise(
    special.polygamma,
    None,
    lambda n, x: special.polygamma(np.add(n, 1), x),
    signature="n, x",
    array=True,
    singular=True,
)
elementwise(
    special.zeta,
    None,
    lambda x, q: -(special.zeta(np.add(x, 1), q) * x),
    signature="x, q=None",
    singular=True,
)
constant(special.gammasgn, "x", rank="same", shape="same", dtype="float")


def rgamma_slope(x: Any, y: Any) -> Any:
    # At the poles of gamma the product is 0 * inf, and the reflection formula is not.
    pole = (y == 0) & (np.real(x) <= 0)
    t = np.where(pole, 1.0 - x, 1.0)
    reflected = special.psi(t) * np.sin(np.pi * t) / np.pi + np.cos(np.pi * t)
    direct = y * special.psi(np.where(pole, 1.0, x))
    return -np.where(pole, special.gamma(t) * reflected, direct)


elementwise(special.rgamma, rgamma_slope)
elementwise(
    special.multigammaln,
    lambda a, d: np.sum(special.psi(np.expand_dims(a, -1) - np.arange(d) / 2), -1),
    None,
    signature="a, d",
    steps=("d",),
)


def psi_gap(a: Any, b: Any) -> Any:
    return special.psi(a) - special.psi(np.add(a, b))


elementwise(
    special.betaln,
    lambda x1, x2: psi_gap(x1, x2),
    lambda x1, x2: psi_gap(x2, x1),
    singular=True,
)
elementwise(
    special.beta,
    lambda x1, x2, y: y * psi_gap(x1, x2),
    lambda x1, x2, y: y * psi_gap(x2, x1),
    singular=True,
)
elementwise(
    special.factorial,
    lambda n, y: y * special.psi(np.where(y == 0, 1.0, n + 1.0)),
    signature="n",
    overflows=True,
)
elementwise(
    special.comb,
    lambda N, k, y: np.where(y == 0, 0.0, y * psi_gap(N + 1.0, np.negative(k))),
    lambda N, k, y: np.where(
        y == 0, 0.0, y * (special.psi(N - k + 1.0) - special.psi(k + 1.0))
    ),
    signature="N, k",
)


def gamma_density(a: Any, x: Any) -> Any:
    logarithm = special.xlogy(np.subtract(a, 1.0), np.where(np.isinf(x), 1.0, x)) - x
    return np.exp(logarithm - special.gammaln(a))


def beta_density(a: Any, b: Any, x: Any) -> Any:
    left = special.xlogy(np.subtract(a, 1.0), x)
    right = special.xlog1py(np.subtract(b, 1.0), -x)
    return np.exp(left + right - special.betaln(a, b))


# The derivatives by the shape parameters have no closed form, and are refused.
elementwise(special.gammainc, None, gamma_density, signature="a, x", singular=True)
elementwise(
    special.gammaincc,
    None,
    lambda a, x: -gamma_density(a, x),
    signature="a, x",
    singular=True,
)
elementwise(
    special.gammaincinv,
    None,
    lambda a, y: 1.0 / gamma_density(a, y),
    signature="a, p",
    singular=True,
)
elementwise(
    special.betainc, None, None, beta_density, signature="a, b, x", singular=True
)
elementwise(
    special.betaincc,
    None,
    None,
    lambda a, b, x: -beta_density(a, b, x),
    signature="a, b, x",
    singular=True,
)
elementwise(
    special.betaincinv,
    None,
    None,
    lambda a, b, y: 1.0 / beta_density(a, b, y),
    signature="a, b, p",
    singular=True,
)


def normal_density(x: Any) -> Any:
    return np.exp(-0.5 * x**2) / math.sqrt(2.0 * math.pi)


def log_ndtr_slope(x: Any, y: Any) -> Any:
    # In the left tail the density and its integral both underflow.
    left = np.real(x) < 0
    tail = math.sqrt(2.0 / math.pi) / special.erfcx(-x / math.sqrt(2.0))
    return np.where(left, tail, normal_density(x) * np.exp(-np.where(left, 0.0, y)))


def tail_series(t: Any) -> Any:
    """How the slopes of erfcx and dawsn fall off, where their closed forms cancel."""
    return t * (1.0 + t * (3.0 + t * (15.0 + 105.0 * t)))


def erfcx_slope(x: Any, y: Any) -> Any:
    far, factor = np.real(x) > 100.0, 2.0 / math.sqrt(math.pi)
    return np.where(
        far,
        factor * tail_series(-0.5 / np.where(far, x, 1.0) ** 2),
        2.0 * x * y - factor,
    )


def dawsn_slope(x: Any, y: Any) -> Any:
    far = np.real(x**2) > 1e4
    return np.where(
        far, -tail_series(0.5 / np.where(far, x, 1.0) ** 2), 1.0 - 2.0 * x * y
    )


elementwise(
    special.erf, lambda x: 2.0 / math.sqrt(math.pi) * np.exp(-(x**2)), absorbs=("x",)
)
elementwise(
    special.erfc,
    lambda x: -(2.0 / math.sqrt(math.pi) * np.exp(-(x**2))),
    absorbs=("x",),
)
elementwise(
    special.erfi, lambda x: 2.0 / math.sqrt(math.pi) * np.exp(x**2), overflows=True
)
elementwise(
    special.erfinv, lambda y: math.sqrt(math.pi) / 2.0 * np.exp(y**2), singular=True
)
elementwise(
    special.erfcinv, lambda y: -(math.sqrt(math.pi) / 2.0 * np.exp(y**2)), singular=True
)
elementwise(special.erfcx, erfcx_slope, overflows=True, absorbs=("x",))
elementwise(special.dawsn, dawsn_slope, absorbs=("x",))
elementwise(special.ndtr, normal_density, absorbs=("x",))
elementwise(special.log_ndtr, log_ndtr_slope, absorbs=("x",))
elementwise(special.ndtri, lambda y: 1.0 / normal_density(y), singular=True)

# y * (1 - y) would lose every digit in the right tail.
elementwise(special.expit, lambda x, y: y * special.expit(-x), absorbs=("x",))
elementwise(special.log_expit, lambda x: special.expit(-x), absorbs=("x",))
elementwise("scipy.special.softplus", lambda x: special.expit(x), absorbs=("x",))
elementwise(special.logit, lambda x: np.reciprocal(x * (1.0 - x)), singular=True)
elementwise(special.expm1, lambda x: np.exp(x), overflows=True)
elementwise(special.log1p, lambda x: np.reciprocal(1.0 + x), singular=True)

elementwise(
    special.xlogy,
    lambda x2: np.log(x2),
    lambda x1, x2: ratio(x1, x2),
    singular=True,
    absorbs=("x2",),
)
elementwise(
    special.xlog1py,
    lambda x2: np.log1p(x2),
    lambda x1, x2: ratio(x1, 1.0 + x2),
    singular=True,
    absorbs=("x2",),
)
elementwise(
    special.entr, lambda x, y: unless_infinite(y, -1.0 - np.log(x)), singular=True
)
elementwise(
    special.rel_entr,
    lambda x1, x2, y: unless_infinite(y, np.log(np.divide(x1, x2)) + 1.0),
    lambda x1, x2, y: unless_infinite(y, -ratio(x1, x2)),
    singular=True,
)
elementwise(
    special.kl_div,
    lambda x1, x2, y: unless_infinite(y, np.log(np.divide(x1, x2))),
    lambda x1, x2, y: unless_infinite(y, 1.0 - ratio(x1, x2)),
    singular=True,
)
elementwise(
    special.huber,
    lambda delta, r, y: np.where(
        np.less(delta, 0), 0.0, np.maximum(np.abs(r) - delta, 0.0)
    ),
    lambda delta, r: np.clip(r, -np.maximum(delta, 0.0), np.maximum(delta, 0.0)),
    signature="delta, r",
)
elementwise(
    special.pseudo_huber,
    lambda delta, r, y: (y / delta) ** 2 / np.hypot(delta, r),
    lambda delta, r: r / np.hypot(delta, r) * delta,
    signature="delta, r",
    singular=True,
)


def exprel_slope(x: Any) -> Any:
    # (exp(x) - exprel(x)) / x, without its cancellation near zero.
    return 0.5 * special.hyp1f1(2.0, 3.0, x)


def boxcox_by_power(logarithm: Any, lmbda: Any, y: Any) -> Any:
    # At a base of zero the transform is -1 / lmbda.
    at_zero = np.isneginf(logarithm)
    finite = np.where(at_zero, 0.0, logarithm)
    return np.where(at_zero, y**2, finite**2 * exprel_slope(lmbda * finite))


elementwise(special.exprel, exprel_slope, overflows=True)
elementwise(
    special.boxcox,
    lambda x, lmbda: np.power(x, np.subtract(lmbda, 1.0)),
    lambda x, lmbda, y: boxcox_by_power(np.log(x), lmbda, y),
    signature="x, lmbda",
    singular=True,
)
elementwise(
    special.boxcox1p,
    lambda x, lmbda: np.power(1.0 + x, np.subtract(lmbda, 1.0)),
    lambda x, lmbda, y: boxcox_by_power(np.log1p(x), lmbda, y),
    signature="x, lmbda",
    singular=True,
)
