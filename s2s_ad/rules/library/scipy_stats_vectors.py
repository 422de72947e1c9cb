"""The multivariate distributions of scipy.stats, and its statistics of a sample."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from s2s_ad.rules.declare import composite, helper, primitive
from s2s_ad.rules.library.reductions import count, kept
from s2s_ad.rules.library.scipy_softmax import weighted
from s2s_ad.rules.library.scipy_special import ratio
from s2s_ad.runtime.arrays import keep_zeros, unsupported
from s2s_ad.runtime.shapes import unbroadcast


@helper
def covariance(mean: Any, cov: Any) -> Any:
    """The symmetric matrix that SciPy makes of `cov`, from its lower triangle."""
    if np.ndim(cov) == 2:
        return np.tril(cov) + np.transpose(np.tril(cov, -1))
    if np.ndim(cov) == 1:
        return np.diag(cov)
    return cov * np.eye(1 if mean is None else np.size(mean))


@helper
def covariance_adjoint(matrix_bar: Any, cov: Any) -> Any:
    if np.ndim(cov) == 2:
        return np.tril(matrix_bar) + np.tril(np.transpose(matrix_bar), -1)
    if np.ndim(cov) == 1:
        return np.diag(matrix_bar)
    return np.trace(matrix_bar)


def precision(mean: Any, cov: Any, allow_singular: Any = False) -> Any:
    if allow_singular:
        unsupported("a normal distribution with `allow_singular`")
    return np.linalg.inv(covariance(mean, cov))


@helper
def as_points(x: Any, size: Any) -> Any:
    """A vector is one point, except in one dimension."""
    return np.reshape(x, (-1, 1) if np.ndim(x) == 1 and size == 1 else np.shape(x))


def pulls(x: Any, mean: Any, inverse: Any) -> Any:
    """The slope of the log density by the mean, at each point."""
    centre = np.zeros(len(inverse)) if mean is None else np.ravel(mean)
    return (as_points(x, len(inverse)) - centre) @ inverse


def normal_by_deviations(
    y_bar: Any, x: Any, mean: Any, cov: Any, allow_singular: Any
) -> Any:
    pull = pulls(x, mean, precision(mean, cov, allow_singular))
    return weighted(np.reshape(y_bar, np.shape(pull[..., :1])), pull)


def normal_by_x(y_bar: Any, x: Any, mean: Any, cov: Any, allow_singular: Any) -> Any:
    each = normal_by_deviations(y_bar, x, mean, cov, allow_singular)
    points = as_points(x, np.shape(each)[-1])
    return -np.reshape(unbroadcast(each, np.shape(points)), np.shape(x))


def normal_by_mean(y_bar: Any, x: Any, mean: Any, cov: Any, allow_singular: Any) -> Any:
    each = normal_by_deviations(y_bar, x, mean, cov, allow_singular)
    return np.reshape(unbroadcast(each, (np.size(mean),)), np.shape(mean))


def normal_by_cov(y_bar: Any, x: Any, mean: Any, cov: Any, allow_singular: Any) -> Any:
    inverse = precision(mean, cov, allow_singular)
    rows = np.reshape(pulls(x, mean, inverse), (-1, len(inverse)))
    weights = np.reshape(y_bar, (-1, 1))
    used = keep_zeros(rows, weights)
    scatter = np.transpose(used) @ (weights * used)
    return covariance_adjoint(0.5 * (scatter - np.sum(y_bar) * inverse), cov)


def normal_along_x(
    x_dot: Any, x: Any, mean: Any, cov: Any, allow_singular: Any, y: Any
) -> Any:
    inverse = precision(mean, cov, allow_singular)
    terms = pulls(x, mean, inverse) * as_points(x_dot, len(inverse))
    return -np.reshape(np.sum(terms, -1), np.shape(y))


def normal_along_mean(
    mean_dot: Any, x: Any, mean: Any, cov: Any, allow_singular: Any, y: Any
) -> Any:
    pull = pulls(x, mean, precision(mean, cov, allow_singular))
    return np.reshape(pull @ np.ravel(mean_dot), np.shape(y))


def normal_along_cov(
    cov_dot: Any, x: Any, mean: Any, cov: Any, allow_singular: Any, y: Any
) -> Any:
    inverse, change = precision(mean, cov, allow_singular), covariance(mean, cov_dot)
    pull = pulls(x, mean, inverse)
    terms = np.sum((pull @ change) * pull, -1) - np.sum(inverse * change)
    return 0.5 * np.reshape(terms, np.shape(y))


primitive(
    stats.multivariate_normal.logpdf,
    "x, mean=None, cov=1, allow_singular=False",
    {"x": normal_along_x, "mean": normal_along_mean, "cov": normal_along_cov},
    {"x": normal_by_x, "mean": normal_by_mean, "cov": normal_by_cov},
    dtype="double",
    steps=("allow_singular",),
)


@composite(stats.multivariate_normal.pdf)
def normal_pdf(
    x: Any, mean: Any = None, cov: Any = 1, allow_singular: Any = False
) -> Any:
    return np.exp(stats.multivariate_normal.logpdf(x, mean, cov, allow_singular))


def entropy_precision(mean: Any, cov: Any) -> Any:
    # SciPy takes a singular covariance here, and leaves its null space out.
    matrix = covariance(mean, cov)
    if np.linalg.cond(matrix) > 1e-6 / np.finfo(float).eps:
        unsupported("the entropy of a singular normal distribution")
    return np.linalg.inv(matrix)


primitive(
    stats.multivariate_normal.entropy,
    "mean=None, cov=1",
    {
        "cov": lambda cov_dot, mean, cov: 0.5
        * np.sum(entropy_precision(mean, cov) * covariance(mean, cov_dot))
    },
    {
        "cov": lambda y_bar, mean, cov: covariance_adjoint(
            0.5 * y_bar * entropy_precision(mean, cov), cov
        )
    },
    rank=0,
    dtype="double",
    inspects=("mean",),
)


def on_simplex(x: Any, size: Any, total: Any) -> Any:
    """The points as columns, with the last coordinate put in if it was left out."""
    columns = np.reshape(x, (len(x), -1))
    rest = total - np.sum(columns, 0, keepdims=True)
    return np.concatenate((columns, rest))[:size]


def dirichlet_by_points(x: Any, alpha: Any) -> Any:
    return ratio(np.subtract(alpha, 1.0)[:, None], on_simplex(x, len(alpha), 1.0))


def dirichlet_by_alpha(x: Any, alpha: Any) -> Any:
    normaliser = special.psi(np.sum(alpha)) - special.psi(alpha)
    return np.log(on_simplex(x, len(alpha), 1.0)) + normaliser[:, None]


def dirichlet_by_x(y_bar: Any, x: Any, alpha: Any) -> Any:
    slopes = dirichlet_by_points(x, alpha)
    given = slopes[: len(x)] - np.sum(slopes[len(x) :], 0)
    return np.reshape(given * np.ravel(y_bar), np.shape(x))


primitive(
    stats.dirichlet.logpdf,
    "x, alpha",
    {
        "x": lambda x_dot, x, alpha, y: np.reshape(
            np.sum(
                dirichlet_by_points(x, alpha) * on_simplex(x_dot, len(alpha), 0.0), 0
            ),
            np.shape(y),
        ),
        "alpha": lambda alpha_dot, x, alpha, y: np.reshape(
            alpha_dot @ dirichlet_by_alpha(x, alpha), np.shape(y)
        ),
    },
    {
        "x": dirichlet_by_x,
        "alpha": lambda y_bar, x, alpha: dirichlet_by_alpha(x, alpha) @ np.ravel(y_bar),
    },
    dtype="float",
    singular=True,
)


@composite(stats.dirichlet.pdf)
def dirichlet_pdf(x: Any, alpha: Any) -> Any:
    return np.exp(stats.dirichlet.logpdf(x, alpha))


def normalised(weights: Any, other: Any, axis: Any) -> Any:
    """(probabilities, the sum that they were divided by)."""
    full = (
        np.asarray(weights)
        if other is None
        else weights * np.ones_like(other, dtype=float)
    )
    total = np.sum(full, axis, keepdims=True)
    return full / total, total


def in_base(nats: Any, base: Any) -> Any:
    return nats if base is None else nats / math.log(base)


def entropy_by_pk(pk: Any, qk: Any, base: Any, axis: Any) -> Any:
    # As a composite, the infinite slope at one zero would spoil the other entries.
    p, total = normalised(pk, qk, axis)
    terms = -np.log(p) if qk is None else np.log(ratio(p, normalised(qk, pk, axis)[0]))
    mean = np.sum(weighted(p, terms), axis, keepdims=True)
    return in_base((terms - mean) / total, base)


def entropy_by_qk(pk: Any, qk: Any, base: Any, axis: Any) -> Any:
    q, total = normalised(qk, pk, axis)
    return in_base((1.0 - ratio(normalised(pk, qk, axis)[0], q)) / total, base)


def entropy_adjoint(y_bar: Any, slope: Any, operand: Any, axis: Any) -> Any:
    return unbroadcast(weighted(kept(y_bar, axis, False), slope), np.shape(operand))


primitive(
    stats.entropy,
    "pk, qk=None, base=None, axis=0",
    {
        "pk": lambda pk_dot, pk, qk, base, axis: np.sum(
            weighted(pk_dot, entropy_by_pk(pk, qk, base, axis)), axis
        ),
        "qk": lambda qk_dot, pk, qk, base, axis: np.sum(
            weighted(qk_dot, entropy_by_qk(pk, qk, base, axis)), axis
        ),
    },
    {
        "pk": lambda y_bar, pk, qk, base, axis: entropy_adjoint(
            y_bar, entropy_by_pk(pk, qk, base, axis), pk, axis
        ),
        "qk": lambda y_bar, pk, qk, base, axis: entropy_adjoint(
            y_bar, entropy_by_qk(pk, qk, base, axis), qk, axis
        ),
    },
    dtype="float",
    singular=True,
)


def zscore_product(seed: Any, a: Any, y: Any, axis: Any, ddof: Any) -> Any:
    """The Jacobian, which is symmetric, times a tangent or an adjoint."""
    if np.iscomplexobj(a):
        unsupported("the z-scores of complex values")
    along = np.sum(seed * y, axis, keepdims=True) / (count(a, axis) - ddof)
    centred = seed - np.mean(seed, axis, keepdims=True)
    product = (centred - y * along) / np.std(a, axis, ddof=ddof, keepdims=True)
    # A constant column has NaN for scores, which may be masked out.
    return keep_zeros(product, np.sum(seed != 0, axis, keepdims=True))


primitive(
    stats.zscore,
    "a, axis=0, ddof=0",
    {"a": lambda a_dot, a, y, axis, ddof: zscore_product(a_dot, a, y, axis, ddof)},
    {"a": lambda y_bar, a, y, axis, ddof: zscore_product(y_bar, a, y, axis, ddof)},
    rank="same",
    shape="same",
    dtype="float",
    steps=("ddof",),
    singular=True,
)
