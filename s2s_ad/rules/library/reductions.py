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
    if isinstance(axis, (tuple, list)):
        return int(np.prod([shape[each] for each in axis]))
    return shape[axis]


def as_rows(a: Any, axis: Any) -> Any:
    """A matrix, with a row for the entries that go into each result."""
    axes = np.arange(np.ndim(a)) if axis is None else np.ravel(axis)
    moved = np.moveaxis(a, axes, np.arange(-len(axes), 0))
    outer = np.shape(moved)[: np.ndim(a) - len(axes)]
    return np.reshape(moved, (int(np.prod(outer)), count(a, axis)))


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
    # No entry equals a NaN.
    return chosen / np.maximum(np.sum(chosen, axis, keepdims=True), 1)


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


def masked(a: Any, where: Any, neutral: Any) -> Any:
    return a if where is None else np.where(where, a, neutral)


@composite("numpy.sum.fallback")
def sum_where(
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    *,
    keepdims: Any = False,
    initial: Any = None,
    where: Any = None,
) -> Any:
    total = np.sum(masked(a, where, 0), axis, dtype, keepdims=keepdims)
    return total if initial is None else total + np.asarray(initial, total.dtype)


@composite("numpy.mean.fallback")
def mean_where(
    a: Any, axis: Any = None, *, keepdims: Any = False, where: Any = True
) -> Any:
    counts = np.sum(np.broadcast_to(where, np.shape(a)), axis, keepdims=keepdims)
    return np.sum(np.where(where, a, 0), axis, keepdims=keepdims) / counts


@composite("numpy.prod.fallback")
def prod_where(
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    *,
    keepdims: Any = False,
    initial: Any = None,
    where: Any = None,
) -> Any:
    factors = a if dtype is None else np.asarray(a, dtype)
    total = np.prod(masked(factors, where, 1), axis, keepdims=keepdims)
    return total if initial is None else total * np.asarray(initial, total.dtype)


def extreme_from(
    a: Any, axis: Any, keepdims: Any, initial: Any, where: Any, largest: Any
) -> Any:
    """An extreme in which `initial` takes part as one more entry."""
    array = np.asarray(a)
    rows = as_rows(masked(array, where, -np.inf if largest else np.inf), axis)
    entries = np.concatenate((np.full((len(rows), 1), initial, array.dtype), rows), 1)
    shape = np.shape(np.any(array, axis, keepdims=keepdims))
    return np.reshape(np.max(entries, 1) if largest else np.min(entries, 1), shape)[()]


@composite("numpy.max.fallback", "numpy.amax.fallback")
def max_where(
    a: Any, axis: Any = None, *, keepdims: Any = False, initial: Any, where: Any = None
) -> Any:
    return extreme_from(a, axis, keepdims, initial, where, True)


@composite("numpy.min.fallback", "numpy.amin.fallback")
def min_where(
    a: Any, axis: Any = None, *, keepdims: Any = False, initial: Any, where: Any = None
) -> Any:
    return extreme_from(a, axis, keepdims, initial, where, False)


constant(
    (np.argmax, np.argmin, np.nanargmax, np.nanargmin, np.count_nonzero),
    "a, axis=None, *, keepdims=False",
    rank="reduce",
    dtype="int",
)
constant(
    (np.all, np.any), "a, axis=None, *, keepdims=False", rank="reduce", dtype="bool"
)
