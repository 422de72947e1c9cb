"""Distances between vectors. Like any norm, one of zero has gradient zero."""

from typing import Any

import numpy as np
from scipy.spatial import distance

from s2s_ad.rules.declare import composite, helper, primitive
from s2s_ad.rules.library.scipy_softmax import weighted
from s2s_ad.runtime.arrays import unsupported


def largest_slope(gaps: Any) -> Any:
    sizes = np.abs(gaps)
    chosen = sizes == np.max(sizes, -1, keepdims=True)
    return np.sign(gaps) * chosen / np.sum(chosen, -1, keepdims=True)


def minkowski_slope(gaps: Any, lengths: Any, p: Any) -> Any:
    if p == np.inf:
        return largest_slope(gaps)
    if p == 2:
        return gaps / lengths
    shares = np.abs(gaps) / lengths
    return np.sign(gaps) * (shares + ((shares == 0) & (p <= 1))) ** (p - 1)


def cosine_slope(u: Any, v: Any) -> Any:
    length = np.sqrt(np.sum(u * u, -1, keepdims=True))
    own, other = u / length, v / np.sqrt(np.sum(v * v, -1, keepdims=True))
    return (np.sum(own * other, -1, keepdims=True) * own - other) / length


def centred(u: Any) -> Any:
    return u - np.mean(u, -1, keepdims=True)


def slopes(u: Any, v: Any, y: Any, metric: Any, p: Any) -> Any:
    """The gradient of each distance `y` by its point `u`, along the last axis.

    It is made from the differences: matrix products would cancel for close points.
    """
    lengths = (y + (y == 0))[..., None]
    if metric == "euclidean":
        return (u - v) / lengths
    if metric == "sqeuclidean":
        return 2.0 * (u - v)
    if metric == "cityblock":
        return np.sign(u - v)
    if metric == "chebyshev":
        return largest_slope(u - v)
    if metric == "minkowski":
        return minkowski_slope(u - v, lengths, p)
    if metric == "cosine":
        return cosine_slope(u, v)
    if metric != "correlation":
        unsupported("this metric")
    return cosine_slope(centred(u), centred(v))


def by_rows(XA: Any, XB: Any, y: Any, metric: Any, p: Any) -> Any:
    return slopes(np.asarray(XA)[:, None], np.asarray(XB), y, metric, p)


def by_columns(XA: Any, XB: Any, y: Any, metric: Any, p: Any) -> Any:
    return slopes(np.asarray(XB), np.asarray(XA)[:, None], y, metric, p)


primitive(
    distance.cdist,
    "XA, XB, metric='euclidean', *, p=2",
    {
        "XA": lambda XA_dot, XA, XB, y, metric, p: np.sum(
            by_rows(XA, XB, y, metric, p) * np.asarray(XA_dot)[:, None], -1
        ),
        "XB": lambda XB_dot, XA, XB, y, metric, p: np.sum(
            by_columns(XA, XB, y, metric, p) * XB_dot, -1
        ),
    },
    {
        "XA": lambda y_bar, XA, XB, y, metric, p: np.sum(
            weighted(y_bar[..., None], by_rows(XA, XB, y, metric, p)), 1
        ),
        "XB": lambda y_bar, XA, XB, y, metric, p: np.sum(
            weighted(y_bar[..., None], by_columns(XA, XB, y, metric, p)), 0
        ),
    },
    rank=2,
    dtype="double",
)


def pdist_tangent(X_dot: Any, X: Any, y: Any, metric: Any, p: Any) -> Any:
    pulls = by_rows(X, X, distance.squareform(y), metric, p)
    moves = np.sum(pulls * np.asarray(X_dot)[:, None], -1)
    return distance.squareform(moves + moves.T, checks=False)


def pdist_adjoint(y_bar: Any, X: Any, y: Any, metric: Any, p: Any) -> Any:
    pulls = by_rows(X, X, distance.squareform(y), metric, p)
    return np.sum(weighted(distance.squareform(y_bar)[..., None], pulls), 1)


primitive(
    distance.pdist,
    "X, metric='euclidean', *, p=2",
    {"X": pdist_tangent},
    {"X": pdist_adjoint},
    rank=1,
    dtype="double",
)


@helper
def squareform_adjoint(y_bar: Any, X: Any) -> Any:
    if np.ndim(X) == 1:
        return distance.squareform(y_bar + np.transpose(y_bar), checks=False)
    # Only the upper triangle is read.
    return np.triu(distance.squareform(y_bar))


primitive(
    distance.squareform,
    "X, force='no', checks=True",
    {"X": lambda X_dot: distance.squareform(X_dot, checks=False)},
    {"X": squareform_adjoint},
    rank="3 - X",
    selects=True,
)


@composite(distance.euclidean, rank=0, dtype="float")
def euclidean(u: Any, v: Any) -> Any:
    return np.linalg.norm(np.subtract(u, v))


@composite(distance.minkowski, rank=0, dtype="float")
def minkowski(u: Any, v: Any, p: Any = 2) -> Any:
    return np.linalg.norm(np.subtract(u, v), p)


@composite(distance.sqeuclidean, rank=0, dtype="float")
def sqeuclidean(u: Any, v: Any) -> Any:
    return np.sum(np.subtract(u, v) ** 2)


@composite(distance.cityblock, rank=0)
def cityblock(u: Any, v: Any) -> Any:
    return np.sum(np.abs(np.subtract(u, v)))


@composite(distance.chebyshev, rank=0)
def chebyshev(u: Any, v: Any) -> Any:
    return np.max(np.abs(np.subtract(u, v)))


@composite(distance.cosine, rank=0, dtype="float")
def cosine(u: Any, v: Any) -> Any:
    return distance.cdist([u], [v], "cosine")[0, 0]


@composite(distance.correlation, rank=0, dtype="float")
def correlation(u: Any, v: Any) -> Any:
    return distance.cdist([u], [v], "correlation")[0, 0]


@composite(distance.mahalanobis, rank=0, dtype="float")
def mahalanobis(u: Any, v: Any, VI: Any) -> Any:
    gap = np.subtract(u, v)
    square = gap @ VI @ gap
    return np.sqrt(square + (square == 0)) * (square != 0)
