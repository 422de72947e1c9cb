"""Picking entries out of an array: by position, by condition or by diagonal."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, linear
from s2s_ad.runtime.shapes import unbroadcast


def positions(a: Any) -> Any:
    """The flat position of each entry, in the shape of `a`."""
    return np.arange(np.size(a)).reshape(np.shape(a))


def scattered(y_bar: Any, a: Any, sources: Any) -> Any:
    """The adjoint of any gather, given the same gather of the positions."""
    flat = np.zeros(np.size(a), dtype=np.asarray(y_bar).dtype)
    np.add.at(flat, sources, y_bar)
    return flat.reshape(np.shape(a))


linear(
    np.take,
    "a, indices, axis=None, *, mode='raise'",
    {
        "a": lambda y_bar, a, indices, axis, mode: scattered(
            y_bar, a, np.take(positions(a), indices, axis, mode=mode)
        )
    },
    selects=True,
)
linear(
    np.take_along_axis,
    "arr, indices, axis=-1",
    {
        "arr": lambda y_bar, arr, indices, axis: scattered(
            y_bar, arr, np.take_along_axis(positions(arr), indices, axis)
        )
    },
    rank="indices",
    selects=True,
)
linear(
    np.diagonal,
    "a, offset=0, axis1=0, axis2=1",
    {
        "a": lambda y_bar, a, offset, axis1, axis2: scattered(
            y_bar, a, np.diagonal(positions(a), offset, axis1, axis2)
        )
    },
    rank="a - 1",
    view="read-only",
    selects=True,
)


@helper
def diag_adjoint(y_bar: Any, v: Any, k: Any) -> Any:
    if np.ndim(v) == 1:
        return np.diag(y_bar, k)
    return scattered(y_bar, v, np.diag(positions(v), k))


linear(
    np.diag,
    "v, k=0",
    {"v": diag_adjoint},
    rank="3 - v",
    view="read-only",
    steps=("k",),
    selects=True,
)
linear(
    np.tril,
    "m, k=0",
    {"m": lambda y_bar, m, k: unbroadcast(np.tril(y_bar, k), np.shape(m))},
    rank="max(m, 2)",
    steps=("k",),
    selects=True,
)
linear(
    np.triu,
    "m, k=0",
    {"m": lambda y_bar, m, k: unbroadcast(np.triu(y_bar, k), np.shape(m))},
    rank="max(m, 2)",
    steps=("k",),
    selects=True,
)


linear(
    np.diagflat,
    "v, k=0",
    {"v": lambda y_bar, v, k: np.reshape(np.diag(y_bar, k), np.shape(v))},
    rank=2,
    steps=("k",),
)
linear(
    np.compress,
    "condition, a, axis=None",
    {
        "a": lambda y_bar, condition, a, axis: scattered(
            y_bar, a, np.compress(condition, positions(a), axis)
        )
    },
    steps=("condition",),
    selects=True,
)
linear(
    np.extract,
    "condition, arr",
    {
        "arr": lambda y_bar, condition, arr: scattered(
            y_bar, arr, np.flatnonzero(condition)
        )
    },
    rank=1,
    steps=("condition",),
    selects=True,
)


@composite("numpy.ndarray.compress")
def compress(a: Any, condition: Any, axis: Any = None) -> Any:
    return np.compress(condition, a, axis)


linear(
    np.delete,
    "arr, obj, axis=None",
    {
        "arr": lambda y_bar, arr, obj, axis: scattered(
            y_bar, arr, np.delete(positions(arr), obj, axis)
        )
    },
    rank="along",
    steps=("obj",),
    selects=True,
)


@composite(np.insert)
def insert(arr: Any, obj: Any, values: Any, axis: Any = None) -> Any:
    sources = np.insert(positions(arr), obj, np.size(arr) + positions(values), axis)
    old = np.asarray(arr)
    new = np.asarray(values, dtype=old.dtype)
    return np.take(np.concatenate((old, new), None), sources)


@composite(np.select)
def select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    chosen = default
    for position in range(len(condlist) - 1, -1, -1):
        chosen = np.where(condlist[position], choicelist[position], chosen)
    return chosen


@composite(np.choose, "numpy.ndarray.choose")
def choose(a: Any, choices: Any, *, mode: Any = "raise") -> Any:
    which = np.take(np.arange(len(choices)), a, mode=mode)
    chosen = np.where(which == 0, choices[0], choices[0])
    for position in range(1, len(choices)):
        chosen = np.where(which == position, choices[position], chosen)
    return chosen


constant(np.flatnonzero, rank=1, dtype="int")
constant(np.argwhere, rank=2, dtype="int")
constant(np.ravel_multi_index, dtype="int")
constant(
    np.isin,
    "element, test_elements, assume_unique=False, invert=False",
    rank="same",
    dtype="bool",
)
constant(
    (
        np.nonzero,
        np.triu_indices,
        np.tril_indices,
        np.diag_indices,
        np.unravel_index,
        np.indices,
        np.triu_indices_from,
        np.tril_indices_from,
        np.diag_indices_from,
    ),
    returns="unknown",
)
