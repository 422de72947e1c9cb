"""The methods of ufuncs, and applying a function along an axis."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, helper, linear, primitive
from s2s_ad.rules.library.gathering import positions, scattered
from s2s_ad.rules.library.reductions import extreme_adjoint, extreme_tangent, kept
from s2s_ad.rules.library.running import recurrence


@composite(np.add.reduce)
def add_reduce(array: Any, axis: Any = 0, *, keepdims: Any = False) -> Any:
    return np.sum(array, axis, keepdims=keepdims)


@composite(np.multiply.reduce)
def multiply_reduce(array: Any, axis: Any = 0, *, keepdims: Any = False) -> Any:
    return np.prod(array, axis, keepdims=keepdims)


primitive(
    (np.maximum.reduce, np.minimum.reduce, np.fmax.reduce, np.fmin.reduce),
    "a, axis=0, *, keepdims=False",
    {"a": extreme_tangent},
    {"a": extreme_adjoint},
    rank="reduce",
    selects=True,
)
primitive(
    np.logaddexp.reduce,
    "a, axis=0, *, keepdims=False",
    {
        "a": lambda a_dot, a, y, axis, keepdims: np.sum(
            a_dot * log_share(a, kept(y, axis, keepdims)), axis, keepdims=keepdims
        )
    },
    {
        "a": lambda y_bar, a, y, axis, keepdims: kept(y_bar, axis, keepdims)
        * log_share(a, kept(y, axis, keepdims))
    },
    rank="reduce",
    dtype="float",
)


def log_share(part: Any, total: Any) -> Any:
    """A term's share of a sum, from their logarithms. Nothing has a share of zero."""
    return np.exp(part - np.where(np.isneginf(total), 0.0, total))


@composite(np.add.accumulate)
def add_accumulate(array: Any, axis: Any = 0) -> Any:
    return np.cumsum(array, axis)


@composite(np.multiply.accumulate)
def multiply_accumulate(array: Any, axis: Any = 0) -> Any:
    return np.cumprod(array, axis)


def record_holders(a: Any, y: Any, axis: Any) -> Any:
    """The flat position of the latest entry to equal each running extreme."""
    holds = np.equal(a, y) | np.isnan(a)
    return np.maximum.accumulate(np.where(holds, positions(a), 0), axis)


primitive(
    (np.maximum.accumulate, np.minimum.accumulate),
    "a, axis=0",
    {"a": lambda a_dot, a, y, axis: np.take(a_dot, record_holders(a, y, axis))},
    {"a": lambda y_bar, a, y, axis: scattered(y_bar, a, record_holders(a, y, axis))},
    rank="same",
    selects=True,
)


def carried(y: Any, axis: Any) -> Any:
    """The share of each running sum that the one before it has."""
    return log_share(np.minimum(np.roll(y, 1, axis), y), y)


primitive(
    np.logaddexp.accumulate,
    "a, axis=0",
    {
        "a": lambda a_dot, a, y, axis: recurrence(
            carried(y, axis), a_dot * log_share(a, y), axis, False
        )
    },
    {
        "a": lambda y_bar, a, y, axis: log_share(a, y)
        * recurrence(np.roll(carried(y, axis), -1, axis), y_bar, axis, True)
    },
    rank="same",
    dtype="float",
)


@helper
def spread_segments(y_bar: Any, shape: Any, indices: Any, axis: Any) -> Any:
    """The adjoint of np.add.reduceat."""
    starts = np.asarray(indices, dtype=int)
    lengths = np.maximum(np.diff(starts, append=shape[axis]), 1)
    segments = np.repeat(np.arange(len(starts)), lengths)
    places = (
        np.arange(len(segments)) + (starts + lengths - np.cumsum(lengths))[segments]
    )
    rows = np.swapaxes(y_bar, 0, axis)
    total = np.zeros((shape[axis], *np.shape(rows)[1:]), rows.dtype)
    np.add.at(total, places, rows[segments])
    return np.swapaxes(total, 0, axis)


linear(
    np.add.reduceat,
    "array, indices, axis=0",
    {
        "array": lambda y_bar, array, indices, axis: spread_segments(
            y_bar, np.shape(array), indices, axis
        )
    },
    rank="same",
    selects=True,
)


def over(a: Any, b: Any) -> Any:
    """`a`, with an axis of length one for each axis of `b`."""
    return np.reshape(a, np.shape(a) + (1,) * np.ndim(b))


linear(
    np.add.outer,
    "a, b",
    {
        "a": lambda y_bar, a: first_part(y_bar, a),
        "b": lambda y_bar, a: second_part(y_bar, a),
    },
    rank="a + b",
)
linear(
    np.subtract.outer,
    "a, b",
    {
        "a": lambda y_bar, a: first_part(y_bar, a),
        "b": lambda y_bar, a: -second_part(y_bar, a),
    },
    rank="a + b",
)


def first_part(y_bar: Any, a: Any) -> Any:
    return np.sum(y_bar, tuple(range(np.ndim(a), np.ndim(y_bar))))


def second_part(y_bar: Any, a: Any) -> Any:
    return np.sum(y_bar, tuple(range(np.ndim(a))))


@composite(np.divide.outer)
def divide_outer(a: Any, b: Any) -> Any:
    return np.divide(over(a, b), b)


@composite(np.power.outer)
def power_outer(a: Any, b: Any) -> Any:
    return np.power(over(a, b), b)


@composite(np.maximum.outer)
def maximum_outer(a: Any, b: Any) -> Any:
    return np.maximum(over(a, b), b)


@composite(np.minimum.outer)
def minimum_outer(a: Any, b: Any) -> Any:
    return np.minimum(over(a, b), b)


@composite(np.hypot.outer)
def hypot_outer(a: Any, b: Any) -> Any:
    return np.hypot(over(a, b), b)


@composite(np.logaddexp.outer)
def logaddexp_outer(a: Any, b: Any) -> Any:
    return np.logaddexp(over(a, b), b)


@composite(np.apply_along_axis)
def apply_along_axis(
    func1d: Any, axis: Any, arr: Any, *args: Any, **kwargs: Any
) -> Any:
    lines = np.moveaxis(arr, axis, -1)
    outer = np.shape(lines)[:-1]
    rows = np.reshape(lines, (-1, np.shape(lines)[-1]))
    results = np.array([func1d(row, *args, **kwargs) for row in rows])
    inner = np.arange(np.ndim(results) - 1)
    stacked = np.reshape(results, outer + np.shape(results)[1:])
    return np.moveaxis(stacked, len(outer) + inner, axis % np.ndim(arr) + inner)
