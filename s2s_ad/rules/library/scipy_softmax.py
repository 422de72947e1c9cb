"""The functions of scipy.special that normalise along an axis."""

from typing import Any

import numpy as np
from scipy import special

from s2s_ad.rules.declare import primitive
from s2s_ad.rules.library.reductions import kept
from s2s_ad.runtime.arrays import keep_zeros, unsupported
from s2s_ad.runtime.exponentials import softmax
from s2s_ad.runtime.shapes import unbroadcast


def weighted(weights: Any, values: Any) -> Any:
    """A product in which an entry of no weight counts for nothing, even if infinite."""
    return keep_zeros(weights * values, weights)


def passed_on(shares: Any, seed: Any) -> Any:
    """Nor does a row count that is masked out later, even if its shares are NaN."""
    return keep_zeros(weighted(shares, seed), seed)


def logarithm(y: Any, return_sign: Any) -> Any:
    if not return_sign:
        return y
    if np.iscomplexobj(y[1]):
        unsupported("the sign of a complex sum")
    return y[0]


def exp_shares(
    a: Any, b: Any, y: Any, axis: Any, keepdims: Any, return_sign: Any
) -> Any:
    """exp(a) over the sum of b * exp(a)."""
    if b is None:
        return softmax(a, axis)  # which leaves a gradient no need of y
    level = kept(logarithm(y, return_sign), axis, keepdims)
    terms = np.exp(a - np.where(level == -np.inf, 0.0, level))
    # The sum would be one, but for its sign and the rounding of a large y.
    total = np.sum(weighted(np.asarray(b), terms), axis, keepdims=True)
    return keep_zeros(terms / total, terms)


def term_shares(
    a: Any, b: Any, y: Any, axis: Any, keepdims: Any, return_sign: Any
) -> Any:
    """Each term's part in the sum."""
    shares = exp_shares(a, b, y, axis, keepdims, return_sign)
    return shares if b is None else weighted(np.asarray(b), shares)


def summed(terms: Any, axis: Any, keepdims: Any, y: Any) -> Any:
    total = np.sum(terms, axis, keepdims=keepdims)
    return (total, np.zeros_like(total)) if isinstance(y, tuple) else total


def logsumexp_along_a(
    a_dot: Any, a: Any, b: Any, y: Any, axis: Any, keepdims: Any, return_sign: Any
) -> Any:
    shares = term_shares(a, b, y, axis, keepdims, return_sign)
    return summed(weighted(shares, a_dot), axis, keepdims, y)


def logsumexp_along_b(
    b_dot: Any, a: Any, b: Any, y: Any, axis: Any, keepdims: Any, return_sign: Any
) -> Any:
    shares = exp_shares(a, b, y, axis, keepdims, return_sign)
    return summed(weighted(b_dot, shares), axis, keepdims, y)


def logsumexp_by_a(
    y_bar: Any, a: Any, b: Any, y: Any, axis: Any, keepdims: Any, return_sign: Any
) -> Any:
    seed = kept(logarithm(y_bar, return_sign), axis, keepdims)
    a_bar = passed_on(term_shares(a, b, y, axis, keepdims, return_sign), seed)
    return a_bar if b is None else unbroadcast(a_bar, np.shape(a))


def logsumexp_by_b(
    y_bar: Any, a: Any, b: Any, y: Any, axis: Any, keepdims: Any, return_sign: Any
) -> Any:
    seed = kept(logarithm(y_bar, return_sign), axis, keepdims)
    b_bar = weighted(np.asarray(seed), exp_shares(a, b, y, axis, keepdims, return_sign))
    # Along the summed axis `b` may be longer than `a`.
    return unbroadcast(b_bar * np.ones_like(b), np.shape(b))


primitive(
    special.logsumexp,
    "a, axis=None, b=None, keepdims=False, return_sign=False",
    {"a": logsumexp_along_a, "b": logsumexp_along_b},
    {"a": logsumexp_by_a, "b": logsumexp_by_b},
    rank=("reduce", "reduce"),
    tuple_if="return_sign",
    dtype="float",
    steps=("return_sign",),
    selects=True,
)


def softmax_product(y: Any, seed: Any, axis: Any) -> Any:
    """The Jacobian, which is symmetric, times a tangent or an adjoint."""
    terms = passed_on(y, seed)
    return terms - weighted(np.sum(terms, axis, keepdims=True), y)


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
        - weighted(np.sum(y_bar, axis, keepdims=True), np.exp(y))
    },
    rank="same",
    shape="same",
    dtype="float",
    selects=True,
)
