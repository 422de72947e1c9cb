"""Sums, means, products and extremes, over any axes."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, linear, primitive
from s2s_ad.runtime.arrays import keep_zeros
from s2s_ad.runtime.shapes import broadcast


def kept(reduced: Any, axis: Any, keepdims: Any) -> Any:
    """A reduction's result, with its axes back in place to broadcast over the input."""
    return reduced if axis is None or keepdims else np.expand_dims(reduced, axis)


def count(a: Any, axis: Any) -> Any:
    """How many entries go into each result."""
    return np.size(a) if axis is None else entries_along(np.shape(a), axis)


@helper
def entries_along(shape: Any, axis: Any) -> Any:
    if isinstance(axis, tuple):
        return int(np.prod([shape[each] for each in axis]))
    return shape[axis]


linear(
    np.sum,
    "a, axis=None, dtype=None, *, keepdims=False",
    {
        "a": lambda y_bar, a, axis, keepdims: broadcast(
            kept(y_bar, axis, keepdims), np.shape(a)
        )
    },
    rank="reduce",
)
linear(
    np.mean,
    "a, axis=None, dtype=None, *, keepdims=False",
    {
        "a": lambda y_bar, a, axis, keepdims: broadcast(
            kept(y_bar, axis, keepdims) / max(count(a, axis), 1), np.shape(a)
        )
    },
    rank="reduce",
    dtype="float",
)


def shares(a: Any, y: Any, axis: Any, keepdims: Any) -> Any:
    """Each entry's part in the extreme: tied entries share equally."""
    chosen = np.equal(a, kept(y, axis, keepdims))
    return chosen / np.sum(chosen, axis, keepdims=True)


def extreme_tangent(a_dot: Any, a: Any, y: Any, axis: Any, keepdims: Any) -> Any:
    weights = shares(a, y, axis, keepdims)
    return np.sum(keep_zeros(weights * a_dot, weights), axis, keepdims=keepdims)


def extreme_adjoint(y_bar: Any, a: Any, y: Any, axis: Any, keepdims: Any) -> Any:
    weights = shares(a, y, axis, keepdims)
    return keep_zeros(kept(y_bar, axis, keepdims) * weights, weights)


primitive(
    (np.max, np.min, np.amax, np.amin, np.nanmax, np.nanmin),
    "a, axis=None, *, keepdims=False",
    {"a": extreme_tangent},
    {"a": extreme_adjoint},
    rank="reduce",
    selects=True,
)


@helper
def product_of_others(a: Any, axis: Any) -> Any:
    """For each entry, the product of the rest: no division, so zeros are safe."""
    a = np.asarray(a)
    if axis is None or isinstance(axis, tuple):
        axes = tuple(range(a.ndim)) if axis is None else axis
    else:
        axes = (axis,)
    front = tuple(range(len(axes)))
    moved = np.moveaxis(a, axes, front)
    rows = moved.reshape(
        (int(np.prod(moved.shape[: len(axes)])), *moved.shape[len(axes) :])
    )
    one = np.ones_like(rows[:1])
    before = np.cumprod(np.concatenate([one, rows[:-1]]), axis=0)
    after = np.cumprod(np.concatenate([one, rows[:0:-1]]), axis=0)[::-1]
    return np.moveaxis((before * after).reshape(moved.shape), front, axes)


primitive(
    np.prod,
    "a, axis=None, *, keepdims=False",
    {
        "a": lambda a_dot, a, axis, keepdims: np.sum(
            a_dot * product_of_others(a, axis), axis, keepdims=keepdims
        )
    },
    {
        "a": lambda y_bar, a, axis, keepdims: kept(y_bar, axis, keepdims)
        * product_of_others(a, axis)
    },
    rank="reduce",
)


def cumsum_adjoint(y_bar: Any, a: Any, axis: Any) -> Any:
    if axis is None:
        return np.reshape(np.cumsum(y_bar[::-1])[::-1], np.shape(a))
    return np.flip(np.cumsum(np.flip(y_bar, axis), axis), axis)


linear(np.cumsum, "a, axis=None, dtype=None", {"a": cumsum_adjoint}, rank="along")


@helper
def recurrence(factors: Any, terms: Any, axis: Any, backwards: Any) -> Any:
    """s[i] = factors[i] * s[i - 1] + terms[i] along an axis, by doubling the reach."""
    step = -1 if backwards else 1
    scale = np.moveaxis(factors, axis, 0)[::step]
    total = np.moveaxis(terms, axis, 0)[::step]
    reach = 1
    while reach < len(total):
        total = np.concatenate(
            [total[:reach], total[reach:] + scale[reach:] * total[:-reach]]
        )
        scale = np.concatenate([scale[:reach], scale[reach:] * scale[:-reach]])
        reach *= 2
    return np.moveaxis(total[::step], 0, axis)


def previous(y: Any, axis: Any) -> Any:
    """The running products, each moved on by one place."""
    first = np.ones_like(np.take(y, np.arange(min(np.shape(y)[axis], 1)), axis))
    return np.concatenate(
        [first, np.take(y, np.arange(np.shape(y)[axis] - 1), axis)], axis
    )


def cumprod_tangent(a_dot: Any, a: Any, y: Any, axis: Any) -> Any:
    along = 0 if axis is None else axis
    terms = np.reshape(a_dot, np.shape(y)) * previous(y, along)
    return recurrence(np.reshape(a, np.shape(y)), terms, along, False)


def cumprod_adjoint(y_bar: Any, a: Any, y: Any, axis: Any) -> Any:
    along = 0 if axis is None else axis
    following = np.roll(np.reshape(a, np.shape(y)), -1, along)
    return np.reshape(
        recurrence(following, y_bar, along, True) * previous(y, along), np.shape(a)
    )


primitive(
    np.cumprod,
    "a, axis=None",
    {"a": cumprod_tangent},
    {"a": cumprod_adjoint},
    rank="along",
)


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


constant(
    (np.argmax, np.argmin, np.nanargmax, np.nanargmin, np.count_nonzero),
    "a, axis=None, *, keepdims=False",
    rank="reduce",
    dtype="int",
)
constant(
    (np.all, np.any), "a, axis=None, *, keepdims=False", rank="reduce", dtype="bool"
)
