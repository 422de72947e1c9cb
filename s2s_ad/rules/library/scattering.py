"""Writing and adding entries into an array."""

from typing import Any

import numpy as np

from s2s_ad.rules.declare import composite, linear
from s2s_ad.rules.library.gathering import positions
from s2s_ad.runtime.shapes import unbroadcast

linear(
    np.add.at,
    "a, indices, b",
    {
        "a": lambda y_bar: y_bar,
        "b": lambda y_bar, indices, b: unbroadcast(y_bar[indices], np.shape(b)),
    },
    writes=True,
    returns="nothing",
)
linear(
    np.subtract.at,
    "a, indices, b",
    {
        "a": lambda y_bar: y_bar,
        "b": lambda y_bar, indices, b: -unbroadcast(y_bar[indices], np.shape(b)),
    },
    writes=True,
    returns="nothing",
)


linear(
    np.bincount,
    "x, weights=None, minlength=0",
    {"weights": lambda y_bar, x: y_bar[np.asarray(x, dtype=int)]},
    rank=1,
    steps=("x", "minlength"),
)


def write_flat(a: Any, places: Any, values: Any) -> None:
    """Write to flat positions, using the values over again if they are too few."""
    a[np.unravel_index(places, np.shape(a))] = np.resize(values, np.shape(places))


@composite(np.put, "numpy.ndarray.put", writes=True)
def put(a: Any, ind: Any, v: Any, mode: Any = "raise") -> None:
    if np.size(v):
        write_flat(a, np.take(np.arange(np.size(a)), np.ravel(ind), mode=mode), v)


@composite(np.put_along_axis, writes=True)
def put_along_axis(arr: Any, indices: Any, values: Any, axis: Any) -> None:
    places = np.take_along_axis(positions(arr), indices, axis)
    arr[np.unravel_index(places, np.shape(arr))] = values


@composite(np.putmask, writes=True)
def putmask(a: Any, mask: Any, values: Any) -> None:
    places = np.flatnonzero(mask)
    write_flat(a, places, np.take(values, places, mode="wrap"))


@composite(np.place, writes=True)
def place(arr: Any, mask: Any, vals: Any) -> None:
    write_flat(arr, np.flatnonzero(mask), vals)


@composite(np.fill_diagonal, writes=True)
def fill_diagonal(a: Any, val: Any) -> None:
    length = min(np.shape(a))
    a[np.diag_indices(length, np.ndim(a))] = np.resize(val, length)
