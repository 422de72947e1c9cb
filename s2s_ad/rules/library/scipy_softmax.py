"""The functions of scipy.special that normalise along an axis."""

from typing import Any

import numpy as np
from scipy import special

from s2s_ad.rules.declare import primitive
from s2s_ad.rules.library.reductions import kept
from s2s_ad.runtime.arrays import keep_zeros
from s2s_ad.runtime.shapes import unbroadcast


def weighted(weights: Any, values: Any) -> Any:
    """A product in which an entry of no weight counts for nothing, even if infinite."""
    return keep_zeros(weights * values, weights)


def exp_shares(a: Any, b: Any, y: Any, axis: Any, keepdims: Any) -> Any:
    """exp(a) over the sum of b * exp(a)."""
    empty = kept(y == -np.inf, axis, keepdims)
    terms = np.exp(a - np.where(empty, 0.0, kept(y, axis, keepdims)))
    # The sum would be one, but for the rounding of a large y.
    if b is None:
        return terms / (np.sum(terms, axis, keepdims=True) + empty)
    total = np.sum(weighted(np.asarray(b), terms), axis, keepdims=True)
    return keep_zeros(terms / total, terms)


def term_shares(a: Any, b: Any, y: Any, axis: Any, keepdims: Any) -> Any:
    """Each term's part in the sum."""
    shares = exp_shares(a, b, y, axis, keepdims)
    return shares if b is None else weighted(np.asarray(b), shares)


def logsumexp_by_a(y_bar: Any, a: Any, b: Any, y: Any, axis: Any, keepdims: Any) -> Any:
    a_bar = weighted(term_shares(a, b, y, axis, keepdims), kept(y_bar, axis, keepdims))
    return a_bar if b is None else unbroadcast(a_bar, np.shape(a))


def logsumexp_by_b(y_bar: Any, a: Any, b: Any, y: Any, axis: Any, keepdims: Any) -> Any:
    b_bar = weighted(kept(y_bar, axis, keepdims), exp_shares(a, b, y, axis, keepdims))
    # Along the summed axis `b` may be longer than `a`.
    return unbroadcast(b_bar * np.ones_like(b), np.shape(b))


primitive(
    special.logsumexp,
    "a, axis=None, b=None, keepdims=False",
    {
        "a": lambda a_dot, a, b, y, axis, keepdims: np.sum(
            weighted(term_shares(a, b, y, axis, keepdims), a_dot),
            axis,
            keepdims=keepdims,
        ),
        "b": lambda b_dot, a, b, y, axis, keepdims: np.sum(
            weighted(b_dot, exp_shares(a, b, y, axis, keepdims)),
            axis,
            keepdims=keepdims,
        ),
    },
    {"a": logsumexp_by_a, "b": logsumexp_by_b},
    rank="reduce",
    dtype="float",
    selects=True,
)


def softmax_product(y: Any, seed: Any, axis: Any) -> Any:
    """The Jacobian, which is symmetric, times a tangent or an adjoint."""
    terms = weighted(y, seed)
    return terms - y * np.sum(terms, axis, keepdims=True)


primitive(
    special.softmax,
    "x, axis=None",
    {"x": lambda x_dot, y, axis: softmax_product(y, x_dot, axis)},
    {"x": lambda y_bar, y, axis: softmax_product(y, y_bar, axis)},
    rank="same",
    shape="same",
    dtype="float",
    selects=True,
)
primitive(
    special.log_softmax,
    "x, axis=None",
    {
        "x": lambda x_dot, y, axis: x_dot
        - np.sum(weighted(np.exp(y), x_dot), axis, keepdims=True)
    },
    {
        "x": lambda y_bar, y, axis: y_bar
        - np.exp(y) * np.sum(y_bar, axis, keepdims=True)
    },
    rank="same",
    shape="same",
    dtype="float",
    selects=True,
)
