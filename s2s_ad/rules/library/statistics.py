"""Spreads, weighted averages and covariances."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, primitive
from s2s_ad.rules.library.reductions import count, kept


def centred(a: Any, axis: Any) -> Any:
    return np.conj(a - np.mean(a, axis, keepdims=True))


def variance_slope(a: Any, axis: Any, ddof: Any) -> Any:
    return 2.0 * centred(a, axis) / (count(a, axis) - ddof)


def deviation_slope(a: Any, y: Any, axis: Any, ddof: Any, keepdims: Any) -> Any:
    # A standard deviation is a norm, so its gradient at zero is zero.
    return centred(a, axis) / (
        (count(a, axis) - ddof) * kept(y + (y == 0), axis, keepdims)
    )


primitive(
    np.var,
    "a, axis=None, *, ddof=0, keepdims=False",
    {
        "a": lambda a_dot, a, axis, ddof, keepdims: np.sum(
            np.real(a_dot * variance_slope(a, axis, ddof)), axis, keepdims=keepdims
        )
    },
    {
        "a": lambda y_bar, a, axis, ddof, keepdims: kept(np.real(y_bar), axis, keepdims)
        * variance_slope(a, axis, ddof)
    },
    rank="reduce",
    dtype="real float",
    steps=("ddof",),
)
primitive(
    np.std,
    "a, axis=None, *, ddof=0, keepdims=False",
    {
        "a": lambda a_dot, a, y, axis, ddof, keepdims: np.sum(
            np.real(a_dot * deviation_slope(a, y, axis, ddof, keepdims)),
            axis,
            keepdims=keepdims,
        )
    },
    {
        "a": lambda y_bar, a, y, axis, ddof, keepdims: kept(
            np.real(y_bar), axis, keepdims
        )
        * deviation_slope(a, y, axis, ddof, keepdims)
    },
    rank="reduce",
    dtype="real float",
    steps=("ddof",),
)


@composite(np.ptp)
def ptp(a: Any, axis: Any = None, *, keepdims: Any = False) -> Any:
    return np.max(a, axis, keepdims=keepdims) - np.min(a, axis, keepdims=keepdims)


@helper
def alignment(given: Any, shape: Any, axis: Any) -> Any:
    """The axis order and shape in which weights along some axes broadcast."""
    if given == shape:
        return list(range(len(shape))), list(shape)
    axes = np.ravel(axis) % len(shape)
    sizes = np.ones(len(shape), dtype=int)
    sizes[axes] = given
    return np.argsort(axes).tolist(), sizes.tolist()


def aligned(weights: Any, shape: Any, axis: Any) -> Any:
    order, sizes = alignment(np.shape(weights), shape, axis)
    return np.reshape(np.transpose(weights, order), sizes)


@composite(np.average)
def average(
    a: Any,
    axis: Any = None,
    weights: Any = None,
    returned: Any = False,
    *,
    keepdims: Any = False,
) -> Any:
    if weights is None:
        mean, total = np.mean(a, axis, keepdims=keepdims), 1.0 * count(a, axis)
    else:
        spread = weights if axis is None else aligned(weights, np.shape(a), axis)
        total = np.sum(spread, axis, keepdims=keepdims)
        mean = np.sum(np.multiply(a, spread), axis, keepdims=keepdims) / total
    return (mean, np.full(np.shape(mean), total)) if returned else mean


def variables_in_rows(m: Any, rowvar: Any) -> Any:
    return np.atleast_2d(m if rowvar else np.transpose(m))


def observations(m: Any, y: Any, rowvar: Any) -> Any:
    rows = variables_in_rows(m, rowvar)
    if y is None:
        return rows
    more = np.atleast_2d(y)
    # NumPy takes a single row of `y` for one variable, whatever `rowvar` says.
    return np.concatenate((rows, more if rowvar or len(more) == 1 else more.T))


@composite(np.cov)
def cov(
    m: Any,
    y: Any = None,
    rowvar: Any = True,
    bias: Any = False,
    ddof: Any = None,
    fweights: Any = None,
    aweights: Any = None,
) -> Any:
    rows = observations(m, y, rowvar)
    lost = (0 if bias else 1) if ddof is None else ddof
    if fweights is None and aweights is None:
        deviations = rows - np.mean(rows, 1, keepdims=True)
        weighted, freedom = deviations, np.shape(rows)[1] - lost
    else:
        trust = 1.0 if aweights is None else np.asarray(aweights)
        weights = trust if fweights is None else np.multiply(fweights, trust)
        total = np.sum(weights)
        deviations = rows - (rows @ weights / total)[:, None]
        weighted = deviations * weights
        freedom = total - lost * np.sum(weights * trust) / total
    return np.squeeze(deviations @ np.conj(weighted).T / (freedom * (freedom > 0)))


@composite(np.corrcoef)
def corrcoef(x: Any, y: Any = None, rowvar: Any = True) -> Any:
    covariance = np.atleast_2d(np.cov(x, y, rowvar))
    deviations = np.sqrt(np.real(np.diag(covariance)))
    return np.squeeze(covariance / np.outer(deviations, deviations))
