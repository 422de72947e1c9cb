"""Sorting and searching, and the quantiles that are read off sorted data."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, constant, helper, primitive
from s2s_ad.rules.library.gathering import positions, scattered
from s2s_ad.rules.library.reductions import as_rows


def sort_tangent(a_dot: Any, a: Any, axis: Any) -> Any:
    return np.take_along_axis(a_dot, np.argsort(a, axis, "stable"), axis)


def unsorted(y_bar: Any, a: Any, order: Any, axis: Any) -> Any:
    """The adjoint of putting entries in this order."""
    if axis is None:
        return np.reshape(y_bar[np.argsort(order)], np.shape(a))
    return np.take_along_axis(y_bar, np.argsort(order, axis), axis)


primitive(
    np.sort,
    "a, axis=-1, kind=None, *, stable=None",
    {"a": sort_tangent},
    {
        "a": lambda y_bar, a, axis: unsorted(
            y_bar, a, np.argsort(a, axis, "stable"), axis
        )
    },
    rank="along",
)


def order_of(y: Any, a: Any, axis: Any) -> Any:
    """Where each entry of a rearrangement came from.

    np.argpartition need not arrange the entries as np.partition does.
    """
    ranks = np.argsort(np.argsort(y, axis, "stable"), axis)
    return np.take_along_axis(np.argsort(a, axis, "stable"), ranks, axis)


primitive(
    np.partition,
    "a, kth, axis=-1, kind='introselect'",
    {
        "a": lambda a_dot, a, y, axis: np.take_along_axis(
            a_dot, order_of(y, a, axis), axis
        )
    },
    {"a": lambda y_bar, a, y, axis: unsorted(y_bar, a, order_of(y, a, axis), axis)},
    rank="along",
    steps=("kth",),
)


@composite("numpy.ndarray.sort", writes=True)
def sort_in_place(a: Any, axis: Any = -1, kind: Any = None) -> None:
    a[...] = np.sort(a, axis, kind)


@composite("numpy.ndarray.partition", writes=True)
def partition_in_place(a: Any, kth: Any, axis: Any = -1) -> None:
    a[...] = np.partition(a, kth, axis)


@composite(np.unique)
def unique(ar: Any) -> Any:
    ordered = np.sort(ar, None)
    first = np.ones(np.size(ordered), dtype=bool)
    first[1:] = (ordered[1:] != ordered[:-1]) & ~np.isnan(ordered[:-1])
    return ordered[first]


constant(np.argsort, "a, axis=-1, kind=None, *, stable=None", rank="along", dtype="int")
constant((np.argpartition, np.searchsorted, np.digitize, np.lexsort), dtype="int")


@helper
def quantile_sources(a: Any, q: Any, axis: Any, method: Any) -> Any:
    """The flat positions of the two entries around each quantile, and their weights.

    NaNs are left out: a quantile that counts them is NaN itself.
    """
    rows = as_rows(a, axis)
    order = np.argsort(rows, -1, "stable")
    sources = np.take_along_axis(as_rows(positions(a), axis), order, -1)
    counts = np.sum(~np.isnan(rows), -1)
    places = np.zeros((np.size(q), len(rows)))
    for count in np.unique(counts[counts > 0]):
        found = np.quantile(np.arange(count), np.ravel(q), method=method)
        places[:, counts == count] = found[:, None]
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    weights = np.stack([1.0 - (places - below), places - below]) * (counts > 0)
    return sources[np.arange(len(rows)), np.stack([below, above])], weights


def quantile_tangent(a_dot: Any, a: Any, y: Any, q: Any, axis: Any, method: Any) -> Any:
    sources, weights = quantile_sources(a, q, axis, method)
    terms = weights * np.where(weights > 0, np.take(a_dot, sources), 0.0)
    return np.reshape(np.sum(terms, 0), np.shape(y))


def quantile_adjoint(y_bar: Any, a: Any, q: Any, axis: Any, method: Any) -> Any:
    sources, weights = quantile_sources(a, q, axis, method)
    seeds = np.reshape(y_bar, np.shape(weights)[1:])
    return scattered(weights * np.where(weights > 0, seeds, 0.0), a, sources)


primitive(
    (np.quantile, np.nanquantile),
    "a, q, axis=None, *, method='linear', keepdims=False",
    {"a": quantile_tangent},
    {"a": quantile_adjoint},
    dtype="float",
    selects=True,
)
primitive(
    (np.percentile, np.nanpercentile),
    "a, q, axis=None, *, method='linear', keepdims=False",
    {
        "a": lambda a_dot, a, y, q, axis, method: quantile_tangent(
            a_dot, a, y, np.divide(q, 100), axis, method
        )
    },
    {
        "a": lambda y_bar, a, q, axis, method: quantile_adjoint(
            y_bar, a, np.divide(q, 100), axis, method
        )
    },
    dtype="float",
    selects=True,
)
primitive(
    (np.median, np.nanmedian),
    "a, axis=None, *, keepdims=False",
    {"a": lambda a_dot, a, y, axis: quantile_tangent(a_dot, a, y, 0.5, axis, "linear")},
    {"a": lambda y_bar, a, axis: quantile_adjoint(y_bar, a, 0.5, axis, "linear")},
    rank="reduce",
    dtype="float",
    selects=True,
)
